//! The decoder's hold on the show that has started it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::link::Link;
use super::messages::{Order, Report};

static SHOW: OnceLock<Show> = OnceLock::new();

pub struct Show {
    link: Link,
    reported_at: Mutex<Instant>,
}

impl Show {
    /// The show is on standard input.
    pub fn connect() -> io::Result<&'static Self> {
        let link = Link(io::stdin().as_fd().try_clone_to_owned()?);
        Ok(SHOW.get_or_init(|| Self {
            link,
            reported_at: Mutex::new(Instant::now()),
        }))
    }

    pub fn report(&self, report: &Report, files: &[BorrowedFd<'_>]) -> io::Result<()> {
        self.link.send(report, files)
    }

    pub fn next_order(&self) -> io::Result<Order> {
        loop {
            if let Some((order, _)) = self.link.receive(Duration::MAX)? {
                return Ok(order);
            }
        }
    }
}

/// Tells the show that the decoder has not hung. It is for long loops that neither read nor allocate.
pub fn report_progress() {
    if let Some(show) = SHOW.get() {
        let mut reported_at = show
            .reported_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if reported_at.elapsed() > Duration::from_secs(1) {
            *reported_at = Instant::now();
            let _ = show.report(&Report::Progress, &[]);
        }
    }
}
