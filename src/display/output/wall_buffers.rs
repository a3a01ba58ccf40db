//! Dumb buffers of a wall's whole size. The program draws straight into them, and the primary plane of
//! each screen shows its own crop.

use std::sync::Arc;

use super::chain::{Loan, SwapChain};
use crate::device::Device;
use crate::display::id::WindowId;
use crate::display::source::{ShadowReason, SlotId};
use crate::pixel::{BufferFormat, Region};
use crate::{Format, Size};

pub(crate) struct WallBuffers {
    pub window: WindowId,
    pub card: u64,
    pub size: Size,
    device: Arc<dyn Device>,
    /// `None` before the first frame, and while the drawing thread is adding a buffer.
    chain: Option<SwapChain>,
    /// The card has refused a buffer of this size.
    is_refused: bool,
    /// The number of the last frame that was drawn in these buffers.
    newest_frame: u64,
    /// Holds a copy of a swap's damage, so that no swap allocates.
    damage: Region,
}

impl WallBuffers {
    pub(crate) fn new(window: WindowId, device: Arc<dyn Device>, size: Size) -> Self {
        Self {
            window,
            card: device.traits().id,
            size,
            device,
            chain: None,
            is_refused: false,
            newest_frame: 0,
            damage: Region::new(size),
        }
    }

    /// Fails unless [`lend`](Self::lend) will work, if need be after [`growth`](Self::growth).
    pub(crate) fn check(&self) -> Result<(), ShadowReason> {
        match &self.chain {
            _ if self.is_refused => Err(ShadowReason::WallTooLarge),
            Some(chain) if !chain.can_lend() => Err(ShadowReason::NoFreeBuffer),
            _ => Ok(()),
        }
    }

    /// Lends a free buffer, and sets `stale` to the region in which that buffer differs from the
    /// window's last frame. `last_frame` is that frame's number.
    pub(crate) fn lend(&mut self, last_frame: u64, stale: &mut Region) -> Option<Loan> {
        let chain = self.chain.as_mut()?;
        if std::mem::replace(&mut self.newest_frame, last_frame) != last_frame {
            // The shadow or GL has had frames since, whose damage these buffers have not followed.
            chain.damage(self.size.rect());
        }
        chain.lend(stale)
    }

    /// Takes a lent buffer back with the window's frame number `frame` drawn in it.
    pub(crate) fn take_back(&mut self, slot: SlotId, (source, frame): (u64, u64), damage: &Region) {
        self.damage.clone_from(damage);
        if (self.chain.as_mut())
            .is_some_and(|it| it.take_back(slot, (source, frame), &mut self.damage))
        {
            self.newest_frame = frame;
        }
    }

    /// Returns the slow work of adding a buffer, which needs no lock. Pass its result to
    /// [`end_growth`](Self::end_growth).
    pub(crate) fn growth(
        &mut self,
        format: Format,
        low_addresses: bool,
    ) -> impl FnOnce() -> Option<SwapChain> + use<> {
        let (chain, device, size) = (self.chain.take(), Arc::clone(&self.device), self.size);
        let format = BufferFormat::from(format);
        move || match chain {
            Some(mut chain) => {
                chain.grow(&*device);
                Some(chain)
            }
            None => SwapChain::new(&*device, size, (format, format.opaque()), low_addresses).ok(),
        }
    }

    pub(crate) fn end_growth(&mut self, chain: Option<SwapChain>) {
        (self.is_refused, self.chain) = (chain.is_none(), chain);
    }
}
