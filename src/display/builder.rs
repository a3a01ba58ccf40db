//! Settings in code, and the opening of a display.

use std::path::PathBuf;
use std::time::Duration;

use super::Display;
use crate::headless::Headless;
use crate::settings::{DeviceChoice, Overrides, Settings};
use crate::{Gl, Kms, Result, Rotation, Seat, Shadow};

/// Sets in code what the `SCANOUT_*` variables would. Whatever is not set comes from them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DisplayBuilder {
    pub(crate) overrides: Overrides,
    headless: Option<Headless>,
}

impl DisplayBuilder {
    /// `auto`, a path, a driver's name, `headless` or `headless:WxH` (`SCANOUT_DEVICE`).
    pub fn device(mut self, device: &str) -> Self {
        (self.overrides.device, self.headless) = (Some(device.to_owned()), None);
        self
    }

    /// Uses this simulated card as the device.
    pub fn headless(self, card: &Headless) -> Self {
        Self {
            headless: Some(card.clone()),
            ..self.device("headless")
        }
    }

    /// The main output: `auto`, a connector such as `HDMI-A-1`, or `all` to mirror (`SCANOUT_OUTPUT`).
    pub fn output(mut self, output: &str) -> Self {
        self.overrides.output = Some(output.to_owned());
        self
    }

    /// `preferred`, `current`, `WxH` or `WxH@Hz` (`SCANOUT_MODE`).
    pub fn mode(mut self, mode: &str) -> Self {
        self.overrides.mode = Some(mode.to_owned());
        self
    }

    /// Turns the picture, whatever the panel says of its orientation (`SCANOUT_ROTATE`).
    pub fn rotate(mut self, rotation: Rotation) -> Self {
        self.overrides.rotate = Some(rotation);
        self
    }

    /// How long [`open`](Self::open) waits for a card, a screen and DRM master. `None` is for ever
    /// (`SCANOUT_WAIT`).
    pub fn wait(mut self, wait: Option<Duration>) -> Self {
        self.overrides.wait = Some(wait);
        self
    }

    /// How to get at the devices (`SCANOUT_SEAT`).
    pub fn seat(mut self, seat: Seat) -> Self {
        self.overrides.seat = Some(seat);
        self
    }

    /// Whether Ctrl+Alt+Fn switches VT and Ctrl+C interrupts (`SCANOUT_CONSOLE_KEYS`).
    pub fn console_keys(mut self, on: bool) -> Self {
        self.overrides.console_keys = Some(on);
        self
    }

    /// Atomic or legacy mode setting (`SCANOUT_KMS`).
    pub fn kms(mut self, kms: Kms) -> Self {
        self.overrides.kms = Some(kms);
        self
    }

    /// Whether to draw in ordinary memory (`SCANOUT_SHADOW`).
    pub fn shadow(mut self, shadow: Shadow) -> Self {
        self.overrides.shadow = Some(shadow);
        self
    }

    /// How GL frames reach the screen (`SCANOUT_GL`).
    pub fn gl(mut self, gl: Gl) -> Self {
        self.overrides.gl = Some(gl);
        self
    }

    /// Writes the first window's last frame to this PNG file when it closes or the program exits
    /// (`SCANOUT_CAPTURE`).
    pub fn capture(mut self, path: impl Into<PathBuf>) -> Self {
        self.overrides.capture = Some(path.into());
        self
    }

    /// Logs a warning when a frame changes pixels outside its damage. This is slow (`SCANOUT_DEBUG`).
    pub fn debug_damage(mut self, on: bool) -> Self {
        self.overrides.debug_damage = Some(on);
        self
    }

    /// Finds a card with a screen and takes it.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, or the wait ends with no card, no screen or no access. The error
    /// lists what there is.
    pub fn open(self) -> Result<Display> {
        let settings = Settings::resolve(self.overrides)?;
        let headless = self.headless.or_else(|| match settings.device {
            DeviceChoice::Headless(size) => Some(Headless::new(size)),
            _ => None,
        });
        Display::start(settings, headless)
    }
}
