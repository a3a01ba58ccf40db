//! The pointer: motion, buttons and scrolling.

use std::time::Duration;

use scanout::Button;
use smithay::backend::input::{Axis, AxisSource, ButtonState};
use smithay::input::pointer::{
    AxisFrame, ButtonEvent, MotionEvent, PointerHandle, RelativeMotionEvent,
};
use smithay::utils::SERIAL_COUNTER;

use crate::clock::{milliseconds, now};
use crate::state::State;
use crate::surface::Position;

/// The scroll distance that scanout reports for one click of a wheel.
const WHEEL_CLICK: f64 = 15.0;

impl State {
    pub(crate) fn wl_pointer(&self) -> PointerHandle<Self> {
        self.seat
            .get_pointer()
            .expect("the seat is made with a pointer")
    }

    pub(super) fn mouse_moved(&mut self, place: (f64, f64), motion: (f64, f64), time: Duration) {
        if self.constraint_allows(place) {
            self.pointer.place = Some(place);
        }
        self.send_motion(time);
        let (pointer, delta) = (
            self.wl_pointer(),
            Position::from(motion).downscale(self.screen.scene.scale),
        );
        if motion != (0.0, 0.0) {
            // scanout reports only the accelerated distance.
            let event = RelativeMotionEvent {
                delta,
                delta_unaccel: delta,
                utime: time.as_micros() as u64,
            };
            let under = self.pointer.told.clone().and_then(|(_, under)| under);
            pointer.relative_motion(self, under, &event);
        }
        pointer.frame(self);
        self.update_constraint();
    }

    /// Moves the pointer to a place on the screen.
    pub(super) fn point_at(&mut self, place: (f64, f64), time: Duration) {
        self.pointer.place = Some(place);
        if self.send_motion(time) {
            self.wl_pointer().frame(self);
        }
    }

    /// Tells clients of a change in what lies under a pointer that has not moved.
    pub(crate) fn repoint(&mut self) {
        if let Some(place) = self.pointer.place {
            self.point_at(place, now());
        }
        self.update_constraint();
    }

    /// Tells clients where the pointer is, unless they know. Returns whether they were told.
    fn send_motion(&mut self, time: Duration) -> bool {
        let Some(place) = self.pointer.place else {
            return false;
        };
        let location = self.screen.scene.position(place);
        let under = self.screen.scene.surface_at(location, &self.surfaces);
        let news = Some((location, under.clone()));
        if self.pointer.told == news {
            return false;
        }
        self.pointer.told = news;
        let (serial, time) = (SERIAL_COUNTER.next_serial(), milliseconds(time));
        self.wl_pointer().motion(
            self,
            under,
            &MotionEvent {
                location,
                serial,
                time,
            },
        );
        self.drag_to(location);
        true
    }

    pub(crate) fn click(&mut self, button: Button, is_pressed: bool, time: Duration) {
        let pointer = self.wl_pointer();
        if is_pressed && !pointer.is_grabbed() {
            self.press_on(pointer.current_focus().as_ref());
        }
        let event = ButtonEvent {
            serial: SERIAL_COUNTER.next_serial(),
            time: milliseconds(time),
            button: button.0,
            state: if is_pressed {
                ButtonState::Pressed
            } else {
                ButtonState::Released
            },
        };
        pointer.button(self, &event);
        pointer.frame(self);
        // A drag keeps the focus on its surface, but may have ended over another.
        let told = self
            .pointer
            .told
            .as_ref()
            .and_then(|(_, under)| under.as_ref());
        if !pointer.is_grabbed() && pointer.current_focus().as_ref() != told.map(|(it, _)| it) {
            self.pointer.told = None;
            self.repoint();
        }
    }

    pub(super) fn scroll(&mut self, dx: f64, dy: f64, time: Duration) {
        let mut frame = AxisFrame::new(milliseconds(time)).source(AxisSource::Wheel);
        for (axis, distance) in [(Axis::Horizontal, dx), (Axis::Vertical, dy)] {
            if distance != 0.0 {
                let steps = (distance / WHEEL_CLICK * 120.0).round() as i32;
                frame = frame.value(axis, distance).v120(axis, steps);
            }
        }
        let pointer = self.wl_pointer();
        pointer.axis(self, frame);
        pointer.frame(self);
    }

    /// Notes where the pointer or a finger is, and takes the icon of a drag there.
    pub(super) fn drag_to(&mut self, position: Position) {
        self.pointer.drag_position = position;
        self.is_rearranged |= self.pointer.drag_icon.is_some();
    }
}
