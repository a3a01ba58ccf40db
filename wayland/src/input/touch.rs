//! Touches. For a client that takes none, the first finger works the pointer instead.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use scanout::{Button, TouchEvent, TouchPhase};
use smithay::input::touch::{DownEvent, MotionEvent, TouchDownGrab, TouchHandle, UpEvent};
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::client::ClientState;
use crate::clock::{milliseconds, now};
use crate::state::{Finger, State};
use crate::surface::Position;

/// A place that no surface has. A button that is released there clicks nothing.
const NOWHERE: (f64, f64) = (-10_000.0, -10_000.0);

fn takes_touches(surface: &WlSurface) -> bool {
    (surface.client()).is_some_and(|it| ClientState::of(&it).touch_objects.load(Relaxed) > 0)
}

impl State {
    fn wl_touch(&self) -> TouchHandle<Self> {
        self.seat.get_touch().expect("the seat is made with touch")
    }

    pub(super) fn touch(&mut self, event: TouchEvent, time: Duration) {
        let place = (event.x, event.y);
        let position = self.screen.scene.position(place);
        let known = self.fingers.iter().position(|it| it.id == event.id);
        match (event.phase, known) {
            (TouchPhase::Down, None) => self.land_finger(event.id, place, time),
            (TouchPhase::Moved, Some(index)) if self.fingers[index].is_pointer => {
                self.point_at(place, time)
            }
            (TouchPhase::Moved, Some(index)) => {
                self.fingers[index].position = position;
                self.move_finger(index, time);
                self.wl_touch().frame(self);
                self.drag_to(position);
            }
            (TouchPhase::Up, Some(index)) => self.lift_finger(index, time),
            (TouchPhase::Cancelled, Some(index)) if self.fingers[index].is_pointer => {
                self.point_at(NOWHERE, time);
                self.lift_finger(index, time);
            }
            (TouchPhase::Cancelled, Some(_)) => self.cancel_touches(time),
            _ => {}
        }
    }

    fn land_finger(&mut self, id: u32, place: (f64, f64), time: Duration) {
        let position = self.screen.scene.position(place);
        let target = self.screen.scene.surface_at(position, &self.surfaces);
        let is_pointer = target.as_ref().is_some_and(|(it, _)| !takes_touches(it));
        if is_pointer && self.fingers.iter().any(|it| it.is_pointer) {
            return;
        }
        self.fingers.push(Finger {
            id,
            target: target.clone(),
            position,
            is_pointer,
        });
        if is_pointer {
            self.point_at(place, time);
            // GLFW 3.3 ignores the position in wl_pointer.enter, so a motion must follow.
            self.pointer.told = None;
            self.point_at(place, time);
            return self.click(Button::LEFT, true, time);
        }
        self.press_on(target.as_ref().map(|(surface, _)| surface));
        self.drag_to(position);
        let touch = self.wl_touch();
        // Smithay's grab would send this finger to the first finger's surface.
        if touch.with_grab(|_, grab| grab.is::<TouchDownGrab<Self>>()) == Some(true) {
            touch.unset_grab(self);
        }
        let (slot, serial, time) = (
            Some(id).into(),
            SERIAL_COUNTER.next_serial(),
            milliseconds(time),
        );
        touch.down(
            self,
            target,
            &DownEvent {
                slot,
                location: position,
                serial,
                time,
            },
        );
        touch.frame(self);
    }

    fn move_finger(&mut self, index: usize, time: Duration) {
        let (
            Finger {
                id,
                target,
                position,
                ..
            },
            scene,
        ) = (&self.fingers[index], &self.screen.scene);
        // Smithay measures from where the surface was when the finger landed, but it may have moved.
        let shift = target
            .as_ref()
            .and_then(|(surface, then)| Some(*then - scene.corner_for(surface, *position)?));
        let location: Position = *position + shift.unwrap_or_default();
        let under = scene.surface_at(*position, &self.surfaces);
        let event = MotionEvent {
            slot: Some(*id).into(),
            location,
            time: milliseconds(time),
        };
        self.wl_touch().motion(self, under, &event);
    }

    fn lift_finger(&mut self, index: usize, time: Duration) {
        let finger = self.fingers.remove(index);
        if finger.is_pointer {
            self.click(Button::LEFT, false, time);
            self.pointer.place = None;
        } else {
            let (slot, serial) = (Some(finger.id).into(), SERIAL_COUNTER.next_serial());
            let touch = self.wl_touch();
            touch.up(
                self,
                &UpEvent {
                    slot,
                    serial,
                    time: milliseconds(time),
                },
            );
            touch.frame(self);
        }
    }

    /// In Wayland a cancel ends all touches. Smithay sends it only for touches that have moved
    /// since the last frame, so this moves them all first.
    fn cancel_touches(&mut self, time: Duration) {
        while let Some(index) = self.fingers.iter().position(|it| !it.is_pointer) {
            self.move_finger(index, time);
            self.fingers.remove(index);
        }
        self.wl_touch().cancel(self);
    }

    /// Ends the touches of a surface that is being destroyed, so that its client does not take
    /// their fingers to be down for good.
    pub(crate) fn lift_fingers_from(&mut self, surface: &WlSurface) {
        let is_on_it =
            |finger: &Finger| finger.target.as_ref().is_some_and(|(it, _)| it == surface);
        while let Some(index) = self.fingers.iter().position(is_on_it) {
            self.lift_finger(index, now());
        }
    }
}
