//! Settings: each is a builder method and an environment variable, and code wins.

mod names;
mod output_name;
mod values;
mod words;

use std::path::PathBuf;
use std::time::Duration;

pub use names::misspelling;
pub(crate) use output_name::OutputName;
pub(crate) use values::{DEFAULT_SIZE, DeviceChoice, ModeChoice, OutputChoice};
pub use words::{choice, setting};

use crate::pixel::Margins;
use crate::{Result, Rotation, Seat, Size};

/// Which of the kernel's two mode-setting interfaces to use (`SCANOUT_KMS`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kms {
    /// Atomic where the driver has it.
    #[default]
    Auto,
    /// Atomic, or an error.
    Atomic,
    /// The legacy ioctls.
    Legacy,
}

/// Whether programs draw in ordinary memory that a swap copies out (`SCANOUT_SHADOW`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shadow {
    /// Where the card can vanish, or the surface will be read and reads are slow.
    #[default]
    Auto,
    /// Always.
    On,
    /// Only where nothing else works: for a conversion, a mirror, or with no buffer to lend.
    Off,
}

/// Whether the display controller may compose, turn and scale (`SCANOUT_PLANES`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Planes {
    /// Wherever a test commit allows it.
    #[default]
    Auto,
    /// Never. Each screen gets one plain picture, cursor included.
    Off,
}

/// How GL frames reach the screen (`SCANOUT_GL`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gl {
    /// GBM where the driver and the card can share buffers, else readback.
    #[default]
    Auto,
    /// GBM buffers, scanned out directly.
    Gbm,
    /// Rendered off screen and read into dumb buffers.
    Readback,
    /// No GL: the driver is never loaded.
    Off,
}

/// What the program set in code.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    pub device: Option<String>,
    pub output: Option<String>,
    pub mode: Option<String>,
    pub size: Option<String>,
    pub margin: Option<String>,
    pub planes: Option<Planes>,
    pub rotate: Option<Rotation>,
    pub wait: Option<Option<Duration>>,
    pub seat: Option<Seat>,
    pub console_keys: Option<bool>,
    pub control: Option<bool>,
    pub kms: Option<Kms>,
    pub shadow: Option<Shadow>,
    pub threads: Option<String>,
    pub gl: Option<Gl>,
    pub capture: Option<PathBuf>,
    pub debug_damage: Option<bool>,
    pub low_addresses: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub device: DeviceChoice,
    pub output: OutputChoice,
    pub mode: ModeChoice,
    /// A window's size. `None` is its screen's.
    pub size: Option<Size>,
    /// As the viewer sees the screen. `None` follows the kernel's command line.
    pub margins: Option<Margins>,
    pub planes: Planes,
    /// `None` follows the panel's orientation.
    pub rotate: Option<Rotation>,
    /// `None` is for ever.
    pub wait: Option<Duration>,
    pub seat: Seat,
    pub console_keys: bool,
    pub control: bool,
    pub kms: Kms,
    pub shadow: Shadow,
    /// The most that paint a large area. `None` follows the CPUs.
    pub threads: Option<usize>,
    pub gl: Gl,
    pub capture: Option<PathBuf>,
    pub debug_damage: bool,
    pub low_addresses: bool,
}

const SEAT: &[(&str, Seat)] = &[
    ("auto", Seat::Auto),
    ("libseat", Seat::Libseat),
    ("direct", Seat::Direct),
];
const SWITCH: &[(&str, bool)] = &[("on", true), ("off", false)];
const KMS: &[(&str, Kms)] = &[
    ("auto", Kms::Auto),
    ("atomic", Kms::Atomic),
    ("legacy", Kms::Legacy),
];
const SHADOW: &[(&str, Shadow)] = &[
    ("auto", Shadow::Auto),
    ("on", Shadow::On),
    ("off", Shadow::Off),
];
const PLANES: &[(&str, Planes)] = &[("auto", Planes::Auto), ("off", Planes::Off)];
const GL: &[(&str, Gl)] = &[
    ("auto", Gl::Auto),
    ("gbm", Gl::Gbm),
    ("readback", Gl::Readback),
    ("off", Gl::Off),
];
const DEBUG: &[(&str, bool)] = &[("off", false), ("damage", true)];

impl Settings {
    /// Fills in from the environment whatever `code` leaves open.
    pub(crate) fn resolve(code: Overrides) -> Result<Self> {
        names::warn_of_misspellings();
        Self::read(code, &setting)
    }

    /// Fails if a variable could not have this value.
    pub(crate) fn check(name: &str, value: &str) -> Result<()> {
        let value = Some(words::clean(value)).filter(|it| !it.is_empty());
        let only = |asked: &str| value.filter(|_| asked == name).map(Into::into);
        Self::read(Overrides::default(), &only).map(drop)
    }

    fn read(code: Overrides, setting: Source<'_>) -> Result<Self> {
        let text =
            |code: Option<String>, name: &str| code.or_else(|| setting(name)).unwrap_or_default();
        let wait = match (code.wait, setting("SCANOUT_WAIT")) {
            (Some(wait), _) => wait,
            (None, Some(value)) => values::parse_wait(&value)?,
            (None, None) => Some(Duration::from_secs(10)),
        };
        Ok(Self {
            device: DeviceChoice::parse(&text(code.device, "SCANOUT_DEVICE"))?,
            output: OutputChoice::parse(&text(code.output, "SCANOUT_OUTPUT")),
            mode: ModeChoice::parse("SCANOUT_MODE", &text(code.mode, "SCANOUT_MODE"))?,
            size: values::parse_window_size(&text(code.size, "SCANOUT_SIZE"))?,
            margins: values::parse_margins(&text(code.margin, "SCANOUT_MARGIN"))?,
            planes: word(setting, code.planes, "SCANOUT_PLANES", PLANES)?,
            rotate: match code.rotate {
                None => values::parse_rotation(&text(None, "SCANOUT_ROTATE"))?,
                given => given,
            },
            wait,
            seat: word(setting, code.seat, "SCANOUT_SEAT", SEAT)?,
            console_keys: word(setting, code.console_keys, "SCANOUT_CONSOLE_KEYS", SWITCH)?,
            control: word(setting, code.control, "SCANOUT_CONTROL", SWITCH)?,
            kms: word(setting, code.kms, "SCANOUT_KMS", KMS)?,
            shadow: word(setting, code.shadow, "SCANOUT_SHADOW", SHADOW)?,
            threads: values::parse_threads(&text(code.threads, "SCANOUT_THREADS"))?,
            gl: word(setting, code.gl, "SCANOUT_GL", GL)?,
            capture: code
                .capture
                .or_else(|| setting("SCANOUT_CAPTURE").map(PathBuf::from)),
            debug_damage: word(setting, code.debug_damage, "SCANOUT_DEBUG", DEBUG)?,
            low_addresses: code.low_addresses,
        })
    }
}

/// Gives the cleaned value of a variable.
type Source<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The value from code, else from the environment, else the first of `words`.
fn word<T: Copy>(
    setting: Source<'_>,
    code: Option<T>,
    name: &str,
    words: &[(&str, T)],
) -> Result<T> {
    match code {
        Some(value) => Ok(value),
        None => setting(name).map_or(Ok(words[0].1), |value| words::pick(name, &value, words)),
    }
}
