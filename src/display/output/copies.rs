//! Dumb-buffer copies of the layers that have a plane, but whose own buffers the card cannot show.

use super::chain::SwapChain;
use super::layer::{Frame, Layer};
use crate::Rotation;
use crate::device::Device;
use crate::display::source::Content;

#[derive(Default)]
pub(super) struct PlaneCopies(Vec<(u64, Content, SwapChain)>);

impl PlaneCopies {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The swap chain for the layer's copy.
    #[inline]
    pub(super) fn get(&mut self, layer: &Layer) -> Option<&mut SwapChain> {
        let mut copies = self.0.iter_mut();
        let found = copies.find(|it| (it.0, it.1) == (layer.source, layer.content));
        found.map(|(.., chain)| chain)
    }

    /// Makes the swap chain if need be. `None` if the frame cannot be copied, or memory runs out.
    pub(super) fn get_or_make(
        &mut self,
        (layer, frame): &(Layer, Frame),
        device: &dyn Device,
    ) -> Option<&mut SwapChain> {
        let content = layer.content;
        let can_copy = frame.readable()?.is_mappable() && content.turned == Rotation::Upright;
        if can_copy && self.get(layer).is_none() {
            let formats = (content.format, layer.scanned_format());
            let chain = SwapChain::new(device, content.size, formats, false).ok()?;
            self.0.push((layer.source, content, chain));
        }
        self.get(layer)
    }

    /// Frees the copies of all layers but these.
    pub(super) fn retain<'a>(&mut self, layers: impl Iterator<Item = &'a Layer> + Clone) {
        let is_kept = |source: u64, content: Content| {
            (layers.clone()).any(|it| (it.source, it.content) == (source, content))
        };
        self.0
            .retain(|&(source, content, _)| is_kept(source, content));
    }
}

/// Copies the stale parts of `frame` into one of the buffers of `chain`, without converting them.
pub(super) fn upload(frame: &Frame, chain: &mut SwapChain, device: &dyn Device) {
    let Some(from) = frame.readable() else { return };
    frame.wait_until_drawn();
    chain.update(device, None, |to, areas| {
        let layout = *to.layout();
        from.with_planes(|from| {
            (areas.iter()).for_each(|&area| from.copy(to.bytes_mut(), &layout, area))
        });
    });
}
