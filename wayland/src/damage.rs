//! Damage as a short list of rectangles, and the history that turns a buffer's age into its stale
//! area.

use std::collections::VecDeque;

use scanout::{Rect, Size};
use smallvec::{SmallVec, smallvec};

/// A longer list of rectangles is replaced by its bounding box.
const MAX_RECTS: usize = 16;
/// A swap chain has at most four buffers.
const MAX_AGE: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Damage(SmallVec<[Rect; 2]>);

impl Damage {
    pub(crate) fn whole(size: Size) -> Self {
        Self(smallvec![size.rect()])
    }

    pub(crate) fn add(&mut self, rect: Rect) {
        if rect.is_empty() || self.0.iter().any(|it| it.intersect(rect) == rect) {
            return;
        }
        self.0.retain(|it| it.intersect(rect) != *it);
        let rect = match self.0.len() {
            MAX_RECTS => self.0.drain(..).fold(rect, Rect::union),
            _ => rect,
        };
        self.0.push(rect);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&rect| self.add(rect));
    }

    pub(crate) fn within(&self, bounds: Rect) -> Self {
        Self(self.0.iter().map(|it| it.intersect(bounds)).collect())
    }

    pub(crate) fn rects(&self) -> &[Rect] {
        &self.0
    }
}

/// The damage of a window's or a layer's last frames, the newest first.
#[derive(Default)]
pub(crate) struct History(VecDeque<Damage>);

impl History {
    /// Records a frame's damage, and returns all that is stale in a buffer of this age.
    pub(crate) fn advance(&mut self, damage: Damage, age: u32, size: Size) -> Damage {
        self.0.truncate(MAX_AGE - 1);
        self.0.push_front(damage);
        if !(1..=self.0.len()).contains(&(age as usize)) {
            return Damage::whole(size);
        }
        let mut stale = Damage::default();
        (self.0.iter().take(age as usize)).for_each(|it| stale.merge(it));
        stale
    }
}
