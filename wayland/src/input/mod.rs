//! Delivers scanout's input events to the clients' surfaces.

mod constraint;
mod cursor;
mod keyboard;
mod pointer;
mod touch;
mod visit;

use std::time::Duration;

use scanout::InputEvent;

use crate::state::State;

pub(crate) use cursor::first_cursor;
pub(crate) use keyboard::{REPEAT_DELAY_MS, REPEATS_A_SECOND};

impl State {
    pub(crate) fn deliver(&mut self, event: InputEvent, time: Duration, motion: (f64, f64)) {
        self.settle();
        match event {
            InputEvent::Key(_)
            | InputEvent::Touch(_)
            | InputEvent::Button { .. }
            | InputEvent::Scroll { .. } => self.note_use(),
            InputEvent::PointerMoved { .. } if self.visit.last_input.is_some() => self.note_use(),
            _ => {}
        }
        match event {
            InputEvent::Key(key) => self.key(&key, time),
            InputEvent::Touch(touch) => self.touch(touch, time),
            InputEvent::PointerMoved { x, y } => self.mouse_moved((x, y), motion, time),
            InputEvent::Button {
                button,
                pressed,
                x,
                y,
            } => {
                // The pointer may never have moved, or a finger may have taken it elsewhere.
                if self.pointer.constraint.is_none() {
                    self.point_at((x, y), time);
                }
                self.click(button, pressed, time);
            }
            InputEvent::Scroll { dx, dy } => self.scroll(dx, dy, time),
            _ => {}
        }
    }
}
