//! The swap chains that can hold an output's composed picture.

use std::io;
use std::sync::Arc;

use super::chain::SwapChain;
use crate::Format;
use crate::device::{Device, Plane};
use crate::display::gpu::Gpu;
use crate::pixel::LINEAR;

pub(super) struct Chains {
    /// Opaque dumb buffers, which the program may draw in. The output always has this chain.
    pub dumb: SwapChain,
    /// The chain that is shown instead, while the GPU paints or the picture has a hole.
    other: Option<SwapChain>,
    /// Dumb buffers with alpha that were made for a test commit.
    trial: Option<SwapChain>,
}

impl Chains {
    pub(super) fn new(dumb: SwapChain) -> Self {
        Self {
            dumb,
            other: None,
            trial: None,
        }
    }

    #[inline]
    pub(super) fn shown(&mut self) -> &mut SwapChain {
        self.other.as_mut().unwrap_or(&mut self.dumb)
    }

    /// Whether the chain that is shown is of this kind.
    fn is_shown(&self, gpu: Option<&Arc<dyn Gpu>>, has_hole: bool) -> bool {
        let address = |it: &Arc<dyn Gpu>| Arc::as_ptr(it).cast::<()>();
        self.other
            .as_ref()
            .map_or(gpu.is_none() && !has_hole, |it| {
                it.gpu().map(address) == gpu.map(address) && it.scanned.has_alpha() == has_hole
            })
    }

    /// A chain to use in test commits. `None` if there is no memory for one with a hole.
    pub(super) fn sample(&mut self, has_hole: bool, device: &dyn Device) -> Option<&SwapChain> {
        if let Some(other) = self
            .other
            .as_ref()
            .filter(|it| it.scanned.has_alpha() == has_hole)
        {
            return Some(other);
        }
        if has_hole && self.trial.is_none() {
            let format = Format::Argb8888.into();
            self.trial = SwapChain::new(device, self.dumb.size, (format, format), false).ok();
        }
        match has_hole {
            true => self.trial.as_ref(),
            false => Some(&self.dumb),
        }
    }

    /// Shows dumb buffers. Returns false if there is no memory for buffers with a hole.
    pub(super) fn show_dumb(&mut self, has_hole: bool, device: &dyn Device) -> bool {
        if !self.is_shown(None, has_hole) {
            self.other = None;
            self.sample(has_hole, device);
            self.other = self.trial.take().filter(|_| has_hole);
            self.dumb.damage(self.dumb.size.rect());
        }
        self.is_shown(None, has_hole)
    }

    /// Shows buffers that `gpu` paints, in the best layout that `test` accepts for `plane`.
    pub(super) fn show_on_gpu(
        &mut self,
        gpu: &Arc<dyn Gpu>,
        has_hole: bool,
        (device, plane): (&dyn Device, &Plane),
        test: impl Fn(&SwapChain) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.is_shown(Some(gpu), has_hole) {
            return Ok(());
        }
        // Alpha marks the chains that have a hole, so an opaque chain must have none.
        let opaque = self
            .dumb
            .scanned
            .opaque()
            .rgb()
            .filter(|it| it.bytes_per_pixel() != 3);
        let format = if has_hole {
            Format::Argb8888
        } else {
            opaque.unwrap_or(Format::Xrgb8888)
        };
        let listed = plane
            .modifiers
            .iter()
            .filter(|it| it.0 == format.into())
            .map(|it| it.1);
        let mut attempts = vec![Vec::from_iter(listed), Vec::new(), vec![LINEAR]];
        attempts.dedup();
        let mut outcome = Err(io::ErrorKind::Unsupported.into());
        for modifiers in attempts {
            outcome = outcome.or_else(|_| {
                let chain = SwapChain::on_gpu(gpu, device, self.dumb.size, format, modifiers)?;
                test(&chain).map(|()| chain)
            });
        }
        self.other = Some(outcome?);
        Ok(())
    }

    /// Frees what only test commits needed.
    pub(super) fn end_trials(&mut self) {
        self.trial = None;
    }
}
