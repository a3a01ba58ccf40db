//! A timer in the display's fd, for the frames that land by the clock and not by a flip event.
//!
//! The timer directly wakes a program that polls the display's fd. Without the timer, the service thread
//! would have to wake three times a frame to signal the program.

use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use crate::sys::clock::Time;

#[derive(Default)]
pub(super) struct Alarm {
    /// Made when the program first asks for the display's fd.
    timer: Option<TimerFd>,
    at: Option<Time>,
    /// The timer could not be set, so the service thread must keep the time.
    pub has_failed: bool,
}

impl Alarm {
    /// Has `program` be readable from the time `at` on, and not before.
    #[inline]
    pub(super) fn set(&mut self, at: Option<Time>, program: &Epoll) {
        if at != self.at || self.timer.is_none() && !self.has_failed {
            self.has_failed = self.arm(at, program).is_err();
            self.at = at;
        }
    }

    fn arm(&mut self, at: Option<Time>, program: &Epoll) -> nix::Result<()> {
        let timer = match &self.timer {
            Some(timer) => timer,
            None => {
                let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?;
                program.add(&timer, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
                self.timer.insert(timer)
            }
        };
        // A time of zero would disarm the timer.
        match at.map(|it| it.max(Time::from_nanos(1))) {
            Some(at) => timer.set(
                Expiration::OneShot(at.into()),
                TimerSetTimeFlags::TFD_TIMER_ABSTIME,
            ),
            None => timer.unset(),
        }
    }
}
