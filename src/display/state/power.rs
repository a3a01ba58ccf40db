//! Which screens are lit, and how brightly.

use std::sync::Arc;

use super::{Guard, State};
use crate::display::card::{self, Card, Screen};
use crate::display::event::Event;
use crate::display::output::Power;
use crate::display::selector::{OutputSelector, sealed::Selection};
use crate::settings::{OutputChoice, OutputName};
use crate::sys::clock::Time;
use crate::{Error, Result};

impl Guard<'_> {
    /// `is_the_programs` is false for the command `scanout power`.
    pub(crate) fn set_power(
        &mut self,
        output: impl OutputSelector,
        on: bool,
        is_the_programs: bool,
    ) -> Result<()> {
        let screens: Vec<Screen<'_>> = match output.selection() {
            // Connectors without a screen count too, so that a screen that returns at night stays dark.
            Selection::Text(name)
                if OutputChoice::parse(name) == OutputChoice::All && !self.cards.is_empty() =>
            {
                self.cards.iter().flat_map(Card::connectors).collect()
            }
            _ => self.connectors(output)?,
        };
        let names: Vec<_> = (screens.iter().map(|it| Arc::clone(&it.connector.name))).collect();
        self.is_power_the_programs = is_the_programs;
        self.switched_off.retain(|name| !names.contains(name));
        if on {
            let now = self.now;
            self.reset_idle(now);
        } else {
            self.switched_off.extend(names);
        }
        self.update_power();
        self.settle_power();
        Ok(())
    }

    pub(crate) fn set_brightness(self, output: impl OutputSelector, level: f32) -> Result<()> {
        if !(0.0..=1.0).contains(&level) {
            return Err(Error::Invalid(format!(
                "a brightness of {level} is not between 0 and 1"
            )));
        }
        let screens = self.connectors(output)?.into_iter();
        let screens: Vec<_> =
            (screens.map(|it| (Arc::clone(&it.card.device), it.connector.clone()))).collect();
        drop(self);
        (screens.iter()).try_for_each(|(device, connector)| device.set_brightness(connector, level))
    }
}

impl State {
    /// The connectors that `output` names, of which there is at least one. `auto` names the main
    /// window's connector.
    pub(crate) fn connectors(&self, output: impl OutputSelector) -> Result<Vec<Screen<'_>>> {
        let (cards, main) = (&self.cards[..], &self.settings.output);
        if cards.is_empty() {
            let cause = "the card has gone; wait for Event::OutputAdded";
            return Err(Error::NoDevice(cause.into()));
        }
        let name = match output.selection() {
            Selection::Text(name) => name,
            Selection::Value(id) => {
                let gone = || Error::UnknownOutput(format!("no output has the id {}", id.get()));
                return Ok(vec![card::by_id(cards, id).ok_or_else(gone)?]);
            }
        };
        Ok(match OutputChoice::parse(name) {
            OutputChoice::Named(name) => {
                vec![card::named(cards, &name).ok_or_else(|| card::unknown_output(cards, &name))?]
            }
            OutputChoice::All => {
                card::main_screen(cards, &OutputChoice::All)?;
                card::screens(cards)
            }
            OutputChoice::Auto => {
                let window = self.windows.iter().find(|window| window.wanted == *main);
                let shown =
                    window.and_then(|it| card::named(cards, &OutputName::parse(&it.output)));
                vec![shown.map_or_else(|| card::main_screen(cards, main), Ok)?]
            }
        })
    }

    /// When the idle timeout will switch the screens off.
    #[inline]
    pub(crate) fn sleep_time(&self) -> Option<Time> {
        let timeout = self.idle_timeout.filter(|_| !self.asleep && !self.paused)?;
        self.last_input.checked_add(timeout)
    }

    /// Restarts the idle timeout, and wakes the screens if it had run out.
    pub(crate) fn reset_idle(&mut self, now: Time) {
        self.last_input = now;
        self.set_asleep(false);
    }

    pub(crate) fn sleep_if_idle(&mut self) {
        if self.sleep_time().is_some_and(|time| time <= self.now) {
            self.set_asleep(true);
        }
    }

    fn set_asleep(&mut self, asleep: bool) {
        if std::mem::replace(&mut self.asleep, asleep) != asleep {
            self.update_power();
        }
    }

    pub(crate) fn set_paused(&mut self, paused: bool) {
        match (std::mem::replace(&mut self.paused, paused), paused) {
            (false, true) => self.events.push(Event::Paused),
            (true, false) => {
                self.recoveries.vt_switches += 1;
                self.events.push(Event::Resumed);
                self.reset_idle(self.now);
            }
            _ => {}
        }
    }

    /// Works out the power that each output should have. The outputs' tasks then apply it.
    pub(crate) fn update_power(&mut self) {
        self.screens_changed = true;
        for output in &mut self.outputs {
            let is_ours = (self.cards.iter()).any(|card| card.id == output.card && card.master);
            output.power.wanted = match is_ours {
                false => Power::Away,
                true if self.asleep || self.switched_off.contains(&output.name) => Power::Off,
                true => Power::On,
            };
        }
    }
}
