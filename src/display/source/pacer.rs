//! When a source may begin its next frame: after the last one's flip, or after a timer.

use std::time::Duration;

use crate::sys::clock::Time;

/// How far a source's frames have got on the screen that paces it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// The newest frame that has been committed.
    pub committed: u64,
    /// The newest frame that has been on screen, and since when.
    pub landed: u64,
    pub landed_at: Time,
}

pub(crate) struct Pacer {
    pub interval: u32,
    /// Frames that a newer one replaced, or that the screen took over two refreshes to show.
    pub missed: u64,
    /// Frames swapped, and the newest of them that is done.
    swapped: u64,
    landed: u64,
    swapped_at: Time,
    landed_at: Time,
}

/// A frame that is done.
pub(crate) struct Landing {
    pub frame: u64,
    pub time: Time,
    /// False if the timer stood in for a screen.
    pub shown: bool,
}

impl Default for Pacer {
    fn default() -> Self {
        Self {
            interval: 1,
            missed: 0,
            swapped: 0,
            landed: 0,
            swapped_at: Time::ZERO,
            landed_at: Time::ZERO,
        }
    }
}

impl Pacer {
    #[inline]
    pub(crate) fn swap(&mut self, now: Time) {
        (self.swapped, self.swapped_at) = (self.swapped + 1, now);
    }

    #[inline]
    pub(crate) fn swapped(&self) -> u64 {
        self.swapped
    }

    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.landed == self.swapped
    }

    /// `screen` is `None` if none paces this source. A frame that a batch holds back cannot land,
    /// so within one only a committed frame is waited for.
    pub(crate) fn may_swap(&self, screen: Option<Progress>, batched: bool) -> bool {
        self.is_idle()
            || screen.is_some_and(|it| self.interval == 0 || batched && it.committed <= self.landed)
    }

    /// When the newest frame counts as done, if no screen is going to show it.
    pub(crate) fn timer(&self, period: Duration) -> Time {
        (self.swapped_at).max(self.landed_at + period * self.interval.max(1))
    }

    #[inline]
    pub(crate) fn land(
        &mut self,
        screen: Option<Progress>,
        period: Duration,
        now: Time,
    ) -> Option<Landing> {
        let (frame, time) = match screen {
            Some(progress) => (progress.landed, progress.landed_at),
            None => (
                self.swapped,
                Some(self.timer(period)).filter(|&it| it <= now)?,
            ),
        };
        (frame > self.landed).then(|| {
            let is_late = self.interval == 1 && time > self.swapped_at + period + period;
            self.missed += frame - self.landed - 1 + u64::from(is_late && screen.is_some());
            (self.landed, self.landed_at) = (frame, time);
            let shown = screen.is_some();
            Landing { frame, time, shown }
        })
    }
}
