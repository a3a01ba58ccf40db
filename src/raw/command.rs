//! What the `scanout` command, the logger and libEGL need to know of settings, cards and the VT.

use std::path::Path;

pub use crate::device::kms::shown_framebuffers;
pub use crate::display::{
    CONTROL_PREFIX, Gap, HEADLESS_CONTROL_PREFIX, LONGEST_SAMPLE, LayerReport, MOST_MARKS, Mark,
    OutputReport, Report, STATUS_REQUEST, Stage, Survey, names_card, screenshot,
};
pub use crate::error::text::printable;
pub use crate::input::UNICODE_KEYSYMS;
pub use crate::session::{
    FRONT_VT, KEYS_SOCKET, KeptVt, Notifier, POWER_SOCKET, PowerMessage, ScreenPower, SplashVt,
    Switches,
};
pub use crate::settings::{
    Assignment, Hours, SettingsFile, check_setting, check_settings, misspelling, parse_time,
    setting,
};
use crate::settings::{DeviceChoice, Given, OutputChoice, TABLE};
pub use crate::sys::file::replace_file;
pub use crate::sys::rights::receive;
pub use crate::sys::spare::has_spare_descriptors;
pub use crate::sys::thread::THREAD_NAME;
use crate::{CardInfo, Display, DisplayBuilder, Output, Result};

/// Fails as [`DisplayBuilder::open`] would, except where another program or VT has the screen.
/// The call takes neither the seat nor the console.
pub fn check(builder: &DisplayBuilder) -> Result<Survey> {
    builder.survey()
}

/// Opens a display that shows nothing. It holds the VT and every card, and leases their outputs to
/// the programs that name them.
pub fn open_lessor(mut builder: DisplayBuilder) -> Result<Display> {
    builder.overrides.only_leases = true;
    builder.open()
}

/// Has a lessor switch off the screen on `output`, unless a program holds a lease of it.
pub fn switch_off_unleased(lessor: &Display, output: &str) -> Result<()> {
    lessor.switch_off_unleased(output)
}

/// `SCANOUT_LOG`, as a filter for env_logger.
pub fn log_filter() -> Result<String> {
    TABLE.log.read()
}

/// Parses a value of `SCANOUT_HOURS`.
pub fn hours(text: &str) -> Result<Hours> {
    TABLE.hours.resolve(&Given::Text(text.into()))
}

/// Whether `SCANOUT_NATIVE_WINDOW` is `any`.
pub fn accepts_any_native_window() -> Result<bool> {
    TABLE.any_native_window.read()
}

/// A card and an output that a person has named, matched by the rules that a display uses.
pub struct ScreenChoice {
    /// The card's name. `None` stands for any card.
    pub device: Option<String>,
    output: OutputChoice,
}

impl ScreenChoice {
    /// A name that is `None` is taken from `SCANOUT_DEVICE` or `SCANOUT_OUTPUT`.
    pub fn new(device: Option<String>, output: Option<String>) -> Result<Self> {
        let device = TABLE
            .device
            .resolve(&device.map_or(Given::Environment, Given::Text))?;
        let output = TABLE
            .output
            .resolve(&output.map_or(Given::Environment, Given::Text))?;
        let device = (device != DeviceChoice::Auto).then(|| device.to_string());
        Ok(Self { device, output })
    }

    /// The output's name as the kernel spells it. `None` stands for any output.
    pub fn output(&self) -> Option<String> {
        match &self.output {
            OutputChoice::Named(name) => Some(name.to_string()),
            _ => None,
        }
    }

    /// Finds the named output among `candidates`, each of which is its card's device node, its name
    /// and the value to return. If no single output is named, the first candidate is taken.
    pub fn find<'a, T>(
        &self,
        mut candidates: impl Iterator<Item = (&'a Path, &'a str, T)>,
    ) -> Option<T> {
        match &self.output {
            OutputChoice::Named(name) => name.find(candidates),
            _ => candidates.next().map(|it| it.2),
        }
    }

    /// The chosen output among those of `cards`, if it shows a picture.
    pub fn find_lit<'a>(&self, cards: &'a [CardInfo]) -> Option<(&'a CardInfo, &'a Output)> {
        let is_chosen = |card: &&CardInfo| {
            self.device
                .as_ref()
                .is_none_or(|name| names_card(name, card))
        };
        let outputs = |card: &'a CardInfo| card.outputs.iter().map(move |output| (card, output));
        let mut all = Vec::from_iter(cards.iter().filter(is_chosen).flat_map(outputs));
        // Where two cards have a connector of the same name, the lit one is meant.
        all.sort_by_key(|(_, output)| output.mode.is_none());
        let found = self.find(all.into_iter().map(|it| (&*it.0.path, &*it.1.name, it)));
        found.filter(|(_, output)| output.mode.is_some())
    }
}

/// What the control socket would answer to `status`.
pub fn status(display: &Display) -> Result<Report> {
    display.status()
}
