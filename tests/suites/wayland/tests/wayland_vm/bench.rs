//! Compares scanout's release build with cage and Weston, using one shared-memory client. `make
//! bench-wayland` runs the comparison.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::time::ClockId;
use nix::unistd::Pid;
use suite_package::artifact_path;
use suite_wayland::{Kiosk, pattern, rgb};
use vkms_ci::{Gpu, Guest, Machine, Picture};
use wayland_client::protocol::wl_shm::Format;

const SIZE: (u32, u32) = (1024, 768);
const FRAMES: usize = 100;
const ROUNDS: usize = 5;

/// Each server's name and start script. A script takes the client program after `--`.
const SERVERS: [(&str, &str); 3] = [
    ("scanout", r#"exec "$SCANOUT" run --wayland "$@""#),
    (
        "cage",
        // cage refuses to run as root.
        r#"chown nobody "$XDG_RUNTIME_DIR"; export WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1
        exec setpriv --reuid nobody --regid video --clear-groups cage "$@""#,
    ),
    (
        "weston",
        r#"export WAYLAND_DISPLAY=weston; shift
        weston -Bdrm-backend.so --use-pixman --continue-without-input --shell=kiosk-shell.so --tty=2 -Sweston -i0 >&2 &
        until [ -S "$XDG_RUNTIME_DIR/weston" ]; do kill -0 $! && sleep 0.1 || exit; done; "$@""#,
    ),
];

pub fn machine() -> Machine {
    Machine::new()
        .gpu(Gpu::Vkms)
        .keyboard()
        .udev()
        .kernel_argument("video=1024x768")
}

/// Returns four figures: the server's CPU time in microseconds until the first frame, for a small
/// update and for a full frame, and then the server's resident KiB.
fn measure(guest: &Guest, script: &str) -> [f64; 4] {
    let runtime = tempfile::tempdir().unwrap();
    std::fs::set_permissions(&runtime, PermissionsExt::from_mode(0o700)).unwrap();
    let mut command = Command::new("sh");
    command
        .args(["-c", script, "sh"])
        .env("XDG_RUNTIME_DIR", runtime.path());
    let kiosk = Kiosk::start(
        command
            .env("SCANOUT", artifact_path("../release/scanout"))
            .env_remove("LD_LIBRARY_PATH"),
    );
    let mut client = kiosk.client();
    let pid = getsockopt(&client.socket, PeerCredentials).unwrap().pid();
    let clock = ClockId::pid_cpu_clock_id(Pid::from_raw(pid)).unwrap();
    let spent = || Duration::from(clock.now().unwrap()).as_secs_f64() * 1e6;

    let window = client.window(None);
    let buffers = [0, 1].map(|_| client.shared(SIZE, Format::Xrgb8888));
    buffers.iter().for_each(|it| it.paint(pattern(0)));
    let mut run = |frames: usize, (width, height): (u32, u32)| {
        let before = spent();
        for frame in 0..frames {
            window
                .surface
                .attach(Some(&buffers[frame % 2].buffer), 0, 0);
            window
                .surface
                .damage_buffer(0, 0, width as i32, height as i32);
            client.commit(&window.surface);
            client.forget();
        }
        (spent() - before) / frames as f64
    };
    run(1, SIZE);
    let first = spent();
    // Warm up, until every buffer of the server is up to date.
    run(FRAMES / 5, (64, 64));
    let (small, full) = (run(FRAMES, (64, 64)), run(FRAMES, SIZE));
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let resident = status
        .split("VmRSS:")
        .nth(1)
        .unwrap()
        .split_whitespace()
        .next()
        .unwrap();
    (guest.card(Gpu::Vkms).screen(0)).wait_for(&Picture::from_fn(SIZE.0, SIZE.1, |x, y| {
        rgb(pattern(0)(x, y))
    }));
    // Debian 12's cage can hang on its way out.
    kill(Pid::from_raw(pid), Signal::SIGKILL).unwrap();
    [first, small, full, resident.parse().unwrap()]
}

pub fn run(guest: &Guest) {
    guest.sh("SEATD_VTBOUND=0 setsid -f seatd -g video >/dev/null 2>&1; until [ -S /run/seatd.sock ]; do sleep 0.1; done");
    let round = |_| SERVERS.map(|(_, script)| measure(guest, script));
    // The first round fills the page cache.
    let rounds = Vec::from_iter((0..=ROUNDS).map(round)).split_off(1);
    println!(
        "\nmedians of {ROUNDS} rounds: µs to the first frame, for 64x64 and for a full frame; resident KiB"
    );
    for (server, (name, _)) in SERVERS.iter().enumerate() {
        let medians = [0, 1, 2, 3].map(|column| {
            let mut values = Vec::from_iter(rounds.iter().map(|round| round[server][column]));
            values.sort_by(f64::total_cmp);
            values[ROUNDS / 2]
        });
        println!("{name:8} {medians:9.1?}");
    }
}
