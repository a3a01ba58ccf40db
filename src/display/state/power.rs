//! Which screens are lit.

use super::State;
use crate::display::event::Event;
use crate::display::output::Power;
use crate::sys::clock::Time;

impl State {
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

    pub(crate) fn set_asleep(&mut self, asleep: bool) {
        if std::mem::replace(&mut self.asleep, asleep) != asleep {
            self.update_power();
        }
    }

    pub(crate) fn set_paused(&mut self, paused: bool, now: Time) {
        match (std::mem::replace(&mut self.paused, paused), paused) {
            (false, true) => self.events.push(Event::Paused),
            (true, false) => {
                self.events.push(Event::Resumed);
                self.reset_idle(now);
            }
            _ => {}
        }
    }

    pub(crate) fn update_power(&mut self) {
        self.screens_changed = true;
        for output in &mut self.outputs {
            let is_ours = (self.cards.iter()).any(|card| card.id == output.card && card.master);
            output.wanted_power = match is_ours {
                false => Power::Away,
                true if self.asleep || self.switched_off.contains(&output.name) => Power::Off,
                true => Power::On,
            };
        }
    }
}
