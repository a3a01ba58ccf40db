//! What /proc says about a process in the guest.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use vkms_ci::wait_until;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Process(pub i32);

impl Process {
    pub fn guardians() -> Vec<Self> {
        let names = fs::read_dir("/proc").unwrap().flatten();
        (names.filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Self)))
            .filter(|process| process.read("comm") == "vt-guardian\n" && process.is_alive())
            .collect()
    }

    pub fn signal(self, signal: Signal) {
        let _ = kill(Pid::from_raw(self.0), signal);
    }

    /// Reads a file in the process's /proc folder. The text is empty once the process is gone.
    pub fn read(self, file: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{file}", self.0)).unwrap_or_default()
    }

    /// The first word of a line in the process's `status` file.
    pub fn status(self, name: &str) -> String {
        field(&self.read("status"), name).into()
    }

    pub fn is_alive(self) -> bool {
        !matches!(&*self.status("State"), "" | "Z" | "X") || self.entries("task").len() > 1
    }

    fn entries(self, directory: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(format!("/proc/{}/{directory}", self.0));
        (entries.into_iter().flatten().flatten())
            .map(|entry| entry.path())
            .collect()
    }

    pub fn open_files(self) -> Vec<String> {
        let targets = self.entries("fd").into_iter().flat_map(fs::read_link);
        targets.map(|path| path.display().to_string()).collect()
    }

    pub fn of_each_thread(self, file: &str) -> Vec<String> {
        let threads = self.entries("task").into_iter();
        (threads.flat_map(|thread| fs::read_to_string(thread.join(file)))).collect()
    }

    /// Zombies are listed too.
    pub fn children(self) -> Vec<Self> {
        let lists = self.of_each_thread("children").concat();
        let pids = lists.split_whitespace();
        pids.map(|pid| Self(pid.parse().unwrap())).collect()
    }

    pub fn anonymous_kib(self) -> u64 {
        self.status("RssAnon").parse().unwrap()
    }

    /// How often the threads of the process and of its children have gone to sleep.
    pub fn wake_ups(self) -> u64 {
        let count = |status: &String| field(status, "voluntary_ctxt_switches").parse::<u64>();
        let own: u64 = self.of_each_thread("status").iter().flat_map(count).sum();
        own + self.children().into_iter().map(Self::wake_ups).sum::<u64>()
    }

    /// Waits for a stretch of `length` in which the process neither wakes nor runs.
    pub fn wait_for_quiet(self, length: Duration) {
        let (mut count, mut since) = (self.wake_ups(), Instant::now());
        wait_until("the program to sleep undisturbed", || {
            let is_running = |status: &String| field(status, "State") == "R";
            let now = self.wake_ups();
            if now != count || self.of_each_thread("status").iter().any(is_running) {
                (count, since) = (now, Instant::now());
            }
            since.elapsed() >= length
        });
    }
}

fn field<'a>(status: &'a str, name: &str) -> &'a str {
    let mut lines = status.lines();
    let value = lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    (value.and_then(|it| it.split_whitespace().next())).unwrap_or_default()
}
