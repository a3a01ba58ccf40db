//! Takes input to the right window, its cursor and the event queue.

use std::sync::Arc;

use super::State;
use crate::clock::Time;
use crate::display::canvas::Canvas;
use crate::{Event, InputEvent, input};

impl State {
    /// The screens as libinput needs them: each window's first, then the copies of a mirror.
    pub(in crate::display) fn input_screens(&self) -> Vec<input::Screen> {
        let screens = self.canvases.iter().flat_map(|canvas| {
            canvas
                .heads
                .iter()
                .enumerate()
                .map(|(index, head)| input::Screen {
                    output: Arc::clone(&head.output),
                    internal: head.internal,
                    mirror: index > 0,
                    mode: head.mode().size(),
                    projection: head.projection(canvas.size(), canvas.size()),
                    surface: canvas.size(),
                })
        });
        let mut screens: Vec<input::Screen> = screens.collect();
        screens.sort_by_key(|screen| screen.mirror);
        screens
    }

    /// Delivers an event as if its device were on the first window's screen.
    pub(in crate::display) fn inject(&mut self, event: InputEvent, now: Time) {
        use InputEvent::{DeviceAdded, DeviceRemoved, Key};
        let has_position = !matches!(event, Key(_) | DeviceAdded { .. } | DeviceRemoved { .. });
        let output = self
            .canvases
            .first()
            .filter(|_| has_position)
            .map(|canvas| Arc::clone(&canvas.output));
        self.deliver(output, event, now);
    }

    pub(in crate::display) fn deliver(
        &mut self,
        output: Option<Arc<str>>,
        event: InputEvent,
        now: Time,
    ) {
        let from_a_person = !matches!(
            event,
            InputEvent::DeviceAdded { .. } | InputEvent::DeviceRemoved { .. }
        );
        let passes = self
            .wake_filter
            .passes(&event, self.asleep && from_a_person);
        if from_a_person {
            self.stir(now);
        }
        let shows = |canvas: &&mut Canvas| {
            canvas
                .heads
                .iter()
                .any(|head| Some(&head.output) == output.as_ref())
        };
        let canvas = self.canvases.iter_mut().find(shows);
        // A mirror's input belongs to its window, on whichever screen it happened.
        let output = canvas
            .as_ref()
            .map(|canvas| Arc::clone(&canvas.output))
            .or(output);
        if let (Some(canvas), &InputEvent::PointerMoved { x, y }) = (canvas, &event) {
            canvas.move_cursor(x as i32, y as i32);
            let id = canvas.id;
            self.canvases
                .iter_mut()
                .for_each(|canvas| canvas.set_pointer_away(canvas.id != id));
        }
        if passes {
            self.context.events.push(Event::Input { output, event });
        }
    }
}
