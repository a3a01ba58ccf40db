//! A test, and a group of them.

use std::time::Duration;

use crate::{Guest, Machine};

/// A test. It runs in the guest as root, in a process of its own, and fails by panicking.
/// Processes that it leaves behind are killed.
#[must_use]
pub struct Test {
    pub(super) name: String,
    pub(super) body: Box<dyn Fn(&Guest)>,
    pub(super) deadline: Duration,
    pub(super) ignored: bool,
}

impl Test {
    /// A test with a deadline of five minutes.
    pub fn new(name: impl Into<String>, body: impl Fn(&Guest) + 'static) -> Test {
        let deadline = Duration::from_secs(300);
        Test {
            name: name.into(),
            body: Box::new(body),
            deadline,
            ignored: false,
        }
    }

    /// Sets how long it may run. A reboot starts the time anew.
    pub fn deadline(mut self, deadline: Duration) -> Test {
        self.deadline = deadline;
        self
    }

    /// Runs it only under `--ignored` or `--include-ignored`.
    pub fn ignored(mut self) -> Test {
        self.ignored = true;
        self
    }
}

/// Tests that share a guest.
pub(super) struct Group {
    pub(super) name: String,
    pub(super) machine: Box<dyn FnOnce() -> Machine>,
    pub(super) tests: Vec<Test>,
}
