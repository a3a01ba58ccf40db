//! kms-demo as a child process, on a 640x480 screen.

use std::{
    fs,
    process::{Child, Command},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use tempfile::NamedTempFile;
use vkms_ci::{Gpu, Guest, Picture, wait_for, wait_until};

pub use suite_support::devices::{HEIGHT, WIDTH};

pub const PAGE: [u8; 3] = [0x09, 0x11, 0x22];
pub const PANEL: [u8; 3] = [0x12, 0x20, 0x3c];
pub const AMBER: [u8; 3] = [0xff, 0xc2, 0x33];

pub struct Demo {
    child: Child,
    log: NamedTempFile,
}

impl Demo {
    pub fn command(guest: &Guest, gpu: Gpu, degrees: u32) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kms-demo"));
        command.env("SCANOUT_DEVICE", guest.card(gpu).path());
        command.env("SCANOUT_MODE", format!("{WIDTH}x{HEIGHT}"));
        command.env("SCANOUT_ROTATE", degrees.to_string());
        command
    }

    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command
            .env("SCANOUT_LOG", "info")
            .stderr(log.reopen().unwrap());
        Self {
            child: command.spawn().unwrap(),
            log,
        }
    }

    pub fn wait_for_log(&self, words: &str) {
        wait_until(words, || {
            fs::read_to_string(&self.log).unwrap().contains(words)
        });
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub fn stop(self) {
        self.signal(Signal::SIGTERM);
        self.wait();
    }

    pub fn wait(mut self) {
        let status = wait_for("kms-demo to end", || self.child.try_wait().unwrap());
        assert!(status.success(), "{status}");
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        print!("{}", fs::read_to_string(&self.log).unwrap_or_default());
        if std::thread::panicking() {
            // This report shows whether the program is stuck or the kernel has replaced the
            // program's picture.
            let script = format!(
                "grep . /proc/{}/task/*/stack /sys/kernel/debug/dri/?/state; dmesg | tail",
                self.child.id()
            );
            let _ = Command::new("sh").args(["-c", &script]).status();
        }
    }
}

/// Undoes the clockwise rotation of a captured screen, which gives the surface's picture.
pub fn upright(screen: &Picture, degrees: u32) -> Picture {
    let (width, height) = (screen.width(), screen.height());
    match degrees {
        0 => screen.clone(),
        90 => Picture::from_fn(height, width, |x, y| screen.pixel(width - 1 - y, x)),
        180 => Picture::from_fn(width, height, |x, y| {
            screen.pixel(width - 1 - x, height - 1 - y)
        }),
        _ => Picture::from_fn(height, width, |x, y| screen.pixel(y, height - 1 - x)),
    }
}

pub fn has_our_mode(screen: &Picture) -> bool {
    (screen.width(), screen.height()) == (WIDTH, HEIGHT)
}

/// Saves the picture in the results folder, for a person to look at.
pub fn keep(guest: &Guest, scene: &str, degrees: u32, screen: &Picture) {
    screen
        .write_png(guest.results().join(format!("{scene}-{degrees}.png")))
        .unwrap();
}
