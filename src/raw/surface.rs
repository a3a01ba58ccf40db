//! What libEGL needs of surfaces, outputs and memory beyond the public API.

use crate::pixel::PixelsMut;
pub use crate::surface::{Lock, MAX_SWAP_INTERVAL};
pub use crate::sys::dma_buf::{CpuAccess, DmaBufMapping};
pub use crate::sys::fork::Process;
pub use crate::sys::memory::Memory;
pub use crate::sys::sigbus::FaultGuard;
use crate::{CardInfo, Display, DisplayBuilder, Image, Output, Rect, Result, Size, Surface};

/// [`Surface::lock`] without borrowing the surface. `repaint` holds the areas of
/// [`Surface::will_repaint`].
pub fn lock(surface: &mut Surface, repaint: &[Rect]) -> Result<Lock> {
    surface.link.lock(repaint).map(Lock)
}

/// [`Surface::try_lock`] without borrowing the surface.
pub fn try_lock(surface: &mut Surface, repaint: &[Rect]) -> Result<Option<Lock>> {
    Ok(surface.link.try_lock(repaint)?.map(Lock))
}

/// [`Frame::unlock`](crate::Frame::unlock) for a [`Lock`].
#[inline(always)]
pub fn unlock(surface: &mut Surface, lock: Lock) -> Result<()> {
    surface.link.unlock(lock.0)
}

/// Copies the back buffer to the top left of `into`, as far as it fits.
pub fn read(surface: &mut Surface, into: &mut PixelsMut<'_>) -> Result<()> {
    surface
        .link
        .inspect(|back| into.copy_from(back.writer.pixels()))
}

/// Changes [`WindowBuilder::reads_back`](crate::WindowBuilder::reads_back) for later frames.
pub fn set_reads_back(surface: &mut Surface, reads_back: bool) {
    surface.link.set_reads_back(reads_back);
}

/// Makes the display map lockable memory below 2 GiB where there is room, so that its addresses
/// fit an `EGLint`.
pub fn low_addresses(mut builder: DisplayBuilder) -> DisplayBuilder {
    builder.overrides.low_addresses = true;
    builder
}

/// Sets `SCANOUT_SIZE` for a display that has no window yet.
pub fn fix_size(display: &Display, size: Size) {
    display.fix_size(size);
}

/// Finds an output by any name that [`Display::set_mode`] accepts.
pub fn output(display: &Display, name: &str) -> Result<Output> {
    display.output(name)
}

/// The size of the screen that a window is on, in pixels and in millimetres, as its viewer sees it.
/// `None` if there is no screen, or its physical size is unknown.
pub fn screen_size(surface: &Surface) -> Option<(Size, Size)> {
    surface.link.window.screen_size()
}

/// What an output's screen shows, read back from the device. `None` if the screen is dark.
pub fn read_screen(display: &Display, output: &Output) -> Result<Option<Image>> {
    if let Some(headless) = display.headless() {
        return Ok(headless.screen(&output.name));
    }
    let has_output = |card: &CardInfo| card.outputs.iter().any(|it| it.id == output.id);
    let card = display.cards().into_iter().find(has_output);
    card.map(|card| crate::display::screenshot(&card.path, Some(&output.name)))
        .transpose()
}
