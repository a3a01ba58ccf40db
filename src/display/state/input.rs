//! Finds the window that an input event belongs to, and queues the event.

use std::sync::Arc;

use super::State;
use crate::input::TimedEvent;
use crate::sys::clock::Time;
use crate::sys::sort::SortShort;
use crate::{Event, InputEvent, TouchPhase, input};

impl State {
    /// The screens for the input router: the first output of each window, and then the mirrors.
    pub(crate) fn input_screens(&self) -> Vec<input::Screen> {
        let screens = self.windows.iter().flat_map(|window| {
            let outputs = self.outputs_of(window.id).enumerate();
            outputs.map(|(index, output)| input::Screen {
                output: Arc::clone(&output.name),
                internal: output.internal,
                mirror: index > 0,
                mode: output.mode.size(),
                projection: output.view.projection(window.size()),
                surface: window.size(),
            })
        });
        let mut screens: Vec<input::Screen> = screens.collect();
        screens.sort_short_by_key(|screen| screen.mirror);
        screens
    }

    /// Delivers an event as if its device were on the first window's screen.
    pub(crate) fn inject(&mut self, timed: TimedEvent, now: Time) {
        use InputEvent::{DeviceAdded, DeviceRemoved, Key};
        let has_position = !matches!(
            timed.event,
            Key(_) | DeviceAdded { .. } | DeviceRemoved { .. }
        );
        let first = self.windows.first().filter(|_| has_position);
        self.deliver(first.map(|window| Arc::clone(&window.output)), timed, now);
    }

    pub(crate) fn deliver(&mut self, screen: Option<Arc<str>>, timed: TimedEvent, now: Time) {
        let TimedEvent {
            mut event,
            time,
            motion,
        } = timed;
        let is_switched_off = screen.as_ref().is_some_and(|it| self.is_switched_off(it));
        let is_owners = screen
            .as_ref()
            .is_some_and(|it| self.owner_switches.has_off(it));
        let passes = (self.dark_filter).passes(&event, self.asleep || is_switched_off);
        if !matches!(
            event,
            InputEvent::DeviceAdded { .. } | InputEvent::DeviceRemoved { .. }
        ) {
            self.reset_idle(now);
        }
        // A mirror's input belongs to its window, on whichever screen it happened.
        let shown = (self.outputs.iter()).find(|it| Some(&it.name) == screen.as_ref());
        let window = self.windows.iter().find(|window| match shown {
            Some(shown) => shown.window == window.id,
            None => Some(&window.output) == screen.as_ref(),
        });
        let output = window.map(|it| Arc::clone(&it.output)).or(screen);
        let window = window.map(|window| window.id);
        let motion = motion.unwrap_or_else(|| self.motion_to(&event));
        let (window, output) = match self.confine(window, &mut event) {
            Some((window, output)) => (Some(window), Some(output)),
            None => (window, output),
        };
        self.follow_with_cursor(window, &event, now);

        let mut queue = |event: InputEvent| {
            let output = output.clone();
            self.events.push(Event::Input {
                output,
                window,
                event,
                time,
                motion,
            });
        };
        match event {
            _ if passes => queue(event),
            // A program that has darkened its own screen may be waiting for a touch to light it.
            InputEvent::Touch(mut touch)
                if touch.phase == TouchPhase::Down && is_switched_off && !is_owners =>
            {
                queue(InputEvent::Touch(touch));
                touch.phase = TouchPhase::Cancelled;
                queue(InputEvent::Touch(touch));
            }
            _ => {}
        }
    }
}
