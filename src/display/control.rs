//! What a program can ask of its outputs: their description, modes, power and brightness.

use std::sync::Arc;
use std::time::Duration;

use super::card::{self, Card, Screen};
use super::layout::modes;
use super::output::native_format;
use super::state::State;
use super::{CardInfo, Display, Output};
use crate::device::Connector;
use crate::settings::{ModeChoice, OutputChoice};
use crate::{Error, Format, Mode, Result};

impl State {
    /// The connectors that a name stands for, never none. `auto` is the main window's.
    fn connectors(&self, output: &str) -> Result<Vec<Screen<'_>>> {
        let (cards, main) = (&self.cards[..], &self.settings.output);
        if cards.is_empty() {
            let cause = "the card has gone; wait for Event::OutputAdded";
            return Err(Error::NoDevice(cause.into()));
        }
        Ok(match OutputChoice::parse(output) {
            OutputChoice::Named(name) => {
                vec![card::named(cards, &name).ok_or_else(|| card::unknown_output(cards, &name))?]
            }
            OutputChoice::All => {
                card::main_screen(cards, &OutputChoice::All)?;
                card::screens(cards)
            }
            OutputChoice::Auto => {
                let window = self.windows.iter().find(|window| window.target == *main);
                let shown = window.and_then(|window| card::named(cards, &window.output));
                vec![shown.map_or_else(|| card::main_screen(cards, main), Ok)?]
            }
        })
    }

    fn mode_in_use(&self, card: &Card, connector: &Connector) -> Option<Mode> {
        let mut outputs = self.outputs.iter().filter(|output| output.card == card.id);
        match outputs.find(|output| output.route.connector == connector.id) {
            Some(output) => Some(output.mode),
            // Showing a window switches the screens without one off.
            None if self.ever_shown() || !connector.has_screen() => None,
            None => card.topology.current_mode(connector),
        }
    }
}

impl Display {
    /// The main output's card. `None` between its removal and the arrival of another.
    pub fn card(&self) -> Option<CardInfo> {
        self.cards().into_iter().next()
    }

    /// The cards that this display may use, the main output's first.
    pub fn cards(&self) -> Vec<CardInfo> {
        let Ok(state) = self.state() else {
            return Vec::new();
        };
        let mut cards: Vec<&Card> = state.cards.iter().collect();
        cards.sort_by_key(|card| Some(card.id) != state.main_card);
        let describe = |card: &Card| {
            let mode = |connector: &Connector| state.mode_in_use(card, connector);
            CardInfo::new(card.device.traits(), &card.topology, mode)
        };
        cards.into_iter().map(describe).collect()
    }

    /// The connectors of those cards, with a screen or without.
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
    /// `output` is a connector's name, `auto` for the main output, or `all`. `mode` is `auto`,
    /// `preferred`, `current`, `WxH` or `WxH@Hz`. If the size changes while a window is locked, its unlock fails
    /// with [`Error::ModeChanged`].
    ///
    /// # Errors
    ///
    /// If there is no such output or mode, or the card refuses it. The old mode stays.
    pub fn set_mode(&self, output: &str, mode: &str) -> Result<()> {
        let choice = ModeChoice::parse("the mode", mode)?;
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

    /// Switches the screen of a window off or on. `output` is as for [`set_mode`](Self::set_mode).
    ///
    /// Drawing goes on while it is off, and the newest frame shows when it is on again. Switching
    /// on also ends the sleep of an [idle timeout](Self::set_idle_timeout).
    ///
    /// # Errors
    ///
    /// If there is no such output.
    pub fn set_power(&self, output: &str, on: bool) -> Result<()> {
        let mut state = self.state()?;
        let screens: Vec<Screen<'_>> = match OutputChoice::parse(output) {
            // Also those that are unplugged now, so that a screen that returns at night stays dark.
            OutputChoice::All if !state.cards.is_empty() => {
                state.cards.iter().flat_map(Card::connectors).collect()
            }
            _ => state.connectors(output)?,
        };
        let names: Vec<_> = (screens.iter().map(|it| Arc::clone(&it.connector.name))).collect();
        state.switched_off.retain(|name| !names.contains(name));
        if on {
            let now = state.now;
            state.reset_idle(now);
        } else {
            state.switched_off.extend(names);
        }
        state.update_power();
        state.settle_power();
        Ok(())
    }

    /// Sets the backlight of `output`, from 0 (off) to 1. `output` is as for [`set_mode`](Self::set_mode).
    ///
    /// # Errors
    ///
    /// If `level` is out of range, or the output has no backlight that we may write to.
    pub fn set_brightness(&self, output: &str, level: f32) -> Result<()> {
        if !(0.0..=1.0).contains(&level) {
            return Err(Error::Invalid(format!(
                "a brightness of {level} is not between 0 and 1"
            )));
        }
        let state = self.state()?;
        let screens = state.connectors(output)?.into_iter();
        let screens: Vec<_> =
            (screens.map(|it| (Arc::clone(&it.card.device), it.connector.clone()))).collect();
        drop(state);
        (screens.iter()).try_for_each(|(device, connector)| device.set_brightness(connector, level))
    }

    /// Switches every screen off after this long without input. The key or touch that wakes them
    /// is not delivered. `None`, the default, leaves them on.
    pub fn set_idle_timeout(&self, timeout: Option<Duration>) {
        if let Ok(mut state) = self.state() {
            let now = state.now;
            state.idle_timeout = timeout;
            state.reset_idle(now);
        }
    }
}
