//! The interface of a compositor back end, which paints the layers that have no plane.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::chain::SwapChain;
use super::layer::{Frame, Layer};
use crate::Error;
use crate::buffer::Hold;
use crate::device::Device;
use crate::display::source::Content;

/// Why an output has no picture to commit.
pub(crate) enum Obstacle {
    /// This source's frame must be saved first, because it occupies a buffer that is needed.
    Unsaved(u64),
    /// No buffer of the swap chain can be written.
    NoBuffer,
    /// There is no memory to convert a layer in, or the GL driver has failed.
    Failed(Error),
}

/// The layers of a snapshot that are to be composed, bottom to top.
#[derive(Clone, Copy)]
pub(super) struct Composition<'a> {
    pub snapshot: &'a [(Layer, Frame)],
    pub indices: &'a [usize],
    /// The index of a layer whose plane lies below the composed picture. The picture is transparent
    /// over that layer, apart from the composed layers above it.
    pub hole: Option<usize>,
}

impl<'a> Composition<'a> {
    #[inline]
    pub(super) fn iter(self) -> impl DoubleEndedIterator<Item = &'a (Layer, Frame)> + Clone {
        self.indices.iter().map(|&index| &self.snapshot[index])
    }

    /// Whether a frame of `source` with this `content` is among the layers.
    pub(super) fn has(self, source: u64, content: Content) -> bool {
        self.iter()
            .any(|(layer, _)| (layer.source, layer.content) == (source, content))
    }

    /// The layer in the hole, and the composed layers above it.
    pub(super) fn over_hole(self) -> Option<(&'a Layer, Self)> {
        let hole = self.hole?;
        let indices = &self.indices[self.indices.partition_point(|&it| it < hole)..];
        Some((
            &self.snapshot[hole].0,
            Self {
                indices,
                hole: None,
                ..self
            },
        ))
    }
}

/// What the GPU's unfinished painting still needs.
#[derive(Default)]
pub(super) struct Painted {
    /// Signals when the painting is done.
    pub fence: Option<Arc<OwnedFd>>,
    /// The dma-bufs that are read until then.
    pub sources: Vec<Hold>,
}

/// A back end only paints. [`Primary`](super::Primary) decides which layers it gets, and tracks the
/// damage in the swap chain.
pub(super) trait Compositor: Send {
    /// Drops whatever the back end has cached for layers that are not in `composition`.
    fn retain(&mut self, composition: Composition<'_>);

    /// Tells the back end that `layer.damage` has changed in the layer's frame.
    fn invalidate(&mut self, layer: &Layer);

    /// Brings one of the buffers of `chain` up to date.
    fn paint(
        &mut self,
        composition: Composition<'_>,
        chain: &mut SwapChain,
        device: &dyn Device,
    ) -> Result<Painted, Obstacle>;
}
