//! Which screens are there, and which of them are lit.

use std::sync::Arc;

use super::{Context, State};
use crate::clock::Time;
use crate::device::Topology;
use crate::display::card::Card;
use crate::display::event::{Event, EventQueue};
use crate::display::head::Light;
use crate::{Error, Result};

impl State {
    pub(super) fn sleep_time(&self) -> Option<Time> {
        self.last_input.checked_add(
            self.idle_timeout
                .filter(|_| !self.asleep && self.context.active)?,
        )
    }

    /// Restarts the idle timeout, and wakes the screens if it had run out.
    pub(in crate::display) fn stir(&mut self, now: Time) {
        self.last_input = now;
        self.set_asleep(false);
    }

    pub(super) fn set_asleep(&mut self, asleep: bool) {
        if std::mem::replace(&mut self.asleep, asleep) != asleep {
            self.update_lights();
        }
    }

    pub(in crate::display) fn set_active(&mut self, active: bool) {
        if std::mem::replace(&mut self.context.active, active) != active {
            self.context.events.push(if active {
                Event::Resumed
            } else {
                Event::Paused
            });
            self.update_lights();
        }
    }

    pub(in crate::display) fn update_lights(&mut self) {
        self.news = true;
        let Some(card) = &mut self.context.card else {
            return;
        };
        for head in self
            .canvases
            .iter_mut()
            .flat_map(|canvas| &mut canvas.heads)
        {
            let off = self.asleep || self.switched_off.contains(&head.output);
            head.set_light(
                card,
                match self.context.active {
                    false => Light::Away,
                    true if off => Light::Off,
                    true => Light::On,
                },
            );
        }
    }

    /// For when the hardware may have forgotten its state.
    pub(in crate::display) fn set_modes_again(&mut self) {
        for head in self
            .canvases
            .iter_mut()
            .flat_map(|canvas| &mut canvas.heads)
        {
            head.set_mode(head.mode());
        }
    }

    /// Looks at the connectors again. Returns false if the card has gone.
    pub(in crate::display) fn probe(&mut self) -> Result<bool> {
        let Some(card) = self
            .context
            .card
            .as_mut()
            .filter(|card| card.device.is_present())
        else {
            return Ok(false);
        };
        let new = match card.device.probe() {
            Ok(new) => new,
            Err(_) if !card.device.is_present() => return Ok(false),
            Err(cause) => return Err(Error::io(format!("probe {}", card.name()), cause)),
        };
        let old = std::mem::replace(&mut card.topology, new);
        report_screens(&old, &card.topology, &mut self.context.events);
        for head in self
            .canvases
            .iter_mut()
            .flat_map(|canvas| &mut canvas.heads)
        {
            let edid = |topology: &Topology| topology.named(&head.output).map(|c| c.edid.clone());
            if edid(&old) != edid(&card.topology) {
                // Another screen, swapped in between two looks.
                head.set_mode(head.mode());
            }
        }
        Ok(true)
    }

    /// Moves to another card, or to none. Returns the old one.
    pub(in crate::display) fn replace_card(&mut self, new: Option<Card>) -> Option<Card> {
        for canvas in &mut self.canvases {
            canvas.lose_card(&mut self.context);
        }
        let old = std::mem::replace(&mut self.context.card, new);
        let Context { card, events, .. } = &mut self.context;
        let none = Topology::default();
        report_screens(
            old.as_ref().map_or(&none, |card| &card.topology),
            &none,
            events,
        );
        report_screens(
            &none,
            card.as_ref().map_or(&none, |card| &card.topology),
            events,
        );
        self.news = true;
        old
    }
}

fn report_screens(old: &Topology, new: &Topology, events: &mut EventQueue) {
    let only_in = |these: &Topology, those: &Topology| -> Vec<Arc<str>> {
        let screens = these.connectors.iter().filter(|c| c.has_screen());
        screens
            .filter(|c| !those.named(&c.name).is_some_and(|c| c.has_screen()))
            .map(|c| Arc::clone(&c.name))
            .collect()
    };
    only_in(old, new)
        .into_iter()
        .for_each(|output| events.push(Event::OutputRemoved { output }));
    only_in(new, old)
        .into_iter()
        .for_each(|output| events.push(Event::OutputAdded { output }));
}
