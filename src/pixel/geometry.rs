//! Sizes, rectangles and quarter turns.

use std::fmt;

/// A width and a height, in pixels unless said otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// The extent from left to right.
    pub width: u32,
    /// The extent from top to bottom.
    pub height: u32,
}

impl Size {
    /// A size of `width` by `height`.
    pub const fn new(width: u32, height: u32) -> Size {
        Size { width, height }
    }

    /// The rectangle of this size at the origin. A side longer than `i32::MAX` is cut to
    /// `i32::MAX`.
    #[inline]
    pub const fn rect(self) -> Rect {
        Rect::new(0, 0, side(self.width as i64), side(self.height as i64))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}x{}", self.width, self.height))
    }
}

/// A rectangle of pixels, with the origin at the top left.
///
/// Any values are legal. A rectangle with a side of zero or less is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The leftmost column.
    pub x: i32,
    /// The top row.
    pub y: i32,
    /// The number of columns.
    pub width: i32,
    /// The number of rows.
    pub height: i32,
}

impl Rect {
    /// A rectangle whose top left pixel is (`x`, `y`).
    pub const fn new(x: i32, y: i32, width: i32, height: i32) -> Rect {
        Rect {
            x,
            y,
            width,
            height,
        }
    }

    /// Whether the rectangle holds no pixel.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.width <= 0 || self.height <= 0
    }

    /// The pixels that are in both rectangles, or `Rect::default()` if they do not overlap.
    #[inline]
    #[must_use]
    pub fn intersect(self, other: Rect) -> Rect {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let width = self.right().min(other.right()) - i64::from(x);
        let height = self.bottom().min(other.bottom()) - i64::from(y);
        if width <= 0 || height <= 0 {
            return Rect::default();
        }
        Rect::new(x, y, width as i32, height as i32)
    }

    /// The bounding box of both rectangles. An empty rectangle is ignored.
    ///
    /// If a side of the box would be longer than `i32::MAX`, it is shortened at its negative end
    /// first. The result therefore still covers every pixel that either rectangle covers on a
    /// surface.
    #[inline]
    #[must_use]
    pub fn union(self, other: Rect) -> Rect {
        if other.is_empty() {
            return self;
        }
        if self.is_empty() {
            return other;
        }
        let (x, width) = span(self.x.min(other.x), self.right().max(other.right()));
        let (y, height) = span(self.y.min(other.y), self.bottom().max(other.bottom()));
        Rect::new(x, y, width, height)
    }

    /// Whether the rectangle holds the pixel (`x`, `y`).
    #[inline]
    pub fn contains(self, x: i32, y: i32) -> bool {
        x >= self.x && y >= self.y && i64::from(x) < self.right() && i64::from(y) < self.bottom()
    }

    /// Whether the rectangle holds every pixel of `other`.
    #[inline]
    pub(crate) fn covers(self, other: Rect) -> bool {
        other.is_empty() || self.intersect(other) == other
    }

    /// Whether the two rectangles share a pixel.
    #[inline]
    pub(crate) fn overlaps(self, other: Rect) -> bool {
        !self.intersect(other).is_empty()
    }

    /// The width and height. A negative side counts as zero.
    #[inline]
    pub(crate) fn size(self) -> Size {
        Size::new(self.width.max(0) as u32, self.height.max(0) as u32)
    }

    /// A rectangle of `size`, centred on `self`.
    pub(crate) fn centre(self, size: Size) -> Rect {
        let inner = size.rect();
        inner.moved(
            self.x + (self.width - inner.width) / 2,
            self.y + (self.height - inner.height) / 2,
        )
    }

    /// The largest rectangle with the aspect ratio of `size` that fits in `self`, centred.
    pub(crate) fn fit(self, size: Size) -> Rect {
        let from = size.rect();
        if from.is_empty() || self.is_empty() {
            return self.centre(size);
        }
        let side = |length: i32, new: i32, old: i32, most: i32| {
            let rounded = (length as u64 * new as u64 + old as u64 / 2) / old as u64;
            rounded.clamp(1, most as u64) as u32
        };
        let width = side(from.width, self.height, from.height, self.width);
        let height = side(from.height, self.width, from.width, self.height);
        self.centre(Size::new(width, height))
    }

    /// The four parts of `self` above, left of, right of and below `inner`. `self` must cover
    /// `inner`.
    pub(crate) fn around(self, inner: Rect) -> [Rect; 4] {
        let (right, bottom) = (inner.x + inner.width, inner.y + inner.height);
        [
            Rect::new(self.x, self.y, self.width, inner.y - self.y),
            Rect::new(self.x, inner.y, inner.x - self.x, inner.height),
            Rect::new(right, inner.y, self.x + self.width - right, inner.height),
            Rect::new(self.x, bottom, self.width, self.y + self.height - bottom),
        ]
    }

    /// Subtracts `holes` from `self`, and calls `each` with the remaining rectangles, which do not
    /// overlap.
    #[inline]
    pub(crate) fn each_outside(self, holes: &[Rect], each: &mut impl FnMut(Rect)) {
        match holes.iter().position(|hole| hole.overlaps(self)) {
            None => each(self),
            Some(index) => (self.around(holes[index].intersect(self)).into_iter())
                .filter(|rest| !rest.is_empty())
                .for_each(|rest| rest.each_outside(&holes[index + 1..], each)),
        }
    }

    /// The number of pixels.
    #[inline]
    pub(crate) fn area(self) -> u64 {
        self.width.max(0) as u64 * self.height.max(0) as u64
    }

    /// The column after the last.
    #[inline]
    pub(super) fn right(self) -> i64 {
        i64::from(self.x) + i64::from(self.width)
    }

    /// The row after the last.
    #[inline]
    pub(super) fn bottom(self) -> i64 {
        i64::from(self.y) + i64::from(self.height)
    }

    /// The rectangle moved by an offset. The caller ensures that the new corner fits in `i32`.
    #[inline]
    pub(crate) fn moved(self, right: i32, down: i32) -> Rect {
        Rect::new(self.x + right, self.y + down, self.width, self.height)
    }
}

