//! Matches the device setting against the machine's cards.

use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

use crate::device::kms;
use crate::error::text::{self, list};
use crate::settings::DeviceChoice;
use crate::{Error, Result};

/// The cards among `all` that `choice` allows, as far as that can be told without opening them.
pub(super) fn candidates(all: Vec<PathBuf>, choice: &DeviceChoice) -> Result<Vec<PathBuf>> {
    match choice {
        DeviceChoice::Path(path) => {
            let problem = match std::fs::canonicalize(path).and_then(|real| Ok((real.metadata()?, real))) {
                Ok((_, real)) if all.contains(&real) => return Ok(vec![real]),
                // Only a card is opened: merely opening a watchdog or a serial port has effects.
                Ok((node, real)) if node.file_type().is_char_device() && kms::is_card(&real) => return Ok(vec![real]),
                Ok(_) => "is not a DRM card".to_owned(),
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => "does not exist".to_owned(),
                Err(cause) => format!("cannot be read: {cause}"),
            };
            let cards = list(all.iter().map(|path| text::path(path)));
            Err(Error::NoDevice(format!("{choice} {problem}; the cards are: {cards}")))
        }
        _ if all.is_empty() => Err(Error::NoDevice(
            "there is no card in /dev/dri; load the board's display driver, or set SCANOUT_DEVICE=headless to run without a screen".into(),
        )),
        _ => Ok(all),
    }
}

/// A driver's name differs a little between its module, sysfs and DRM: `bochs` is `bochs-drm`.
pub(crate) fn same_driver(a: &str, b: &str) -> bool {
    let bare = |name: &str| {
        let name = name.to_ascii_lowercase().replace('_', "-");
        name.strip_suffix("-drm")
            .map_or(name.clone(), str::to_owned)
    };
    bare(a) == bare(b)
}
