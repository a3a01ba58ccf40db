//! How an output's mode was selected, which decides when to select again.

use std::fmt;

use crate::device::Mode;
use crate::settings::ModeChoice;
use crate::{Error, Rotation};

/// The mode that a setting or `Display::set_mode` asks for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ModeRequest {
    /// A description in words, which several of a screen's modes may fit.
    Described(ModeChoice),
    /// Exactly this timing.
    Timing(Mode),
}

impl ModeRequest {
    /// Whether the request names a size, rather than leaving the choice to the screen.
    pub(crate) fn is_named(self) -> bool {
        matches!(
            self,
            Self::Described(ModeChoice::Exact { .. }) | Self::Timing(_)
        )
    }
}

impl fmt::Display for ModeRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Described(choice) => choice.fmt(f),
            Self::Timing(mode) => mode.fmt(f),
        }
    }
}

/// The inputs to the selection of a mode. While they stay the same, so does the mode.
#[derive(Clone, PartialEq)]
pub(crate) struct Basis {
    pub modes: Vec<Mode>,
    pub choice: ModeRequest,
    pub rotation: Rotation,
}

#[derive(Default)]
pub(crate) struct ModeSelection {
    /// `None` until the layout that made the output has finished with it.
    pub basis: Option<Basis>,
    /// The error with which the card refused to set the mode.
    pub fault: Option<Error>,
    /// Every other mode has failed too, so a fault is no reason to select again.
    pub is_last_resort: bool,
}
