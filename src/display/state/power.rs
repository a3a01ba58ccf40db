//! Which screens are lit, and how brightly.

use std::sync::Arc;

use super::{Guard, State};
use crate::display::card::{self, Card, Screen};
use crate::display::event::Event;
use crate::display::id::WindowId;
use crate::display::output::Power;
use crate::display::selector::{OutputSelector, sealed::Selection};
use crate::display::window::Phase;
use crate::session::{PowerReports, ScreenPower, Switches};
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
        let names = match output.selection() {
            // Connectors without a screen count too, so that a screen that returns at night stays dark.
            Selection::Text(name) if OutputChoice::from_argument(name)? == OutputChoice::All => {
                vec![None]
            }
            _ => Vec::from_iter(
                self.connectors(output)?
                    .iter()
                    .map(|it| Some(Arc::clone(&it.connector.name))),
            ),
        };
        for name in names {
            if is_the_programs || on {
                self.program_switches.set(name.as_deref(), on);
            }
            if !is_the_programs {
                self.owner_switches.set(name.as_deref(), on);
            }
        }
        if on {
            let now = self.now;
            self.reset_idle(now);
        }
        self.update_power();
        self.settle_power();
        Ok(())
    }

    /// Carries out an order of the service's keeper.
    pub(crate) fn obey_keeper(&mut self, switches: Switches) {
        self.owner_switches = switches;
        self.report_power(true);
        let now = self.now;
        self.reset_idle(now);
        self.update_power();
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
    pub(crate) fn is_switched_off(&self, output: &str) -> bool {
        self.owner_switches.has_off(output) || self.program_switches.has_off(output)
    }

    pub(crate) fn report_power_to(&mut self, reports: PowerReports) {
        self.owner_switches = reports.switches.clone();
        self.power_reports = Some(reports);
    }

    /// Tells the keeper what is switched off, on each connector that a window may use.
    fn report_power(&mut self, after_order: bool) {
        let Some(mut reports) = self.power_reports.take() else {
            return;
        };
        let mut wanted = Vec::from_iter(self.windows.iter().map(|it| &it.wanted));
        wanted.extend(wanted.is_empty().then_some(&self.settings.output));
        let usable = wanted.into_iter().flat_map(|choice| match choice.names() {
            [] => Vec::from_iter(
                self.cards
                    .iter()
                    .flat_map(Card::connectors)
                    .filter(|it| !it.is_lent()),
            ),
            _ => card::known(&self.cards, choice),
        });
        let describe = |screen: Screen<'_>| {
            let node = nix::sys::stat::fstat(screen.card.device.event_fd()).ok()?;
            Some(ScreenPower {
                port: (
                    nix::sys::stat::minor(node.st_rdev) as u32,
                    screen.connector.id,
                ),
                is_on: !self.asleep && !self.is_switched_off(&screen.connector.name),
            })
        };
        reports.report(
            &self.owner_switches,
            usable.filter_map(describe).collect(),
            after_order,
        );
        self.power_reports = Some(reports);
    }

    /// The connectors that `output` names, of which there is at least one. `auto` names the main
    /// window's connector, or all the connectors of its wall.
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
        Ok(match OutputChoice::from_argument(name)? {
            named @ (OutputChoice::Named(_) | OutputChoice::Wall(_)) => {
                card::all_named(cards, &named)?
            }
            OutputChoice::All => {
                card::main_screen(cards, &OutputChoice::All)?;
                card::screens(cards)
            }
            OutputChoice::Auto if main.wall().is_some() && !card::known(cards, main).is_empty() => {
                card::known(cards, main)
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
            let is_off = [&self.owner_switches, &self.program_switches]
                .iter()
                .any(|it| it.has_off(&output.name));
            output.power.wanted = match is_ours {
                false => Power::Away,
                true if self.asleep || is_off => Power::Off,
                true => Power::On,
            };
        }
        self.report_power(false);
    }

    /// A frame for screens that are switched off has got as far as it can. It counts as shown, so that a
    /// service that starts at night becomes ready.
    pub(crate) fn note_frame_in_the_dark(&mut self, id: WindowId) {
        let is_dark = self.outputs_of(id).any(|it| it.power.wanted == Power::Off);
        if let Ok(window) = self.window(id)
            && is_dark
            && window.has_picture()
            && window.phase < Phase::Shown
        {
            window.phase = Phase::Shown;
            self.screens_changed = true;
            self.layouts_wanted += u64::from(self.cards.len() > 1);
        }
    }
}
