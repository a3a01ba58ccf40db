//! The eight ways to turn and mirror a picture.

use super::{Rect, Rotation, Size};

/// How a layer's picture is mirrored and turned.
///
/// The layer's frame is cropped first. A `Flipped` transform then mirrors the crop from left to
/// right. Next the picture is turned clockwise, as by the [`Rotation`] of the same name. Last, the
/// result is scaled to the layer's destination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Transform {
    /// Neither mirrored nor turned.
    #[default]
    Upright,
    /// Turned 90 degrees clockwise.
    Right,
    /// Turned 180 degrees.
    UpsideDown,
    /// Turned 270 degrees clockwise.
    Left,
    /// Mirrored from left to right.
    Flipped,
    /// Mirrored from left to right, then turned 90 degrees clockwise.
    FlippedRight,
    /// Mirrored from left to right, then turned 180 degrees. Together these mirror the picture
    /// from top to bottom.
    FlippedUpsideDown,
    /// Mirrored from left to right, then turned 270 degrees clockwise.
    FlippedLeft,
}

impl Transform {
    /// Mirrors the picture from left to right if `is_flipped`, and then turns it by `rotation`.
    pub const fn new(rotation: Rotation, is_flipped: bool) -> Transform {
        match (rotation, is_flipped) {
            (Rotation::Upright, false) => Transform::Upright,
            (Rotation::Right, false) => Transform::Right,
            (Rotation::UpsideDown, false) => Transform::UpsideDown,
            (Rotation::Left, false) => Transform::Left,
            (Rotation::Upright, true) => Transform::Flipped,
            (Rotation::Right, true) => Transform::FlippedRight,
            (Rotation::UpsideDown, true) => Transform::FlippedUpsideDown,
            (Rotation::Left, true) => Transform::FlippedLeft,
        }
    }

    /// How far the picture is turned, after any mirroring.
    #[inline]
    pub const fn rotation(self) -> Rotation {
        match self {
            Transform::Upright | Transform::Flipped => Rotation::Upright,
            Transform::Right | Transform::FlippedRight => Rotation::Right,
            Transform::UpsideDown | Transform::FlippedUpsideDown => Rotation::UpsideDown,
            Transform::Left | Transform::FlippedLeft => Rotation::Left,
        }
    }

    /// Whether the picture is mirrored from left to right before it is turned.
    #[inline]
    pub const fn is_flipped(self) -> bool {
        use Transform::*;
        matches!(
            self,
            Flipped | FlippedRight | FlippedUpsideDown | FlippedLeft
        )
    }

    /// This transform followed by the rotation `next`, such as the rotation of an output.
    #[must_use]
    pub const fn then(self, next: Rotation) -> Transform {
        Transform::new(self.rotation().then(next), self.is_flipped())
    }

    /// The size that a picture of `size` has after the transform.
    #[inline]
    pub(crate) const fn apply(self, size: Size) -> Size {
        self.rotation().apply(size)
    }

    /// Where the part `rect` of a picture of `size` lies after the transform.
    #[inline]
    pub(crate) fn apply_to_rect(self, mut rect: Rect, size: Size) -> Rect {
        if self.is_flipped() {
            rect.x = size.rect().width - rect.x - rect.width;
        }
        self.rotation().apply_to_rect(rect, size)
    }

    /// Where a point of a picture of `size` lies after the transform.
    pub(crate) fn apply_to_point(self, (mut x, y): (f64, f64), size: Size) -> (f64, f64) {
        if self.is_flipped() {
            x = f64::from(size.width) - x;
        }
        let (from_right, from_bottom) = (f64::from(size.width) - x, f64::from(size.height) - y);
        match self.rotation() {
            Rotation::Upright => (x, y),
            Rotation::Right => (from_bottom, x),
            Rotation::UpsideDown => (from_right, from_bottom),
            Rotation::Left => (y, from_right),
        }
    }

    /// The transform that undoes this transform. Every flipped transform is a reflection, and so
    /// undoes itself.
    #[inline]
    pub(crate) const fn inverse(self) -> Transform {
        match self {
            Transform::Right => Transform::Left,
            Transform::Left => Transform::Right,
            same => same,
        }
    }
}

impl From<Rotation> for Transform {
    #[inline]
    fn from(rotation: Rotation) -> Transform {
        Transform::new(rotation, false)
    }
}
