//! Notices a resume from suspend, without logind and without polling.
//!
//! A resume moves the wall clock against the monotonic clock, which cancels any timer with
//! `TFD_TIMER_CANCEL_ON_SET`. Setting the time does that too, but only a suspend also moves
//! `CLOCK_BOOTTIME` ahead of the monotonic clock.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use nix::time::{ClockId, clock_gettime};

use crate::sys::clock;

pub(super) struct SuspendWatch {
    timer: TimerFd,
    /// The total time spent in suspend, as last seen.
    slept: Duration,
}

impl SuspendWatch {
    pub(super) fn open() -> nix::Result<Self> {
        let timer = TimerFd::new(
            timerfd::ClockId::CLOCK_REALTIME,
            TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK,
        )?;
        #[allow(deprecated, reason = "musl's time_t is to grow, and any size will do")]
        let never = Expiration::OneShot(TimeSpec::new(nix::sys::time::time_t::MAX, 0));
        timer.set(
            never,
            TimerSetTimeFlags::TFD_TIMER_ABSTIME | TimerSetTimeFlags::TFD_TIMER_CANCEL_ON_SET,
        )?;
        Ok(Self {
            timer,
            slept: time_asleep(),
        })
    }

    pub(super) fn has_resumed(&mut self) -> bool {
        // Reading clears the cancellation, and the timer goes on watching.
        if nix::unistd::read(&self.timer, &mut [0; 8]) != Err(nix::errno::Errno::ECANCELED) {
            return false;
        }
        let before = std::mem::replace(&mut self.slept, time_asleep());
        self.slept > before + Duration::from_millis(50)
    }
}

fn time_asleep() -> Duration {
    let since_boot = clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(Duration::ZERO, Duration::from);
    since_boot.saturating_sub(clock::now())
}

impl AsFd for SuspendWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.timer.as_fd()
    }
}
