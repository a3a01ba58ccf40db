//! A program that runs for the length of a test.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use vkms_ci::Picture;

pub const VGA: (u32, u32) = (640, 480);

pub struct Running {
    pub child: Child,
    pub output: BufReader<ChildStdout>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self { child, output }
    }

    /// Only the test's deadline limits this wait, since the clock of a guest that counts instructions jumps.
    pub fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(
            self.output.read_line(&mut line).unwrap() > 0,
            "the program has ended"
        );
        line.trim().into()
    }

    /// Has a panel that listens carry out an order.
    pub fn order(&mut self, order: &str) {
        self.child
            .stdin
            .as_ref()
            .unwrap()
            .write_all(format!("{order}\n").as_bytes())
            .unwrap();
        self.line();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = kill(Pid::from_raw(self.child.id() as i32), Signal::SIGTERM);
        let _ = self.child.wait();
    }
}

/// `upright` as a screen shows it with `--rotate 90`.
pub fn turned(upright: &Picture) -> Picture {
    Picture::from_fn(upright.height(), upright.width(), |x, y| {
        upright.pixel(y, upright.height() - 1 - x)
    })
}
