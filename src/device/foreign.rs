//! Buffers that someone else allocated and rendered: GBM's.

use crate::Size;
use crate::pixel::PixelsMut;

/// Tells one opening of a card from the next, since GEM handles do not carry over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CardId(pub(crate) u64);

/// What the kernel needs to make a framebuffer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ForeignLayout {
    pub card: CardId,
    pub size: Size,
    pub fourcc: u32,
    /// `None` leaves the tiling to the driver.
    pub modifier: Option<u64>,
    /// GEM handles on the card's own open file; 0 for planes that are not used.
    pub handles: [u32; 4],
    pub pitches: [u32; 4],
    pub offsets: [u32; 4],
}

pub(crate) trait Foreign: Send + Sync {
    fn layout(&self) -> ForeignLayout;

    /// Copies the whole buffer out, on any thread. Returns whether that worked.
    fn read(&self, into: &mut PixelsMut<'_>) -> bool;
}
