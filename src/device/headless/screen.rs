//! A simulated screen.

use crate::device::Mode;
use crate::{Rotation, Size};

/// What is plugged into a simulated connector.
///
/// A [`Size`], or a list of them with the preferred one first, converts into a 60 Hz screen.
/// Modes with a side of 0 or above 16,384 are left out, as a driver leaves out what it cannot show.
#[derive(Clone, Debug, Default)]
pub struct Screen {
    pub(super) modes: Vec<Mode>,
    pub(super) undetectable: bool,
    pub(super) edid: Vec<u8>,
    pub(super) orientation: Rotation,
}

impl Screen {
    /// A screen with no modes yet. The first mode that is added is the preferred mode.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a progressive mode. 60 Hz is 60,000.
    #[must_use]
    pub fn mode(self, size: Size, millihertz: u32) -> Self {
        self.with(size, millihertz, false)
    }

    /// Adds an interlaced mode.
    #[must_use]
    pub fn interlaced_mode(self, size: Size, millihertz: u32) -> Self {
        self.with(size, millihertz, true)
    }

    /// Makes the connector report `unknown` instead of `connected`.
    #[must_use]
    pub fn undetectable(self) -> Self {
        Self {
            undetectable: true,
            ..self
        }
    }

    /// Gives the screen an EDID. The screen's modes are not read from the EDID.
    #[must_use]
    pub fn edid(self, bytes: &[u8]) -> Self {
        Self {
            edid: bytes.to_vec(),
            ..self
        }
    }

    /// Makes the screen a panel that is mounted on its side or upside down, so that pictures need
    /// this rotation.
    #[must_use]
    pub fn orientation(self, orientation: Rotation) -> Self {
        Self {
            orientation,
            ..self
        }
    }

    /// Whether the screen has a mode with the timing of `mode`.
    pub(super) fn accepts(&self, mode: &Mode) -> bool {
        self.modes.iter().any(|ours| ours.same_timing(mode))
    }

    fn with(mut self, size: Size, millihertz: u32, interlaced: bool) -> Self {
        if size.has_valid_sides() {
            let is_preferred = self.modes.is_empty();
            let mode = Mode::invented(size, millihertz, interlaced, is_preferred);
            self.modes.push(mode);
        }
        self
    }
}

impl From<&[Size]> for Screen {
    fn from(sizes: &[Size]) -> Self {
        sizes
            .iter()
            .fold(Self::new(), |screen, &size| screen.mode(size, 60_000))
    }
}

impl<const N: usize> From<&[Size; N]> for Screen {
    fn from(sizes: &[Size; N]) -> Self {
        sizes.as_slice().into()
    }
}

impl From<Size> for Screen {
    fn from(size: Size) -> Self {
        (&[size]).into()
    }
}
