//! Counts the refreshes that a source has missed, and remembers its longest gaps between flips. This
//! needs only times that the pacer has anyway, so it is always on.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::sys::clock::Time;

/// A program that begins no frame for this long is resting, as a clock does between seconds. It
/// misses no refresh by that.
const REST: Duration = Duration::from_millis(400);
/// A gap is a stall if this many frames before it were punctual.
const PUNCTUAL_RUN: u64 = 5;
/// How long a stall is remembered.
const RECENT: Duration = Duration::from_secs(60);

/// The time between two flips, in its three parts. The times are in microseconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Gap {
    /// From the earlier flip until the program locked or presented the next frame.
    pub outside: u64,
    /// From there until the swap.
    pub drawing: u64,
    /// From the swap until the later flip.
    pub showing: u64,
}

impl Gap {
    /// The whole gap.
    pub fn micros(self) -> u64 {
        self.outside + self.drawing + self.showing
    }
}

#[derive(Default)]
pub(crate) struct Gaps {
    pub missed_refreshes: u64,
    pub longest: Option<Gap>,
    /// The longest recent gap that interrupted a run of punctual frames, and when the gap ended.
    stall: Option<(Gap, Time)>,
    /// The number of the last frame that came after a gap.
    last_late: u64,
}

impl Gaps {
    /// Accounts for a `frame` that flipped more than `step` after the frame before. `times` are those
    /// of the earlier flip, the lock, the swap and the frame's own flip.
    #[cold]
    pub(super) fn note(&mut self, frame: u64, times: [Time; 4], period: Duration, step: Duration) {
        let [earlier, locked, swapped, flipped] = times;
        let swapped = swapped.min(flipped).max(earlier);
        let locked = locked.min(swapped).max(earlier);
        let micros = |time: Duration| time.as_micros() as u64;
        let was_punctual = std::mem::replace(&mut self.last_late, frame) + PUNCTUAL_RUN < frame;
        let mut gap = Gap {
            outside: micros(locked - earlier),
            drawing: micros(swapped - locked),
            showing: micros(flipped - swapped),
        };
        let has_rested = gap.outside >= micros(REST);
        if has_rested {
            gap.outside = 0;
            // After a rest the frame may have to wait for a whole refresh, through nobody's fault.
            if gap.micros() <= micros(step + period) {
                return;
            }
        }
        let period = micros(period).max(1);
        self.missed_refreshes += (gap.micros().saturating_sub(micros(step)) + period / 2) / period;
        let outlasts = |old: Gap| gap.micros() > old.micros();
        if self.longest.is_none_or(outlasts) {
            self.longest = Some(gap);
        }
        if was_punctual && !has_rested && self.recent_stall(flipped).is_none_or(outlasts) {
            self.stall = Some((gap, flipped));
        }
    }

    /// The longest gap of the last minute or so, leaving out the pauses of a program that is not
    /// animating.
    pub(crate) fn recent_stall(&self, now: Time) -> Option<Gap> {
        self.stall
            .filter(|(_, end)| now < *end + RECENT)
            .map(|it| it.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PERIOD: Duration = Duration::from_millis(10);

    fn note(gaps: &mut Gaps, frame: u64, millis: [u64; 4]) {
        gaps.note(frame, millis.map(Duration::from_millis), PERIOD, PERIOD);
    }

    #[test]
    fn a_stall_is_counted_split_and_forgotten_after_a_minute() {
        let mut gaps = Gaps::default();
        note(&mut gaps, 50, [1000, 1250, 1252, 1260]);
        assert_eq!(gaps.missed_refreshes, 25);
        let stall = gaps.recent_stall(Duration::from_secs(60)).unwrap();
        assert_eq!(
            [stall.outside, stall.drawing, stall.showing],
            [250_000, 2_000, 8_000]
        );
        assert!(gaps.recent_stall(Duration::from_secs(62)).is_none());
        assert_eq!(gaps.longest.unwrap().micros(), 260_000);
    }

    #[test]
    fn a_rest_misses_nothing_unless_the_frame_after_it_is_slow() {
        let mut gaps = Gaps::default();
        note(&mut gaps, 50, [0, 1000, 1005, 1015]);
        assert!(gaps.missed_refreshes == 0 && gaps.longest.is_none());
        note(&mut gaps, 51, [1015, 2000, 2095, 2100]);
        assert_eq!(gaps.missed_refreshes, 9);
    }

    #[test]
    fn a_program_that_paces_itself_has_no_stalls() {
        let mut gaps = Gaps::default();
        (2..9).for_each(|frame| {
            note(
                &mut gaps,
                frame,
                [0, 195, 196, 200].map(|it| it + frame * 200),
            )
        });
        assert!(gaps.recent_stall(Duration::from_secs(2)).is_none());
    }
}
