//! Where a source's frames lie in their window.

use crate::Rect;
use crate::pixel::Transform;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Placement {
    /// The window's own picture. It lies at the bottom, fills the window, and its alpha is ignored.
    Fill,
    Layer(LayerPlacement),
    /// The cursor lies on top and is never scaled. `position` is `None` while the pointer is on another window.
    Cursor {
        hotspot: (i32, i32),
        position: Option<(i32, i32)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LayerPlacement {
    /// `None` means the layer's own size after its transform, at the window's top left corner.
    pub destination: Option<Rect>,
    /// `None` means the whole frame.
    pub crop: Option<Rect>,
    pub transform: Transform,
    pub order: i32,
    pub opacity: u8,
    pub visible: bool,
}

impl Default for LayerPlacement {
    fn default() -> Self {
        Self {
            destination: None,
            crop: None,
            transform: Transform::Upright,
            order: 0,
            opacity: u8::MAX,
            visible: true,
        }
    }
}

impl Placement {
    /// The key by which sources are stacked, the lowest first.
    pub(crate) fn height(&self) -> i64 {
        match self {
            Self::Fill => i64::MIN,
            Self::Layer(layer) => layer.order.into(),
            Self::Cursor { .. } => i64::MAX,
        }
    }

    pub(crate) fn is_cursor(&self) -> bool {
        matches!(self, Self::Cursor { .. })
    }
}
