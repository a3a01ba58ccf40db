//! How an output's mode was selected, which decides when to select again.

use crate::device::Mode;
use crate::settings::ModeChoice;
use crate::{Error, Rotation};

/// The inputs to the selection of a mode. While they stay the same, so does the mode.
#[derive(Clone, PartialEq)]
pub(crate) struct Basis {
    pub modes: Vec<Mode>,
    pub choice: ModeChoice,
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
