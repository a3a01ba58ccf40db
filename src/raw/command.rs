//! What the `scanout` command needs beyond the public API.

use std::path::Path;

pub use crate::display::{
    CONTROL_PREFIX, HEADLESS_CONTROL_PREFIX, Survey, names_card, names_output, screenshot,
};
pub use crate::error::text::printable;
pub use crate::session::{KEYS_SOCKET, Notifier};
use crate::settings::{Overrides, Settings};
pub use crate::settings::{choice, misspelling, setting};
pub use crate::sys::file::replace_file;
pub use crate::sys::spare::has_spare_descriptors;
pub use crate::sys::thread::THREAD_NAME;
use crate::{Display, DisplayBuilder, Result};

/// Fails as [`DisplayBuilder::open`] would, except where another program or VT has the screen.
/// It keeps no card open, and takes neither the seat nor the console.
pub fn check(builder: &DisplayBuilder) -> Result<Survey> {
    builder.clone().survey()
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
