//! Counts the instructions of scanout's release build and of cage for each frame of a full-screen GL
//! client, on a guest's GPU. `make bench-wayland` runs the comparison.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use vkms_ci::{Gpu, Guest, Machine};

use crate::bench::{Server, start_seatd};
use crate::virgl::SIMPLE_EGL;

const WARM_UP: usize = 30;
const FRAMES: usize = 100;
const ROUNDS: usize = 3;

pub fn machine() -> Machine {
    Machine::new()
        .gpu(Gpu::Virtio)
        .virgl()
        .keyboard()
        .udev()
        .count_instructions()
}

/// Under instruction counting, a nanosecond is an instruction.
fn instructions_a_frame(script: &str) -> f64 {
    let (server, mut client) = (Server::start(script), Command::new("sh"));
    client
        .args(["-c", SIMPLE_EGL])
        .env_remove("LD_LIBRARY_PATH")
        .env("WAYLAND_DEBUG", "client");
    let mut client = client
        .env("WAYLAND_DISPLAY", &server.kiosk.socket)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(client.stderr.take().unwrap())
        .lines()
        .map_while(Result::ok);
    let mut frames = lines.filter(|it| it.contains("wl_surface") && it.contains(".attach("));
    let [before, after] = [WARM_UP, FRAMES].map(|count| {
        frames.nth(count - 1).expect("the client draws");
        server.spent()
    });
    client.kill().and_then(|()| client.wait()).unwrap();
    (after - before) * 1000.0 / FRAMES as f64
}

pub fn run(guest: &Guest) {
    guest.sh("chmod 666 /dev/dri/*[0-9]; mkdir -p /dev/shm; chmod 1777 /dev/shm");
    start_seatd(guest);
    println!("\nmedians of {ROUNDS} rounds: instructions for a frame of weston-simple-egl");
    for (way, our_flags, their_flags) in [("upright", "", ""), ("turned", "--rotate 90", "-r")] {
        let scripts = [
            format!(r#"exec "$SCANOUT" run --wayland {our_flags} "$@""#),
            // cage refuses to run as root.
            format!(
                r#"chown nobody "$XDG_RUNTIME_DIR"; export WLR_RENDERER=gles2 WLR_LIBINPUT_NO_DEVICES=1
                exec setpriv --reuid nobody --regid video --clear-groups cage {their_flags} "$@""#
            ),
        ];
        let [ours, cage] = scripts.map(|script| {
            let mut counts = [(); ROUNDS].map(|()| instructions_a_frame(&script));
            counts.sort_by(f64::total_cmp);
            counts[ROUNDS / 2]
        });
        println!(
            "{way:8} scanout {ours:.0}, cage {cage:.0}, ratio {:.2}",
            ours / cage
        );
    }
}
