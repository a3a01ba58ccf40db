//! What libEGL, the `scanout` command and the benchmarks need beyond the public API.
//!
//! None of this is promised to other users: it may change in any release.

use std::path::Path;

pub use crate::display::{
    CONTROL_PREFIX, HEADLESS_CONTROL_PREFIX, Survey, names_card, names_output, screenshot,
};
pub use crate::error::text::printable;
pub use crate::pixel::*;
pub use crate::session::{KEYS_SOCKET, Notifier};
use crate::settings::{Overrides, Settings};
pub use crate::settings::{choice, misspelling, setting};
pub use crate::surface::Lock;
pub use crate::sys::descriptor::dma_buf_length;
pub use crate::sys::file::replace_file;
pub use crate::sys::memory::Memory;
pub use crate::sys::sigbus::FaultGuard;
pub use crate::sys::spare::has_spare_descriptors;
pub use crate::sys::thread::THREAD_NAME;
pub use crate::sys::workers::Workers;
use crate::{Display, DisplayBuilder, Layer, Output, Result, Window};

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

/// Fails as [`DisplayBuilder::open`] would, except where another program or VT has the screen.
/// It keeps no card open, and takes neither the seat nor the console.
pub fn check(builder: &DisplayBuilder) -> Result<Survey> {
    builder.clone().survey()
}

/// [`Frame::unlock`](crate::Frame::unlock) for a [`Lock`].
pub fn unlock(window: &mut Window, lock: Lock) -> Result<()> {
    window.link.unlock(lock.0)
}

/// Copies the back buffer out, as far as it overlaps `into`.
pub fn read(window: &mut Window, into: &mut PixelsMut<'_>) -> Result<()> {
    window.link.inspect(|back| {
        blit(
            back.lease.pixels(),
            into,
            back.lease.size().rect(),
            Target::Cached,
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

/// Fails if a `SCANOUT_*` variable of this crate is wrong.
pub fn check_settings() -> Result<()> {
    Settings::resolve(Overrides::default()).map(drop)
}

/// Fails if a variable of this crate could not have this value.
pub fn check_setting(name: &str, value: &str) -> Result<()> {
    Settings::check(name, value)
}

/// What the control socket would answer to `status`.
pub fn status(display: &Display) -> Result<String> {
    display.status()
}

/// Which access to a device is missing, and how to grant it.
pub fn explain_denied(path: &Path) -> String {
    crate::session::explain_denied(path)
}

/// Names the other process that is the card's master, or failing that those that have it open.
pub fn master_holder(card: &Path) -> Option<String> {
    crate::device::kms::holder(card)
}