const fn side(length: i64) -> i32 {
    if length > i32::MAX as i64 {
        i32::MAX
    } else {
        length as i32
    }
}

/// The start and length of `start..end`, shortened from the negative end if it is too long.
fn span(start: i32, end: i64) -> (i32, i32) {
    let earliest = (end - i64::from(i32::MAX)).min(0);
    let start = i64::from(start).max(earliest);
    (start as i32, side(end - start))
}

/// Pixels to keep clear at the edges of a picture: left, top, right and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Margins(pub [u16; 4]);

impl Margins {
    /// The part of a picture of `size` that is inside the margins. It may be empty.
    pub(crate) fn within(self, size: Size) -> Rect {
        let ([left, top, right, bottom], whole) = (self.0.map(i32::from), size.rect());
        Rect::new(
            left,
            top,
            whole.width - left - right,
            whole.height - top - bottom,
        )
    }

    /// The margins of the picture after it is turned by `rotation`.
    pub(crate) fn turned(mut self, rotation: Rotation) -> Margins {
        self.0.rotate_right(rotation.degrees() as usize / 90);
        self
    }
}

/// How far a picture is turned clockwise on its way to the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rotation {
    /// Not turned.
    #[default]
    Upright,
    /// 90 degrees: the picture's top is at the screen's right.
    Right,
    /// 180 degrees.
    UpsideDown,
    /// 270 degrees: the picture's top is at the screen's left.
    Left,
}

impl Rotation {
    pub(crate) const ALL: [Rotation; 4] = [
        Rotation::Upright,
        Rotation::Right,
        Rotation::UpsideDown,
        Rotation::Left,
    ];

    /// The clockwise angle: 0, 90, 180 or 270.
    pub const fn degrees(self) -> u32 {
        match self {
            Rotation::Upright => 0,
            Rotation::Right => 90,
            Rotation::UpsideDown => 180,
            Rotation::Left => 270,
        }
    }

    /// The rotation of 0, 90, 180 or 270 degrees clockwise; `None` for any other angle.
    pub const fn from_degrees(degrees: u32) -> Option<Rotation> {
        match degrees {
            0 => Some(Rotation::Upright),
            90 => Some(Rotation::Right),
            180 => Some(Rotation::UpsideDown),
            270 => Some(Rotation::Left),
            _ => None,
        }
    }

    /// The size of a picture once it is turned.
    pub(crate) const fn apply(self, size: Size) -> Size {
        match self {
            Rotation::Upright | Rotation::UpsideDown => size,
            Rotation::Right | Rotation::Left => Size::new(size.height, size.width),
        }
    }

    /// Where the part `rect` of a picture of `size` lies after the picture is turned.
    pub(crate) fn apply_to_rect(self, rect: Rect, size: Size) -> Rect {
        let from_right = size.rect().width - rect.x - rect.width;
        let from_bottom = size.rect().height - rect.y - rect.height;
        match self {
            Rotation::Upright => rect,
            Rotation::Right => Rect::new(from_bottom, rect.x, rect.height, rect.width),
            Rotation::UpsideDown => Rect::new(from_right, from_bottom, rect.width, rect.height),
            Rotation::Left => Rect::new(rect.y, from_right, rect.height, rect.width),
        }
    }

    /// This rotation followed by `next`.
    pub(crate) const fn then(self, next: Rotation) -> Rotation {
        Rotation::ALL[((self.degrees() + next.degrees()) / 90 % 4) as usize]
    }

    /// The rotation that undoes `self`.
    pub(crate) const fn inverse(self) -> Rotation {
        match self {
            Rotation::Right => Rotation::Left,
            Rotation::Left => Rotation::Right,
            same => same,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{rng, wild_rect};

    #[test]
    fn intersection_and_union_agree_with_contains_for_any_values() {
        let mut rng = rng();
        for _ in 0..20_000 {
            let (a, b) = (wild_rect(&mut rng, 20), wild_rect(&mut rng, 20));
            let (both, either) = (a.intersect(b), a.union(b));
            for _ in 0..8 {
                let (x, y) = (rng.i32(0..24), rng.i32(0..24));
                let (in_a, in_b) = (a.contains(x, y), b.contains(x, y));
                assert_eq!(both.contains(x, y), in_a && in_b, "{a:?} {b:?}");
                assert!(either.contains(x, y) || !(in_a || in_b), "{a:?} {b:?}");
            }
        }
    }

    #[test]
    fn union_is_the_bounding_box_and_ignores_empty_rectangles() {
        let rect = Rect::new(-2, 3, 4, 5);
        assert_eq!(rect.union(Rect::new(10, 0, 1, 1)), Rect::new(-2, 0, 13, 8));
        assert_eq!(rect.union(Rect::new(50, 50, -1, 9)), rect);
        assert_eq!(Rect::default().union(rect), rect);
    }

    #[test]
    fn an_oversized_size_gives_the_largest_rectangle() {
        assert_eq!(Size::new(u32::MAX, 2).rect(), Rect::new(0, 0, i32::MAX, 2));
    }
}
