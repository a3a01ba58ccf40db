//! Follows the fingers of a panel that has no slots. Such a panel lists every finger in each frame,
//! in any order, and a finger that is no longer listed has been lifted.

use crate::input::reader::source::{Fraction, Report};

/// How many fingers are followed. Any more are ignored.
const MOST_FINGERS: usize = 32;

/// What the panel has said of one finger since the last `SYN_MT_REPORT`.
#[derive(Default)]
pub(super) struct Sample {
    pub x: Option<i32>,
    pub y: Option<i32>,
    /// The finger's tracking id. `None` if the panel sends no tracking ids.
    pub id: Option<i32>,
    /// Some panels list a finger once more when it lifts, with no pressure.
    pub is_lifted: bool,
}

#[derive(Clone, Copy)]
struct Finger {
    at: [i32; 2],
    id: Option<i32>,
}

impl Finger {
    /// The square of the distance to `other`. `None` if the panel says that they are different fingers.
    fn distance(self, other: Self) -> Option<u128> {
        let along = |axis: usize| u128::from(self.at[axis].abs_diff(other.at[axis])).pow(2);
        (self.id == other.id).then(|| along(0) + along(1))
    }
}

#[derive(Default)]
pub(super) struct Unslotted {
    sample: Sample,
    /// The fingers of the frame that is being read.
    listed: Vec<Finger>,
    /// The fingers of the last frame, each with the slot that we gave it.
    down: Vec<(u32, Finger)>,
}

impl Unslotted {
    pub(super) fn sample(&mut self) -> &mut Sample {
        &mut self.sample
    }

    pub(super) fn end_sample(&mut self) {
        let Sample {
            x,
            y,
            id,
            is_lifted,
        } = std::mem::take(&mut self.sample);
        if let (Some(x), Some(y), false) = (x, y, is_lifted)
            && self.listed.len() < MOST_FINGERS
        {
            self.listed.push(Finger { at: [x, y], id });
        }
    }

    /// Pairs the last frame's fingers with this frame's, the nearest pair first, and reports the changes.
    pub(super) fn end_frame(
        &mut self,
        place: impl Fn([i32; 2]) -> Fraction,
        out: &mut impl FnMut(Report),
    ) {
        // A panel for one finger may send no `SYN_MT_REPORT`.
        self.end_sample();
        let (mut before, mut moves) = (std::mem::take(&mut self.down), Vec::new());
        while let Some((old, new)) = nearest_pair(&before, &self.listed) {
            let ((slot, was), is) = (before.remove(old), self.listed.remove(new));
            let at = place(is.at);
            moves.extend((is.at != was.at).then_some(Report::TouchMoved { slot, at }));
            self.down.push((slot, is));
        }
        before
            .iter()
            .for_each(|&(slot, _)| out(Report::TouchUp { slot }));
        moves.into_iter().for_each(&mut *out);
        for finger in self.listed.drain(..) {
            let is_free = |slot: &u32| self.down.iter().all(|(taken, _)| taken != slot);
            let (slot, at) = ((0..).find(is_free).unwrap_or_default(), place(finger.at));
            self.down.push((slot, finger));
            out(Report::TouchDown { slot, at });
        }
    }

    pub(super) fn cancel(&mut self, out: &mut impl FnMut(Report)) {
        let down = std::mem::take(self).down.into_iter();
        down.for_each(|(slot, _)| out(Report::TouchCancelled { slot }));
    }
}

/// The indices of the two fingers that are nearest to each other and may be the same finger.
fn nearest_pair(before: &[(u32, Finger)], now: &[Finger]) -> Option<(usize, usize)> {
    let pairs = (0..before.len()).flat_map(|old| (0..now.len()).map(move |new| (old, new)));
    let measured =
        pairs.filter_map(|(old, new)| Some((before[old].1.distance(now[new])?, old, new)));
    measured.min().map(|(_, old, new)| (old, new))
}
