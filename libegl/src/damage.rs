//! EGL's rectangles, whose origin is at the bottom left.

use scanout::{Rect, Size};

use crate::tokens::Int;

/// The part of `[x, y, width, height]` inside a surface of `size`, counted from the top left.
pub(crate) fn from_bottom_left(rect: [Int; 4], size: Size) -> Rect {
    let [x, y, width, height] = rect;
    let inside = Rect::new(x, y, width, height).intersect(size.rect());
    if inside.is_empty() {
        return Rect::default();
    }
    Rect {
        y: size.rect().height - inside.y - inside.height,
        ..inside
    }
}
