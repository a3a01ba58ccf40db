//! The PC guest, and the programs that run in it.

use std::fs;
use std::process::{Child, Command};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use suite_package::{artifact_path, checkout, installed_tree, run};
use vkms_ci::{Gpu, Guest, Machine, Picture, Screen, wait_for};

pub const WIDTH: u32 = 640;
pub const HEIGHT: u32 = 480;
pub const SETTINGS: &str = "/etc/default/scanout";

/// The guest has no udevd, so scanout reads the input devices by itself.
pub fn machine() -> Machine {
    let tree = installed_tree("small");
    for example in ["first_picture", "touch"] {
        let mut cc = Command::new("cc");
        cc.current_dir(checkout())
            .arg(format!("examples/c/{example}.c"));
        cc.args(["-Ilibegl/include", "-Wl,-rpath,/usr/local/lib/scanout"])
            .arg(artifact_path("libEGL.so"));
        run(cc
            .arg("-o")
            .arg(tree.join("bin").join(example.replace('_', "-") + "-c")));
    }
    Machine::new()
        .gpu(Gpu::TestKms)
        .kernel_argument(&format!("video=HDMI-A-1:{WIDTH}x{HEIGHT}"))
        .copy(tree, "/usr/local")
        .copy(
            checkout().join("packaging/buildroot/package/scanout/S50scanout"),
            "/etc/init.d/S50scanout",
        )
        .setup(
            "echo scanout:x:990:990::/:/bin/false >>/etc/passwd; echo scanout:x:990: >>/etc/group",
        )
}

pub fn screen(guest: &Guest) -> Screen {
    guest.card(Gpu::TestKms).screen(0)
}

/// What `first-picture-c` draws.
pub fn gradient() -> Picture {
    Picture::from_fn(WIDTH, HEIGHT, |x, y| {
        [(x * 255 / WIDTH) as u8, (y * 255 / HEIGHT) as u8, 0x80]
    })
}

/// Waits for the text console, which is black at its bottom right.
pub fn wait_for_console(screen: &Screen) {
    screen.wait_until("the console", |it| {
        it.pixel(it.width() - 1, it.height() - 1) == [0; 3]
    });
}

/// The processes with this name that have not ended.
pub fn named(name: &str) -> Vec<Pid> {
    let pids = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|it| it.file_name().to_str()?.parse().ok());
    let is_it = |pid: &i32| {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        stat.split_once(&format!("({name}) "))
            .is_some_and(|it| !it.1.starts_with('Z'))
    };
    pids.filter(is_it).map(Pid::from_raw).collect()
}

/// Waits for a process with this name, other than `old`, that has drawn and opened its input devices.
pub fn next_program(name: &str, old: Option<Pid>) -> Pid {
    let has_input = |pid: &Pid| {
        let mut threads = fs::read_dir(format!("/proc/{pid}/task"))
            .into_iter()
            .flatten()
            .flatten();
        threads.any(|it| {
            fs::read_to_string(it.path().join("comm")).is_ok_and(|it| it == "scanout-input\n")
        })
    };
    wait_for(name, || {
        named(name)
            .into_iter()
            .find(|pid| Some(*pid) != old && has_input(pid))
    })
}

/// A shell command in the background, whose output goes to a file. Dropping it sends SIGTERM.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &str) -> Self {
        let script = format!("exec env {command} >/tmp/log.$$ 2>&1");
        Self(Command::new("sh").args(["-c", &script]).spawn().unwrap())
    }

    pub fn log(&self) -> String {
        fs::read_to_string(format!("/tmp/log.{}", self.0.id())).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        vkms_ci::wait_until(text, || self.log().contains(text));
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            let _ = kill(Pid::from_raw(self.0.id() as i32), Signal::SIGTERM);
            let _ = self.0.wait();
        }
        print!("{}", self.log());
    }
}
