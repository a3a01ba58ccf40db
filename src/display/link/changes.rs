//! Finds a frame's damage by comparison when the program gives none, and checks the damage that the
//! program does give.

use crate::Rect;
use crate::pixel::{MemoryKind, Pixels, Region, blit, find_changes};

/// The most frames in a row that are not compared.
const LONGEST_REST: u32 = 32;

/// Compares each frame with the last. While most of the picture keeps changing, as in a film, the
/// comparison saves nothing, so the finder rests for more and more frames.
#[derive(Default)]
pub(super) struct ChangeFinder {
    /// Frames to let pass before the next comparison.
    resting: u32,
    /// How many frames to rest after the next comparison that finds most of the picture changed.
    next_rest: u32,
}

impl ChangeFinder {
    pub(super) fn is_resting(&self) -> bool {
        self.resting > 0
    }

    /// Counts a frame, and says whether to compare it.
    pub(super) fn is_due(&mut self) -> bool {
        let due = !self.is_resting();
        self.resting = self.resting.saturating_sub(1);
        due
    }

    pub(super) fn find(&mut self, old: Pixels<'_>, new: Pixels<'_>, changes: &mut Region) {
        let whole = new.size().rect();
        find_changes(old, new, whole, changes);
        if changes.area() > whole.area() / 2 {
            // The first rest is 0 frames long, so a single large change such as a new page causes none.
            self.resting = self.next_rest;
            self.next_rest = (self.next_rest * 2).clamp(1, LONGEST_REST);
        } else {
            self.next_rest = 0;
        }
    }
}

/// The bounding box of the pixels that changed outside `damage`, if any did.
pub(super) fn unreported(old: Pixels<'_>, new: Pixels<'_>, damage: &[Rect]) -> Option<Rect> {
    let mut expected = old.to_image()?;
    for &area in damage {
        blit(new, &mut expected.pixels_mut(), area, MemoryKind::Cached);
    }
    let mut missed = Region::new(new.size());
    find_changes(expected.pixels(), new, new.size().rect(), &mut missed);
    missed
        .rects()
        .iter()
        .copied()
        .reduce(|bounds, rect| bounds.union(rect))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Format, Image, Size};

    #[test]
    fn comparing_backs_off_during_video_and_returns_after_it() {
        let size = Size::new(64, 64);
        let black = Image::new(size, Format::Xrgb8888).unwrap();
        let mut white = black.clone();
        white.bytes_mut().fill(255);
        let mut finder = ChangeFinder::default();
        let mut compared_of = |frames, new: &Image| {
            let compare = |_: &u32| {
                let due = finder.is_due();
                if due {
                    finder.find(black.pixels(), new.pixels(), &mut Region::new(size));
                }
                due
            };
            (0..frames).filter(compare).count()
        };
        assert!(compared_of(600, &white) < 30);
        compared_of(LONGEST_REST + 1, &black);
        assert_eq!(compared_of(100, &black), 100);
    }
}
