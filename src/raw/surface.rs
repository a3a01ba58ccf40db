//! What libEGL needs of windows and layers beyond the public API.

use crate::pixel::{MemoryKind, PixelsMut, blit};
pub use crate::surface::Lock;
pub use crate::sys::descriptor::dma_buf_length;
pub use crate::sys::memory::Memory;
pub use crate::sys::sigbus::FaultGuard;
use crate::{Display, DisplayBuilder, Output, Rect, Result, Size, Surface};

/// [`Surface::lock`] without the borrow. `repaint` is as for [`Surface::will_repaint`].
pub fn lock(surface: &mut Surface, repaint: &[Rect]) -> Result<Lock> {
    surface.link.lock(repaint).map(Lock)
}

/// [`Surface::try_lock`] without the borrow.
pub fn try_lock(surface: &mut Surface, repaint: &[Rect]) -> Result<Option<Lock>> {
    Ok(surface.link.try_lock(repaint)?.map(Lock))
}

/// [`Frame::unlock`](crate::Frame::unlock) for a [`Lock`].
pub fn unlock(surface: &mut Surface, lock: Lock) -> Result<()> {
    surface.link.unlock(lock.0)
}

/// Copies the back buffer out, as far as it overlaps `into`.
pub fn read(surface: &mut Surface, into: &mut PixelsMut<'_>) -> Result<()> {
    surface.link.inspect(|back| {
        blit(
            back.writer.pixels(),
            into,
            back.writer.size().rect(),
            MemoryKind::Cached,
        )
    })
}

/// Changes [`WindowBuilder::reads_back`](crate::WindowBuilder::reads_back) for later frames.
pub fn set_reads_back(surface: &mut Surface, reads_back: bool) {
    surface.link.set_reads_back(reads_back);
}

/// Maps lockable memory below 2 GiB where there is room.
pub fn low_addresses(mut builder: DisplayBuilder) -> DisplayBuilder {
    builder.overrides.low_addresses = true;
    builder
}

/// Sets `SCANOUT_SIZE` for a display that has no window yet.
pub fn fix_size(display: &Display, size: Size) {
    display.fix_size(size);
}

/// The output that a name means to [`Display::set_mode`].
pub fn output(display: &Display, name: &str) -> Result<Output> {
    display.output(name)
}

/// The size of the screen that a window is on, in pixels and in millimetres, as its viewer sees it.
/// `None` if there is no screen, or it does not tell its size.
pub fn screen_size(surface: &Surface) -> Option<(Size, Size)> {
    surface.link.window.screen_size()
}
