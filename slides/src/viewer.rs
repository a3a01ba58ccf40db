//! What loading a slide needs of the program and its display.

use std::sync::{Arc, Weak};

use scanout::{Display, PlaneKind, Waker};

use crate::child::messages::Layout;

pub struct Viewer {
    pub waker: Waker,
    /// The arguments with which this program becomes a decoder.
    pub decoder_arguments: &'static [&'static str],
    display: Weak<Display>,
}

impl Viewer {
    pub fn new(display: &Arc<Display>, decoder_arguments: &'static [&'static str]) -> Self {
        Self {
            waker: display.waker(),
            decoder_arguments,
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
