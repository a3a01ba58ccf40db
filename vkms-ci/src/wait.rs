//! Waiting on a condition, with a deadline.

use std::{
    thread,
    time::{Duration, Instant},
};

/// Long enough for an emulated CPU on a loaded host.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Calls `attempt` until it gives a value. Panics after a minute, saying `what` was awaited.
#[track_caller]
pub fn wait_for<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    match poll(PATIENCE, attempt) {
        Some(value) => value,
        None => panic!("timed out after {PATIENCE:?} waiting for: {what}"),
    }
}

/// Calls `condition` until it holds. Panics after a minute, saying `what` was awaited.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Sleeps at least as long as each attempt took: what is awaited needs the same single CPU.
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
