//! A [Slint](https://slint.dev) platform on bare Linux DRM/KMS, through [`scanout`].
//!
//! Call [`init`] before building the UI. Slint's software renderer then draws straight into the
//! memory that the screen scans out, and only where the picture has changed. Timers, animations and
//! `slint::invoke_from_event_loop` work as on any other platform.
//!
//! The window that was shown last fills the screen, and gets all input.
#![warn(missing_docs)]

mod calls;
mod input;
mod platform;
mod window;

pub use scanout;

use scanout::Display;
use slint::PlatformError;

/// Opens the screen that the `SCANOUT_*` settings name, and makes it Slint's platform.
///
/// # Errors
///
/// If the screen cannot be opened, or Slint already has a platform.
pub fn init() -> Result<(), PlatformError> {
    init_with(Display::open().map_err(platform::failure)?)
}

/// Makes a display that you have opened Slint's platform. You may keep a clone of the display to
/// set power and modes, but do not read its events.
///
/// # Errors
///
/// If the window cannot be created, `SLINT_SCALE_FACTOR` is invalid, or Slint already has a
/// platform.
pub fn init_with(display: Display) -> Result<(), PlatformError> {
    let platform = Box::new(platform::Kiosk::new(display)?);
    slint::platform::set_platform(platform).map_err(PlatformError::SetPlatformError)
}
