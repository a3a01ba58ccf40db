//! What a program can ask of its outputs: their description, modes, power and brightness.

use std::sync::Arc;
use std::time::Duration;

use super::card::{Card, Screen};
use super::layout::modes;
use super::output::{ModeRequest, native_format};
use super::selector::{ModeSelector, OutputSelector, sealed::Selection};
use super::state::State;
use super::{CardInfo, Display, GpuInfo, Output, Report};
use crate::device::Connector;
use crate::settings::ModeChoice;
use crate::sys::sort::SortShort;
use crate::{Buffer, Error, Format, Mode, Result};

impl State {
    fn mode_in_use(&self, card: &Card, connector: &Connector) -> Option<Mode> {
        let mut outputs = self.outputs.iter().filter(|output| output.card == card.id);
        match outputs.find(|output| output.route.connector == connector.id) {
            Some(output) => Some(output.mode),
            // Once a window has been shown, the screens that have no window are off.
            None if self.ever_shown() || !connector.has_screen() => None,
            None => card.topology.current_mode(connector),
        }
    }
}

impl Display {
    /// The report that `scanout status` gets.
    pub(crate) fn status(&self) -> Result<Report> {
        super::remote::report(self.shared())
    }

    /// Switches off the screen on `output`, where a lease has ended and no other has begun.
    pub(crate) fn switch_off_unleased(&self, output: &str) -> Result<()> {
        let state = self.shared().lock()?;
        let screen = state.connectors(output)?[0];
        let crtc = screen
            .connector
            .crtc
            .filter(|it| !screen.card.topology.lent.contains(it));
        let device = std::sync::Arc::clone(&screen.card.device);
        drop(state);
        let outcome = crtc.map_or(Ok(()), |crtc| device.disable(Some(crtc)));
        outcome.map_err(|cause| crate::Error::io(format!("switch {output} off"), cause))
    }

    /// The cards that this display may use. The main output's card comes first. The list is empty
    /// between the removal of the only card and the arrival of another.
    pub fn cards(&self) -> Vec<CardInfo> {
        let Ok(state) = self.state() else {
            return Vec::new();
        };
        let mut cards: Vec<&Card> = state.cards.iter().collect();
        cards.sort_short_by_key(|card| Some(card.id) != state.main_card);
        let describe = |card: &Card| {
            let mode = |connector: &Connector| state.mode_in_use(card, connector);
            CardInfo::new(card.device.traits(), &card.topology, mode)
        };
        cards.into_iter().map(describe).collect()
    }

    /// The GPU that composes for the main output's card. `None` if the CPU composes, as it does on a
    /// machine without a GPU. If there may be a GPU, the first call loads its GL driver.
    pub fn gpu(&self) -> Option<GpuInfo> {
        let card = self.state().ok()?.main_gpu()?;
        let gpu = card.composer().ok()?;
        Some(GpuInfo {
            name: gpu.name().into(),
            formats: gpu.formats(),
        })
    }

    /// Checks that `buffer` can be shown even without a plane, because the CPU or GL can read it.
    ///
    /// # Errors
    ///
    /// If neither can read the buffer. The error names the cause.
    pub fn check_buffer(&self, buffer: &Buffer) -> Result<()> {
        let card = self.state()?.main_gpu();
        // Between two cards there is no driver to ask.
        card.map_or(Ok(()), |it| it.make_readable(buffer))
            .map_err(|cause| {
                Error::Unsupported(format!("{} cannot be read: {cause}", buffer.describe()))
            })
    }

    /// The connectors of all the [`cards`](Self::cards), with a screen or without.
    pub fn outputs(&self) -> Vec<Output> {
        self.cards()
            .into_iter()
            .flat_map(|card| card.outputs)
            .collect()
    }

    pub(crate) fn output(&self, output: &str) -> Result<Output> {
        let state = self.state()?;
        let Screen {
            card, connector, ..
        } = state.connectors(output)?[0];
        let mode = state.mode_in_use(card, connector);
        Ok(Output::new(card.device.traits(), connector, mode))
    }

