//! When a source may begin its next frame: after the last one's flip, or after a timer.

use std::time::Duration;

use super::gaps::Gaps;
use crate::sys::clock::Time;

/// A flip that comes this much later than one refresh after the last is still punctual.
const JITTER: Duration = Duration::from_millis(2);

/// The moment at which a picture reached the screen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flip {
    pub time: Time,
    /// The CRTC's count of vblanks, if the kernel reported one.
    pub sequence: Option<u32>,
    /// Whether the picture changed during a vblank, and so did not tear.
    pub synchronised: bool,
}

impl Flip {
    /// A flip for which the kernel has reported no vblank: a mode set, or one that a timer paces.
    pub(crate) fn without_vblank(time: Time) -> Self {
        Self {
            time,
            ..Self::default()
        }
    }
}

/// How far a source's frames have got on one output. Each field is the number of a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// The newest frame that has been in a snapshot.
    pub taken: u64,
    /// The newest frame that has been committed.
    pub committed: u64,
    /// The newest frame that has been on screen. `flip` put it there.
    pub landed: u64,
    pub flip: Flip,
}

pub(crate) struct Pacer {
    /// The swap interval.
    pub interval: u32,
    /// Counts the frames that a newer one replaced, or that took over two refreshes to show.
    pub missed: u64,
    pub gaps: Gaps,
    /// When the program first locked the frame that it is drawing.
    pub locked_at: Option<Time>,
    /// The number of the last frame that was swapped. Frames count from 1.
    swapped: u64,
    /// The number of the newest frame that has been shown, or has had its time on the timer.
    landed: u64,
    /// When the last frame that was swapped was first locked, or else presented.
    began_at: Time,
    swapped_at: Time,
    landed_at: Time,
    /// Whether the newest frame that has landed was shown.
    was_shown: bool,
}

/// A frame that the program need no longer wait for.
pub(crate) struct Landing {
    pub frame: u64,
    pub flip: Flip,
    /// False if the timer stood in for a screen.
    pub shown: bool,
}

impl Default for Pacer {
    fn default() -> Self {
        Self {
            interval: 1,
            missed: 0,
            gaps: Gaps::default(),
            locked_at: None,
            began_at: Time::ZERO,
            was_shown: false,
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
        self.began_at = self.locked_at.take().unwrap_or(now);
    }

    /// Counts frames that were replaced before they were ready. Call it just before a swap.
    pub(crate) fn skip(&mut self, frames: u64) {
        self.swapped += frames;
    }

    #[inline]
    pub(crate) fn swapped(&self) -> u64 {
        self.swapped
    }

    /// Whether every frame that was swapped has landed.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.landed == self.swapped
    }

    /// Whether the next frame may begin. `screen` is `None` if no screen paces this source.
    ///
    /// A frame that a batch holds back cannot land, so during a batch only a frame that has been
    /// committed is waited for.
    pub(crate) fn may_swap(&self, screen: Option<&Progress>, batched: bool) -> bool {
        self.is_idle()
            || screen.is_some_and(|it| self.interval == 0 || batched && it.committed <= self.landed)
    }

    /// When the newest frame counts as landed, if no screen is going to show it.
    pub(crate) fn timer(&self, period: Duration) -> Time {
        (self.swapped_at).max(self.landed_at + period * self.interval.max(1))
    }

    /// Returns the newest frame that has landed since the last call.
    #[inline]
    pub(crate) fn land(
        &mut self,
        screen: Option<&Progress>,
        period: Duration,
        now: Time,
    ) -> Option<Landing> {
        let (frame, flip @ Flip { time, .. }) = match screen {
            Some(progress) => (progress.landed, progress.flip),
            None => (
                self.swapped,
                Flip::without_vblank(Some(self.timer(period)).filter(|&it| it <= now)?),
            ),
        };
        (frame > self.landed).then(|| {
            let shown = screen.is_some();
            if shown && time > self.landed_at + period + JITTER {
                self.note_gap(frame, time, period);
            }
            self.missed += frame - self.landed - 1;
            (self.landed, self.landed_at, self.was_shown) = (frame, time, shown);
            Landing { frame, flip, shown }
        })
    }

    /// Accounts for a `frame` that flipped at `time`, more than one refresh after the frame before.
    #[cold]
    fn note_gap(&mut self, frame: u64, time: Time, period: Duration) {
        self.missed += u64::from(self.interval == 1 && time > self.swapped_at + period + period);
        let step = period * self.interval.max(1);
        if self.was_shown && time > self.landed_at + step + period / 2 {
            let times = [self.landed_at, self.began_at, self.swapped_at, time];
            self.gaps.note(frame, times, period, step);
        }
    }
}
