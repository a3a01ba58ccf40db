//! What libEGL needs of windows and layers beyond the public API.

use crate::pixel::{MemoryKind, PixelsMut, blit};
pub use crate::surface::Lock;
pub use crate::sys::descriptor::dma_buf_length;
pub use crate::sys::memory::Memory;
pub use crate::sys::sigbus::FaultGuard;
use crate::{Display, DisplayBuilder, Layer, Output, Rect, Result, Size, Window};

/// [`Window::lock`] without the borrow. `repaint` is as for [`Window::will_repaint`].
pub fn lock(window: &mut Window, repaint: &[Rect]) -> Result<Lock> {
    window.link.lock(repaint).map(Lock)
}

/// [`Window::try_lock`] without the borrow.
pub fn try_lock(window: &mut Window, repaint: &[Rect]) -> Result<Option<Lock>> {
    Ok(window.link.try_lock(repaint)?.map(Lock))
}

/// What a layer's frames are locked, drawn and swapped through. Its cursor, output and screenshot
/// are those of the layer's window.
pub fn layer_surface(layer: &mut Layer) -> &mut Window {
    &mut layer.surface
}

/// [`Frame::unlock`](crate::Frame::unlock) for a [`Lock`].
pub fn unlock(window: &mut Window, lock: Lock) -> Result<()> {
    window.link.unlock(lock.0)
}

/// Copies the back buffer out, as far as it overlaps `into`.
pub fn read(window: &mut Window, into: &mut PixelsMut<'_>) -> Result<()> {
    window.link.inspect(|back| {
        blit(
            back.writer.pixels(),
            into,
            back.writer.size().rect(),
            MemoryKind::Cached,
        )
    })
}

/// Changes [`WindowBuilder::reads_back`](crate::WindowBuilder::reads_back) for later frames.
pub fn set_reads_back(window: &mut Window, reads_back: bool) {
    window.link.set_reads_back(reads_back);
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
pub fn screen_size(window: &Window) -> Option<(Size, Size)> {
    window.link.window.screen_size()
}
