//! `DisplayBuilder`: takes settings from code, and opens or surveys a display.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use super::output::{View, native_format};
use super::platform::Surveyed;
use super::{Display, service};
use crate::headless::Headless;
use crate::settings::{DeviceChoice, Given, Overrides, Settings, warn_of_misspellings};
use crate::sys::lock;
use crate::{
    BufferFormat, Compose, CursorMode, Error, Format, Gl, Kms, Planes, Result, Rotation, Seat,
    Shadow, Size,
};

/// Opens a [`Display`] with settings from code. A setting that is not set here comes from its
/// `SCANOUT_*` variable.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DisplayBuilder {
    pub(crate) overrides: Overrides,
    headless: Option<Headless>,
}

/// The properties that a display would have, found without taking the screen.
#[derive(Debug)]
#[non_exhaustive]
pub struct Survey {
    /// How GL frames are to reach the screen (`SCANOUT_GL`).
    pub gl: Gl,
    /// The main window's size.
    pub size: Size,
    /// The main window's size in millimetres.
    pub size_mm: Option<Size>,
    /// The device node of the main window's card. `None` on the headless device, or if only a seat
    /// manager may open cards.
    pub card: Option<PathBuf>,
    formats: Vec<BufferFormat>,
    view: View,
    surveyed: Mutex<Surveyed>,
}

impl Survey {
    /// Opens the display that was surveyed. The first call reuses what the survey found.
    pub fn open(&self, builder: &DisplayBuilder) -> Result<Display> {
        builder.open_after(std::mem::take(&mut lock(&self.surveyed)))
    }

    /// Closes the cards that were kept open for [`open`](Self::open). While any process has a card
    /// open, the kernel does not restore the console at the end of the program that has the screen.
    pub fn close_cards(&self) {
        *lock(&self.surveyed) = Surveyed::default();
    }

    /// The main window's rotation on its screen.
    pub fn rotation(&self) -> Rotation {
        self.view.rotation
    }

    /// The matrix that maps a position on the touchscreen to the main window, both measured from 0
    /// to 1. The six numbers are its first two rows, as libinput's calibration takes them.
    pub fn touch_matrix(&self) -> [f64; 6] {
        let (glass, window) = (self.view.rotation.apply(self.view.screen), self.size);
        let projection = self.view.projection(window);
        let corners = [(0, 0), (glass.width, 0), (0, glass.height)];
        let [origin, across, down] = corners.map(|(x, y)| {
            let (x, y) = projection.unmap_point((x.into(), y.into()));
            [x / f64::from(window.width), y / f64::from(window.height)]
        });
        let [[a, b, c], [d, e, f]] =
            [0, 1].map(|at| [across[at] - origin[at], down[at] - origin[at], origin[at]]);
        // Rounded, so that scaling alone gives exactly the identity.
        [a, b, c, d, e, f].map(|number| (number * 1e6).round() / 1e6)
    }

    /// Whether the card shows `format` without conversion, like [`Display::is_optimal`].
    pub fn is_optimal(&self, format: Format) -> bool {
        native_format(format, &self.formats).is_some()
    }
}

impl Display {
    /// Opens the display that the `SCANOUT_*` environment variables describe.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, or if there is no card, no screen or no access when `SCANOUT_WAIT`
    /// runs out.
    pub fn open() -> Result<Self> {
        Self::builder().open()
    }

    /// Starts a builder, to open a display with settings from code.
    pub fn builder() -> DisplayBuilder {
        DisplayBuilder::default()
    }
}

impl DisplayBuilder {
    /// The card: `auto`, a path, a driver's name, `headless` or `headless:WxH` (`SCANOUT_DEVICE`).
    pub fn device(mut self, device: &str) -> Self {
        (self.overrides.device, self.headless) = (Given::Text(device.to_owned()), None);
        self
    }

    /// Uses this simulated card as the device.
    pub fn headless(self, card: &Headless) -> Self {
        Self {
            headless: Some(card.clone()),
            ..self.device("headless")
        }
    }

    /// The main output: `auto`, a connector such as `HDMI-A-1`, `all` to mirror, or a wall such as
    /// `DP-1+DP-2/DP-3+DP-4` (`SCANOUT_OUTPUT`).
    pub fn output(mut self, output: &str) -> Self {
        self.overrides.output = Given::Text(output.to_owned());
        self
    }

    /// The pixels to hide between the screens of a wall: one number, or `horizontal,vertical`
    /// (`SCANOUT_BEZEL`).
    pub fn bezel(mut self, pixels: &str) -> Self {
        self.overrides.bezel = Given::Text(pixels.to_owned());
        self
    }

    /// The mode: `auto`, `preferred`, `current`, `WxH` or `WxH@Hz` (`SCANOUT_MODE`).
    pub fn mode(mut self, mode: &str) -> Self {
        self.overrides.mode = Given::Text(mode.to_owned());
        self
    }

    /// The size of windows: `screen`, or `WxH` for a fixed size that is scaled to fit and centred
    /// (`SCANOUT_SIZE`).
    pub fn size(mut self, size: &str) -> Self {
        self.overrides.size = Given::Text(size.to_owned());
        self
    }

    /// What [`Window::scale`](crate::Window::scale) gives: a number such as `1.5` or `200%`, or `auto`
    /// (`SCANOUT_SCALE`).
    pub fn scale(mut self, scale: &str) -> Self {
        self.overrides.scale = Given::Text(scale.to_owned());
        self
    }

    /// Keeps clear of a TV's cropped edges: `auto`, a number of pixels for every side, or
    /// `left,top,right,bottom` (`SCANOUT_MARGIN`).
    pub fn margin(mut self, margin: &str) -> Self {
        self.overrides.margins = Given::Text(margin.to_owned());
        self
    }

