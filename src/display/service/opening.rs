//! Hands the outcome of start-up to the thread that waits in `Display::open`.
//!
//! A channel would do, but it gives a C program's main thread a Rust thread handle, which Valgrind
//! reports as leaked.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::{Error, Result};

#[derive(Default)]
pub(in crate::display) struct Opening {
    outcome: Mutex<Option<Result<()>>>,
    known: Condvar,
}

/// The service thread's end. Dropped unused, as by a panic, it reports a failure.
pub(in crate::display) struct Report(Option<Arc<Opening>>);

impl Opening {
    pub(in crate::display) fn new() -> (Arc<Self>, Report) {
        let opening = Arc::new(Self::default());
        (Arc::clone(&opening), Report(Some(opening)))
    }

    pub(in crate::display) fn wait(&self) -> Result<()> {
        let mut outcome = self.outcome.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(outcome) = outcome.take() {
                return outcome;
            }
            outcome = self
                .known
                .wait(outcome)
                .unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl Report {
    pub(super) fn send(&mut self, outcome: Result<()>) {
        if let Some(opening) = self.0.take() {
            *opening
                .outcome
                .lock()
                .unwrap_or_else(PoisonError::into_inner) = Some(outcome);
            opening.known.notify_one();
        }
    }
}

impl Drop for Report {
    fn drop(&mut self) {
        self.send(Err(Error::io(
            "open the display",
            std::io::Error::other("its service thread panicked"),
        )));
    }
}
