//! Finds the window that an input event belongs to, moves its cursor and queues the event.

use std::sync::Arc;

use super::State;
use crate::input::TimedEvent;
use crate::sys::clock::Time;
use crate::{Event, InputEvent, input};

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
        screens.sort_by_key(|screen| screen.mirror);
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

    pub(crate) fn deliver(&mut self, output: Option<Arc<str>>, timed: TimedEvent, now: Time) {
        let TimedEvent { event, time } = timed;
        let from_a_person = !matches!(
            event,
            InputEvent::DeviceAdded { .. } | InputEvent::DeviceRemoved { .. }
        );
        let passes = (self.wake_filter).passes(&event, self.asleep && from_a_person);
        if from_a_person {
            self.reset_idle(now);
        }
        // A mirror's input belongs to its window, on whichever screen it happened.
        let shown = (self.outputs.iter()).find(|it| Some(&it.name) == output.as_ref());
        let window = self.windows.iter().find(|window| match shown {
            Some(shown) => shown.window == window.id,
            None => Some(&window.output) == output.as_ref(),
        });
        let output = window.map(|it| Arc::clone(&it.output)).or(output);
        let window = window.map(|window| window.id);
        if let (Some(id), &InputEvent::PointerMoved { x, y }) = (window, &event) {
            for index in 0..self.windows.len() {
                let window = &mut self.windows[index];
                let (other, away) = (window.id, window.id != id);
                if !away {
                    window.pointer = Some((x as i32, y as i32));
                }
                if !(std::mem::replace(&mut window.pointer_away, away) && away) {
                    self.move_cursor(other, false);
                }
            }
        }
        if passes {
            self.events.push(Event::Input {
                output,
                window,
                event,
                time,
            });
        }
    }
}