    /// Whether the main output shows a window in `format` without converting it.
    pub fn is_optimal(&self, format: Format) -> bool {
        let Ok(state) = self.state() else {
            return false;
        };
        let plane = state.connectors("auto").ok().and_then(|screens| {
            let Screen {
                card,
                connector,
                port,
            } = screens[0];
            let output = state.outputs.iter().find(|output| output.id == port.id);
            let route =
                (output.map(|it| it.route)).or_else(|| card.topology.route(connector, &[]))?;
            card.topology.plane(route.plane)
        });
        plane.is_some_and(|plane| native_format(format, &plane.formats).is_some())
    }

    /// Sets the mode of `output`, now and whenever a screen that has the mode is plugged in there.
    ///
    /// Both can be given as text, as in `set_mode("HDMI-A-1", "1280x720")`, or as the
    /// [`id`](Output::id) and one of the [`modes`](Output::modes) of an [`Output`]. If the size changes
    /// while a window is locked, its unlock fails with [`Error::ModeChanged`].
    ///
    /// # Errors
    ///
    /// If there is no such output or mode, or the card refuses it. The old mode stays.
    pub fn set_mode(&self, output: impl OutputSelector, mode: impl ModeSelector) -> Result<()> {
        let choice = match mode.selection() {
            Selection::Text(text) => ModeRequest::Described(ModeChoice::parse("the mode", text)?),
            Selection::Value(mode) => ModeRequest::Timing(mode),
        };
        let mut state = self.state()?;
        let mut names = Vec::new();
        for Screen { connector, .. } in state.connectors(output)? {
            if !connector.has_screen() {
                let cause = format!("no screen is connected to {}", connector.name);
                return Err(Error::NoScreen(cause));
            }
            modes::check(connector, choice)?;
            names.push(Arc::clone(&connector.name));
        }
        let before: Vec<_> =
            (state.modes.extract_if(.., |(name, _)| names.contains(name))).collect();
        (state.modes).extend(names.iter().map(|name| (Arc::clone(name), choice)));
        let shown_there = state.outputs.iter().filter(|it| names.contains(&it.name));
        let windows: Vec<_> = shown_there.map(|output| output.window).collect();
        for &window in &windows {
            state.window(window)?.strict = true;
        }
        state.request_layout();
        let failure = (windows.iter()).find_map(|&id| state.window(id).ok()?.failure.take());
        if failure.is_some() {
            state.modes.retain(|(name, _)| !names.contains(name));
            state.modes.extend(before);
            state.request_layout();
        }
        failure.map_or(Ok(()), Err)
    }

    /// Switches the screen on `output` off or on.
    ///
    /// Drawing goes on while the screen is off, and the newest frame shows afterwards. Switching
    /// on also ends the sleep of an [idle timeout](Self::set_idle_timeout). It does not light a screen
    /// that `scanout power off` or `SCANOUT_HOURS` has switched off.
    ///
    /// Nothing can be pressed on a dark screen. Clicks and scrolls are dropped, and a touch is
    /// cancelled as soon as it is down, which still lets the program switch the screen on.
    ///
    /// # Errors
    ///
    /// If there is no such output.
    pub fn set_power(&self, output: impl OutputSelector, on: bool) -> Result<()> {
        self.state()?.set_power(output, on, true)
    }

    /// Sets the backlight of `output`, from 0 (off) to 1.
    ///
    /// # Errors
    ///
    /// If `level` is out of range, or the output has no backlight that the process may write to.
    pub fn set_brightness(&self, output: impl OutputSelector, level: f32) -> Result<()> {
        self.state()?.set_brightness(output, level)
    }

    /// Switches every screen off after this long without input. The touch or click that wakes them
    /// is not delivered, but every key is. `None`, the default, leaves them on.
    pub fn set_idle_timeout(&self, timeout: Option<Duration>) {
        if let Ok(mut state) = self.state() {
            let now = state.now;
            state.idle_timeout = timeout;
            state.reset_idle(now);
        }
    }
}
