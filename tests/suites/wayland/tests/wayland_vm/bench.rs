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

/// A server that is being measured.
pub struct Server {
    pub kiosk: Kiosk,
    pid: Pid,
    _runtime: tempfile::TempDir,
}

impl Server {
    pub fn start(script: &str) -> Self {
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
        let pid = getsockopt(&kiosk.client().socket, PeerCredentials)
            .unwrap()
            .pid();
        Self {
            kiosk,
            pid: Pid::from_raw(pid),
            _runtime: runtime,
        }
    }

    /// The server's CPU time so far, in microseconds.
    pub fn spent(&self) -> f64 {
        Duration::from(ClockId::pid_cpu_clock_id(self.pid).unwrap().now().unwrap()).as_secs_f64()
            * 1e6
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Debian 12's cage can hang on its way out.
        let _ = kill(self.pid, Signal::SIGKILL);
    }
}

pub fn start_seatd(guest: &Guest) {
    guest.sh("SEATD_VTBOUND=0 setsid -f seatd -g video >/dev/null 2>&1; until [ -S /run/seatd.sock ]; do sleep 0.1; done");
}

/// Returns four figures: the server's CPU time in microseconds until the first frame, for a small
/// update and for a full frame, and then the server's resident KiB.
fn measure(guest: &Guest, script: &str) -> [f64; 4] {
    let server = Server::start(script);
    let (mut client, pid, spent) = (server.kiosk.client(), server.pid, || server.spent());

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
    [first, small, full, resident.parse().unwrap()]
}

pub fn run(guest: &Guest) {
    start_seatd(guest);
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
