//! Makes a running program short of memory or descriptors.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::run;

/// The id of a process that the test has started.
pub struct Limited(pub u32);

fn field(status: &str, name: &str) -> Option<u64> {
    let mut words = status.split_whitespace().skip_while(|word| *word != name);
    words.nth(1)?.parse().ok()
}

impl Limited {
    /// Variables that keep malloc from holding address space in reserve.
    pub const EXACT_MALLOC: [(&str, &str); 2] = [
        ("MALLOC_ARENA_MAX", "1"),
        ("MALLOC_MMAP_THRESHOLD_", "131072"),
    ];

    fn set(&self, soft_limit: &str) {
        run(Command::new("prlimit").args([format!("--pid={}", self.0), format!("--{soft_limit}:")]));
    }

    /// Lets the process map only this many more bytes.
    pub fn allow_memory(&self, bytes: u64) {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0)).unwrap();
        self.set(&format!(
            "as={}",
            field(&status, "VmSize:").unwrap() * 1024 + bytes
        ));
    }

    /// Keeps the process from opening anything. The limit is lower than the number of descriptors
    /// that every display holds.
    pub fn allow_no_descriptor(&self) {
        // poll fails if given more descriptors than the limit, and the service thread polls up to seven here.
        self.set("nofile=7");
    }

    /// Lifts both limits.
    pub fn lift(&self) {
        self.set("as=unlimited");
        self.set("nofile=1024");
    }

    /// Waits until every thread has been seen asleep `times` times in a row. A spinning thread is
    /// never seen asleep.
    pub fn wait_until_each_thread_has_slept(&self, times: u32) {
        let (start, mut seen) = (Instant::now(), 0);
        while seen < times {
            assert!(start.elapsed().as_secs() < 60, "a thread never sleeps");
            std::thread::sleep(Duration::from_millis(150));
            let threads = fs::read_dir(format!("/proc/{}/task", self.0)).unwrap();
            let mut states = threads
                .flatten()
                .flat_map(|it| fs::read_to_string(it.path().join("status")));
            seen = if states.all(|it| it.contains("State:\tS")) {
                seen + 1
            } else {
                0
            };
        }
    }
}
