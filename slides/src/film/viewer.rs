//! What a film needs of the display that shows it.

use std::sync::{Arc, Weak};

use scanout::{BufferFormat, Display, PlaneKind, Waker};

/// A format, and a DRM format modifier.
pub type Layout = (BufferFormat, u64);

#[derive(Clone)]
#[cfg_attr(not(feature = "video"), allow(dead_code))]
pub struct Viewer {
    pub waker: Waker,
    display: Weak<Display>,
}

#[cfg_attr(not(feature = "video"), allow(dead_code))]
impl Viewer {
    pub fn new(display: &Arc<Display>) -> Self {
        Self {
            waker: display.waker(),
            display: Arc::downgrade(display),
        }
    }

    /// What the primary and overlay planes of the screen's card take.
    pub fn on_planes(&self) -> Vec<Layout> {
        let card = self
            .display
            .upgrade()
            .and_then(|it| it.cards().into_iter().next());
        let planes = card.into_iter().flat_map(|it| it.planes);
        planes
            .filter(|it| it.kind != PlaneKind::Cursor)
            .flat_map(|it| it.modifiers)
            .collect()
    }

    /// What the GPU reads. Asking loads the GL driver, if there is a GPU.
    pub fn on_gpu(&self) -> Vec<Layout> {
        let gpu = self.display.upgrade().and_then(|it| it.gpu());
        gpu.map_or(Vec::new(), |it| it.formats)
    }
}
