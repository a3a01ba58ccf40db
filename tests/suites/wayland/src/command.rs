//! Runs `scanout run --wayland` with a program that only waits, so that a test can be the client.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use suite_package::{artifact, artifact_path};
use tempfile::NamedTempFile;

use crate::client::Client;

/// The command `scanout run --wayland`, ready for more flags. On the host, builds the programs
/// first.
pub fn scanout() -> Command {
    if !vkms_ci::in_guest() {
        artifact("scanout-wayland", "scanout-wayland");
        artifact("scanout-cli", "scanout");
    }
    let mut command = Command::new(artifact_path("scanout"));
    command
        .args(["run", "--wayland"])
        .env_remove("XDG_RUNTIME_DIR");
    command
}

pub struct Kiosk {
    pub child: Child,
    pub socket: PathBuf,
    log: NamedTempFile,
}

impl Kiosk {
    /// Starts a server. `command` must accept the program to run after `--`.
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args([
            "--",
            "sh",
            "-c",
            r#"cd "$XDG_RUNTIME_DIR" && realpath "$WAYLAND_DISPLAY"; read -r _; exit 0"#,
        ]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(log.reopen().unwrap()).spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next();
        let socket = line
            .unwrap_or_else(|| panic!("{:?}", fs::read_to_string(&log)))
            .unwrap()
            .into();
        Self { child, socket, log }
    }

    pub fn client(&self) -> Client {
        Client::connect(&self.socket)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// A number from the server's /proc/PID/status.
    pub fn status(&self, name: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let value = status
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap();
        value.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    /// Ends the waiting program by closing its standard input, and returns the server's exit
    /// status.
    pub fn finish(&mut self) -> ExitStatus {
        self.child.wait().unwrap()
    }
}

impl Drop for Kiosk {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the server's log:\n{}", self.log());
            let _ = self.child.kill();
        }
        self.finish();
    }
}
