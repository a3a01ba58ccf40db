//! The clock of flip timestamps and of every deadline.

use std::os::fd::BorrowedFd;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, ppoll};
use nix::time::{ClockId, clock_gettime};

/// A reading of `CLOCK_MONOTONIC`.
pub(crate) type Time = Duration;

#[inline]
pub(crate) fn now() -> Time {
    clock_gettime(ClockId::CLOCK_MONOTONIC).map_or(Duration::ZERO, Duration::from)
}

/// The earlier of two deadlines, where `None` is never.
pub(crate) fn earlier(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Woken {
    BySignal,
    Otherwise,
}

/// Sleeps until one of `fds` is ready or `timeout` has passed. A signal or a timeout of over a day
/// ends the sleep early.
#[inline]
pub(crate) fn poll(fds: &mut [PollFd<'_>], timeout: Option<Duration>) -> Woken {
    // A day fits a 32-bit `time_t`.
    let timeout = timeout.map(|t| t.min(Duration::from_secs(86_400)).into());
    match ppoll(fds, timeout, None) {
        Err(nix::errno::Errno::EINTR) => Woken::BySignal,
        _ => Woken::Otherwise,
    }
}

/// [`poll`] for input on one fd.
#[inline]
pub(crate) fn poll_one(fd: BorrowedFd<'_>, timeout: Option<Duration>) -> Woken {
    poll(&mut [PollFd::new(fd, PollFlags::POLLIN)], timeout)
}
