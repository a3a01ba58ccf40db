//! Waiting on a condition, with a deadline.

use std::{
    thread,
    time::{Duration, Instant},
};

/// The default deadline of a wait, long enough for an emulated CPU on a loaded host.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Calls `attempt` until it returns a value. Panics after a minute, with `what` in the message.
#[track_caller]
pub fn wait_for<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    match poll(PATIENCE, attempt) {
        Some(value) => value,
        None => panic!("timed out after {PATIENCE:?} waiting for: {what}"),
    }
}

/// Calls `condition` until it is true. Panics after a minute, with `what` in the message.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Calls `attempt` until it returns a value or `patience` has passed. After each attempt, sleeps at
/// least as long as the attempt took, because the program under test needs the guest's only CPU
/// too.
pub(crate) fn poll<T>(patience: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        let began = Instant::now();
        if let Some(value) = attempt() {
            return Some(value);
        }
        if began - start > patience {
            return None;
        }
        thread::sleep(
            began
                .elapsed()
                .clamp(Duration::from_millis(20), Duration::from_secs(1)),
        );
    }
}
