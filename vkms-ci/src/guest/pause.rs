//! Stops the programs that use a card for a moment, so that a moving picture can be captured.

use std::fs;

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

/// The stopped processes. They continue when this is dropped.
pub(super) struct Pause(Vec<Pid>);

impl Pause {
    /// Stops each other process that has card `number` open. A process that is stopped already is
    /// left alone.
    pub fn of_card(number: u32) -> Pause {
        let node = std::path::PathBuf::from(format!("/dev/dri/card{number}"));
        let uses_card = |pid: &i32| {
            let mut open = fs::read_dir(format!("/proc/{pid}/fd"))
                .into_iter()
                .flatten()
                .flatten();
            open.any(|fd| fs::read_link(fd.path()).is_ok_and(|it| it == node))
        };
        let is_running = |pid: &i32| {
            fs::read_to_string(format!("/proc/{pid}/status"))
                .is_ok_and(|it| !it.contains("State:\tT"))
        };
        let processes = super::system::names_in("/proc")
            .into_iter()
            .filter_map(|name| name.parse().ok());
        let others = processes.filter(|&pid| pid != 1 && pid != std::process::id() as i32);
        let users = others
            .filter(uses_card)
            .filter(is_running)
            .map(Pid::from_raw);
        Pause(
            users
                .filter(|&pid| kill(pid, Signal::SIGSTOP).is_ok())
                .collect(),
        )
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        for &pid in &self.0 {
            let _ = kill(pid, Signal::SIGCONT);
        }
    }
}
