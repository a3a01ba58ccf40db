//! What a program can ask of its outputs: their description, modes, power and brightness.

use std::sync::Arc;
use std::time::Duration;

use super::card::Card;
use super::choose::{describe, screen};
use super::head::native_format;
use super::state::State;
use super::{CardInfo, Display, Output, modes};
use crate::device::Connector;
use crate::settings::{ModeChoice, OutputChoice};
use crate::{Error, Format, Mode, Result};

impl State {
    /// The connectors that a name stands for, never none. `auto` is the main window's.
    fn connectors(&self, output: &str) -> Result<(&Card, Vec<&Connector>)> {
        let card = self.context.card.as_ref().ok_or_else(|| {
            Error::NoDevice("the card has gone; wait for Event::OutputAdded".into())
        })?;
        let (topology, main) = (&card.topology, &self.context.settings.output);
        let outputs = || format!("{} has {}", card.name(), describe(topology));
        let connectors: Vec<&Connector> = match OutputChoice::parse(output) {
            OutputChoice::Named(name) => {
                vec![topology.named(&name).ok_or_else(|| {
                    Error::UnknownOutput(format!("there is no output {name}; {}", outputs()))
                })?]
            }
            OutputChoice::All => topology.screens().collect(),
            OutputChoice::Auto => {
                let window = self.canvases.iter().find(|canvas| canvas.target == *main);
                window
                    .and_then(|canvas| topology.named(&canvas.output))
                    .or_else(|| screen(topology, main))
                    .into_iter()
                    .collect()
            }
        };
        if connectors.is_empty() {
            return Err(Error::NoScreen(format!(
                "no screen is connected; {}",
                outputs()
            )));
        }
        Ok((card, connectors))
    }

    fn mode_in_use(&self, card: &Card, connector: &Connector) -> Option<Mode> {
        match self
            .heads()
            .find(|head| head.route().connector == connector.id)
        {
            Some(head) => Some(head.mode()),
            None => card
                .topology
                .current_mode(connector)
                .filter(|_| connector.has_screen()),
        }
    }
}

impl Display {
    /// The card in use. `None` between its removal and the arrival of another.
    pub fn card(&self) -> Option<CardInfo> {
        let state = self.state();
        let card = state.context.card.as_ref()?;
        Some(CardInfo::new(
            card.device.traits(),
            &card.topology,
            |connector| state.mode_in_use(card, connector),
        ))
    }

    /// The card's connectors, with a screen or without.
    pub fn outputs(&self) -> Vec<Output> {
        self.card().map(|card| card.outputs).unwrap_or_default()
    }

    pub(crate) fn output(&self, output: &str) -> Result<Output> {
        let state = self.state();
        let (card, connectors) = state.connectors(output)?;
        Ok(Output::new(
            connectors[0],
            state.mode_in_use(card, connectors[0]),
        ))
    }

    /// Whether the main output shows a window in `format` without converting it.
    pub fn is_optimal(&self, format: Format) -> bool {
        let state = self.state();
        let plane = state
            .connectors("auto")
            .ok()
            .and_then(|(card, connectors)| {
                let head = state
                    .heads()
                    .find(|head| head.route().connector == connectors[0].id);
                let route = head
                    .map(|head| head.route())
                    .or_else(|| card.topology.route(connectors[0], &[]))?;
                card.topology.plane(route.plane)
            });
        plane.is_some_and(|plane| native_format(format, &plane.formats).is_some())
    }

    /// Sets the mode of `output`, now and whenever a screen that has the mode is plugged in there.
    ///
    /// `output` is a connector's name, `auto` for the main output, or `all`. `mode` is `preferred`,
    /// `current`, `WxH` or `WxH@Hz`. If the size changes while a window is locked, its unlock fails
    /// with [`Error::ModeChanged`].
    ///
    /// # Errors
    ///
    /// If there is no such output or mode, or the card refuses it. The old mode stays.
    pub fn set_mode(&self, output: &str, mode: &str) -> Result<()> {
        let choice = ModeChoice::parse("the mode", mode)?;
        let mut state = self.state();
        let mut modes = state.context.modes.clone();
        let mut names = Vec::new();
        for connector in state.connectors(output)?.1 {
            if !connector.has_screen() {
                return Err(Error::NoScreen(format!(
                    "no screen is connected to {}",
                    connector.name
                )));
            }
            modes::choose(connector, choice, None)?;
            modes.retain(|(name, _)| *name != connector.name);
            modes.push((Arc::clone(&connector.name), choice));
            names.push(Arc::clone(&connector.name));
        }
        let shown_there = state
            .canvases
            .iter()
            .filter(|canvas| canvas.heads.iter().any(|head| names.contains(&head.output)));
        let affected: Vec<u64> = shown_there.map(|canvas| canvas.id).collect();
        let before = std::mem::replace(&mut state.context.modes, modes);
        let failure = state
            .lay_out()
            .into_iter()
            .find(|(canvas, _)| affected.contains(canvas));
        if failure.is_some() {
            state.context.modes = before;
            state.lay_out();
        }
        state.advance();
        failure.map_or(Ok(()), |(_, error)| Err(error))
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
        let mut state = self.state();
        let names: Vec<Arc<str>> = match (OutputChoice::parse(output), &state.context.card) {
            // Also those that are unplugged now, so that a screen that returns at night stays dark.
            (OutputChoice::All, Some(card)) => card
                .topology
                .connectors
                .iter()
                .map(|c| Arc::clone(&c.name))
                .collect(),
            _ => state
                .connectors(output)?
                .1
                .iter()
                .map(|c| Arc::clone(&c.name))
                .collect(),
        };
        state.switched_off.retain(|name| !names.contains(name));
        if on {
            let now = state.now;
            state.stir(now);
        } else {
            state.switched_off.extend(names);
        }
        state.update_lights();
        state.advance();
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
        let mut state = self.state();
        let connectors: Vec<Connector> = state.connectors(output)?.1.into_iter().cloned().collect();
        let mut cards = state.context.card.iter_mut();
        cards.try_for_each(|card| {
            connectors
                .iter()
                .try_for_each(|connector| card.device.set_brightness(connector, level))
        })
    }

    /// Switches every screen off after this long without input. The key or touch that wakes them
    /// is not delivered. `None`, the default, leaves them on.
    pub fn set_idle_timeout(&self, timeout: Option<Duration>) {
        let mut state = self.state();
        let now = state.now;
        state.idle_timeout = timeout;
        state.stir(now);
        state.advance();
    }
}
