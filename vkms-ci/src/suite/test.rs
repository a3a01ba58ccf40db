//! A test, and a group of tests.

use std::time::Duration;

use crate::{Guest, Machine};

/// A test that runs in the guest as root, in its own process, and fails by panicking. Processes
/// that the test leaves behind are killed.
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

    /// Sets how long the test may run. The time starts again after a reboot.
    pub fn deadline(mut self, deadline: Duration) -> Test {
        self.deadline = deadline;
        self
    }

    /// Makes the test run only under `--ignored` or `--include-ignored`, like `#[ignore]`.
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
