//! The interface of a compositor back end, which paints the layers that have no plane.

use super::chain::SwapChain;
use super::layer::{Frame, Layer};
use crate::Error;
use crate::device::Device;

/// Why an output has no picture to commit.
pub(crate) enum Obstacle {
    /// This source's frame must be saved first, because it occupies a buffer that is needed.
    Unsaved(u64),
    /// No buffer of the swap chain can be written.
    NoBuffer,
    /// There is no memory to convert a layer in.
    NoMemory(Error),
}

/// The layers of a snapshot that are to be composed, bottom to top.
#[derive(Clone, Copy)]
pub(super) struct Composition<'a> {
    pub snapshot: &'a [(Layer, Frame)],
    pub indices: &'a [usize],
}

impl<'a> Composition<'a> {
    #[inline]
    pub(super) fn iter(self) -> impl DoubleEndedIterator<Item = &'a (Layer, Frame)> + Clone {
        self.indices.iter().map(|&index| &self.snapshot[index])
    }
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
    ) -> Result<(), Obstacle>;
}
