//! Picks a connector's mode from what the settings ask for.

use crate::device::{Connector, Mode};
use crate::settings::ModeChoice;
use crate::text::list;
use crate::{Error, Result};

/// How far a rate may be from the one asked for: `@60` finds 59.94 Hz if there is no 60.
const RATE_TOLERANCE_MILLIHERTZ: u32 = 500;

/// The screen's own mode. Drivers list the best first when the screen names none.
pub(super) fn preferred(connector: &Connector) -> Option<Mode> {
    connector
        .modes
        .iter()
        .copied()
        .min_by_key(|mode| (!mode.is_preferred(), mode.is_interlaced()))
}

/// `current` is the mode that the connector carries now.
pub(super) fn choose(
    connector: &Connector,
    choice: ModeChoice,
    current: Option<Mode>,
) -> Result<Mode> {
    let mut modes = connector.modes.iter().copied();
    let found = match choice {
        ModeChoice::Preferred => preferred(connector),
        ModeChoice::Current => current
            .and_then(|current| modes.find(|mode| mode.same_timing(&current)))
            .or_else(|| preferred(connector)),
        ModeChoice::Exact {
            size,
            interlaced,
            millihertz,
        } => {
            let off_by =
                |mode: &Mode| millihertz.map_or(0, |rate| rate.abs_diff(mode.refresh_millihertz()));
            modes
                .filter(|mode| mode.size() == size && (mode.is_interlaced() || !interlaced))
                .filter(|mode| off_by(mode) <= RATE_TOLERANCE_MILLIHERTZ)
                .min_by_key(|mode| (mode.is_interlaced(), off_by(mode), !mode.is_preferred()))
        }
    };
    found.ok_or_else(|| {
        Error::UnknownMode(format!(
            "{} has no mode {choice}; it has {}",
            connector.name,
            list(&connector.modes)
        ))
    })
}