    /// What composes the layers that get no plane (`SCANOUT_COMPOSE`).
    pub fn compose(mut self, compose: Compose) -> Self {
        self.overrides.compose = Given::Value(compose);
        self
    }

    /// Whether the display controller may compose, turn and scale (`SCANOUT_PLANES`).
    pub fn planes(mut self, planes: Planes) -> Self {
        self.overrides.planes = Given::Value(planes);
        self
    }

    /// Rotates the picture, overriding the orientation that the panel reports (`SCANOUT_ROTATE`).
    pub fn rotate(mut self, rotation: Rotation) -> Self {
        self.overrides.rotate = Given::Value(Some(rotation));
        self
    }

    /// How long [`open`](Self::open) waits for a card, a screen and DRM master. `None` is for ever
    /// (`SCANOUT_WAIT`).
    pub fn wait(mut self, wait: Option<Duration>) -> Self {
        self.overrides.wait = Given::Value(wait);
        self
    }

    /// Whether devices are opened through a seat manager or directly (`SCANOUT_SEAT`).
    pub fn seat(mut self, seat: Seat) -> Self {
        self.overrides.seat = Given::Value(seat);
        self
    }

    /// Whether Ctrl+Alt+Fn switches VT and Ctrl+C interrupts (`SCANOUT_CONSOLE_KEYS`).
    ///
    /// With `false`, SysRq and the power keys of keyboards and remote controls are switched off
    /// too.
    pub fn console_keys(mut self, on: bool) -> Self {
        self.overrides.console_keys = Given::Value(on);
        self
    }

    /// Corrects the positions of touches: `off`, or the six numbers that `scanout calibrate` prints
    /// (`SCANOUT_CALIBRATION`).
    pub fn calibration(mut self, matrix: &str) -> Self {
        self.overrides.calibration = Given::Text(matrix.to_owned());
        self
    }

    /// When the mouse's cursor shows (`SCANOUT_CURSOR`).
    pub fn cursor(mut self, mode: CursorMode) -> Self {
        self.overrides.cursor = Given::Value(mode);
        self
    }

    /// Whether `scanout status`, `power`, `brightness` and `screenshot` can reach the program
    /// (`SCANOUT_CONTROL`).
    pub fn control(mut self, on: bool) -> Self {
        self.overrides.control = Given::Value(on);
        self
    }

    /// Atomic or legacy mode setting (`SCANOUT_KMS`).
    pub fn kms(mut self, kms: Kms) -> Self {
        self.overrides.kms = Given::Value(kms);
        self
    }

    /// Whether the program draws in ordinary memory instead of the card's (`SCANOUT_SHADOW`).
    pub fn shadow(mut self, shadow: Shadow) -> Self {
        self.overrides.shadow = Given::Value(shadow);
        self
    }

    /// How many threads, from 1 to 8, may share a large conversion, rotation, scaling or blend.
    /// With 1, the thread that swaps does all the work (`SCANOUT_THREADS`).
    pub fn threads(mut self, most: usize) -> Self {
        self.overrides.threads = Given::Text(most.to_string());
        self
    }

    /// How GL frames reach the screen (`SCANOUT_GL`).
    pub fn gl(mut self, gl: Gl) -> Self {
        self.overrides.gl = Given::Value(gl);
        self
    }

    /// Writes the first window's last frame to this PNG file when it closes or the program exits
    /// (`SCANOUT_CAPTURE`).
    pub fn capture(mut self, path: impl Into<PathBuf>) -> Self {
        self.overrides.capture = Given::Value(Some(path.into()));
        self
    }

    /// Logs a warning when a frame changes pixels outside its damage. This is slow (`SCANOUT_DEBUG`).
    pub fn debug_damage(mut self, on: bool) -> Self {
        self.overrides.debug_damage = Given::Value(on);
        self
    }

    /// Finds a card with a screen, and becomes its DRM master.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, or if there is no card, no screen or no access when the
    /// [wait](Self::wait) runs out. The error lists the cards, outputs or modes that do exist.
    pub fn open(self) -> Result<Display> {
        self.open_after(Surveyed::default())
    }

    fn open_after(&self, surveyed: Surveyed) -> Result<Display> {
        (self.resolve())
            .and_then(|(settings, headless)| Display::start(settings, headless, surveyed))
            .inspect_err(service::report_failure)
    }

    /// Fails as [`open`](Self::open) would, except where another program or VT has the screen.
    pub(crate) fn survey(&self) -> Result<Survey> {
        let (settings, headless) = self.resolve().inspect_err(service::report_failure)?;
        let (gl, is_real) = (settings.gl, headless.is_none());
        let (found, surveyed) =
            service::survey(settings, headless).inspect_err(service::report_failure)?;
        Ok(Survey {
            gl,
            size: found.size,
            size_mm: found.size_mm,
            card: found.card.filter(|_| is_real),
            formats: found.formats,
            view: found.view,
            surveyed: Mutex::new(surveyed),
        })
    }

    fn resolve(&self) -> Result<(Settings, Option<Headless>)> {
        warn_of_misspellings();
        let settings = Settings::resolve(&self.overrides)?;
        if settings.seat == Seat::Lease && settings.output.names().is_empty() {
            let cause = "SCANOUT_SEAT is lease, so SCANOUT_OUTPUT must name an output";
            return Err(Error::Setting(cause.into()));
        }
        let headless = self.headless.clone().or_else(|| match settings.device {
            DeviceChoice::Headless(size) => Some(Headless::new(size)),
            _ => None,
        });
        Ok((settings, headless))
    }
}
