//! Where a source's frames lie in their window.

use crate::Rect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Placement {
    /// At the bottom, filling the window and ignoring alpha.
    Fill,
    Layer(LayerPlacement),
    /// On top and never scaled. `position` is `None` while the pointer is on another window.
    Cursor {
        hotspot: (i32, i32),
        position: Option<(i32, i32)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LayerPlacement {
    /// `None` is the layer's size, at the window's top left corner.
    pub destination: Option<Rect>,
    /// `None` is the whole frame.
    pub crop: Option<Rect>,
    pub order: i32,
    pub opacity: u8,
    pub visible: bool,
}

impl Default for LayerPlacement {
    fn default() -> Self {
        Self {
            destination: None,
            crop: None,
            order: 0,
            opacity: u8::MAX,
            visible: true,
        }
    }
}

impl Placement {
    /// Sources are stacked by this, the lowest first.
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
