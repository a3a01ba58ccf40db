//! Delivers scanout's input events to the clients' surfaces.

use scanout::{InputEvent, KeyEvent, KeyState, KeyboardLayout, TouchEvent, TouchPhase};
use smithay::backend::input::{self, Axis, AxisSource, ButtonState};
use smithay::input::keyboard::{FilterResult, XkbConfig};
use smithay::input::pointer::{AxisFrame, ButtonEvent, MotionEvent};
use smithay::input::touch;
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::pacer::now;
use crate::scene::Position;
use crate::state::State;

/// Wayland clients repeat keys themselves. They are given the delay and rate that scanout uses.
const REPEAT_DELAY_MS: i32 = 500;
const REPEATS_A_SECOND: i32 = 30;
/// An XKB keycode is the evdev code plus this offset.
const FIRST_KEYCODE: u32 = 8;
/// The scroll distance that scanout reports for one click of a wheel.
const WHEEL_CLICK: f64 = 15.0;

fn time() -> u32 {
    now().as_millis() as u32
}

impl State {
    /// Adds the keyboard to the seat, once the first frame has been shown. It waits until then
    /// because compiling the keymap takes most of the server's start-up time. Returns whether this
    /// call made the attempt, in which case clients have new events to be flushed.
    pub(crate) fn offer_keyboard(&mut self) -> bool {
        let is_due = self.pacer.has_shown_a_frame;
        // xkbcommon opens the layout's files, so wait while descriptors are short.
        if !is_due || self.has_tried_keyboard || !scanout::raw::has_spare_descriptors() {
            return false;
        }
        self.has_tried_keyboard = true;
        let layout = KeyboardLayout::of_system();
        let wanted = XkbConfig {
            rules: &layout.rules,
            model: &layout.model,
            layout: &layout.layout,
            variant: &layout.variant,
            options: Some(layout.options.clone()),
        };
        let us = XkbConfig {
            rules: "evdev",
            model: "pc105",
            layout: "us",
            variant: "basic",
            options: Some(String::new()),
        };
        let mut add = |config| {
            self.seat
                .add_keyboard(config, REPEAT_DELAY_MS, REPEATS_A_SECOND)
        };
        match add(wanted)
            .map(|_| false)
            .or_else(|_| add(us).map(|_| true))
        {
            Ok(false) => {}
            Ok(true) => log::warn!("there is no {layout}; using `us`"),
            Err(_) => log::warn!("there is no keyboard: the system has no layouts (xkb-data)"),
        }
        self.focus_keyboard();
        true
    }

    /// Gives the keyboard focus to the innermost menu, or else to the topmost window.
    pub(crate) fn focus_keyboard(&mut self) {
        let Some(keyboard) = self.seat.get_keyboard() else {
            return;
        };
        let mut menus = self.grabs.iter().rev().map(|it| it.wl_surface());
        let window = self.scene.active.as_ref().map(|it| it.wl_surface());
        let focus = menus.find(|it| self.scene.shows(it)).or(window).cloned();
        if keyboard.current_focus() != focus {
            keyboard.set_focus(self, focus, SERIAL_COUNTER.next_serial());
        }
    }

    pub(crate) fn deliver(&mut self, event: InputEvent) {
        match event {
            InputEvent::Key(key) => self.key(&key),
            InputEvent::Touch(touch) => self.touch(touch),
            other => self.point(other),
        }
    }

    fn key(&mut self, key: &KeyEvent) {
        let state = match key.state {
            KeyState::Pressed => input::KeyState::Pressed,
            KeyState::Released => input::KeyState::Released,
            KeyState::Repeated => return,
        };
        // Track modifiers and lock keys even before there is a window.
        self.offer_keyboard();
        if let Some(keyboard) = self.seat.get_keyboard() {
            let (code, serial) = (
                key.code.saturating_add(FIRST_KEYCODE),
                SERIAL_COUNTER.next_serial(),
            );
            let forward = FilterResult::<()>::Forward;
            keyboard.input(self, code.into(), state, serial, time(), |_, _, _| forward);
        }
    }

    fn point(&mut self, event: InputEvent) {
        let Some(pointer) = self.seat.get_pointer() else {
            return;
        };
        // Send a motion before a button too, because another surface may have come under the
        // pointer.
        if let InputEvent::PointerMoved { x, y } | InputEvent::Button { x, y, .. } = event {
            let (location, serial, time) = (
                self.scene.position(x, y),
                SERIAL_COUNTER.next_serial(),
                time(),
            );
            let under = self.scene.surface_at(location);
            pointer.motion(
                self,
                under,
                &MotionEvent {
                    location,
                    serial,
                    time,
                },
            );
        }
        match event {
            InputEvent::Button {
                button, pressed, ..
            } => {
                if pressed {
                    self.dismiss_menus(pointer.current_focus().as_ref());
                }
                let event = ButtonEvent {
                    serial: SERIAL_COUNTER.next_serial(),
                    time: time(),
                    button: button.0,
                    state: if pressed {
                        ButtonState::Pressed
                    } else {
                        ButtonState::Released
                    },
                };
                pointer.button(self, &event);
            }
            InputEvent::Scroll { dx, dy } => {
                let mut frame = AxisFrame::new(time()).source(AxisSource::Wheel);
                for (axis, distance) in [(Axis::Horizontal, dx), (Axis::Vertical, dy)] {
                    if distance != 0.0 {
                        let steps = (distance / WHEEL_CLICK * 120.0).round() as i32;
                        frame = frame.value(axis, distance).v120(axis, steps);
                    }
                }
                pointer.axis(self, frame);
            }
            InputEvent::PointerMoved { .. } => {}
            _ => return,
        }
        pointer.frame(self);
    }

    fn touch(&mut self, event: TouchEvent) {
        let Some(touch) = self.seat.get_touch() else {
            return;
        };
        let (location, serial, time) = (
            self.scene.position(event.x, event.y),
            SERIAL_COUNTER.next_serial(),
            time(),
        );
        let (slot, under) = (Some(event.id).into(), self.scene.surface_at(location));
        let motion = |id: u32, location: Position| touch::MotionEvent {
            slot: Some(id).into(),
            location,
            time,
        };
        let known = self.touches.iter().position(|(id, _)| *id == event.id);
        match (event.phase, known) {
            (TouchPhase::Down, None) => {
                self.dismiss_menus(under.as_ref().map(|(surface, _)| surface));
                self.touches.push((event.id, location));
                touch.down(
                    self,
                    under,
                    &touch::DownEvent {
                        slot,
                        location,
                        serial,
                        time,
                    },
                );
            }
            (TouchPhase::Moved, Some(index)) => {
                self.touches[index].1 = location;
                touch.motion(self, under, &motion(event.id, location));
            }
            (TouchPhase::Up, Some(index)) => {
                self.touches.remove(index);
                touch.up(self, &touch::UpEvent { slot, serial, time });
            }
            // In Wayland a cancel ends all touches. Smithay sends it only for touches that have
            // moved since the last frame, so move them all first.
            (TouchPhase::Cancelled, Some(_)) => {
                for (id, location) in std::mem::take(&mut self.touches) {
                    touch.motion(self, None, &motion(id, location));
                }
                return touch.cancel(self);
            }
            _ => return,
        }
        touch.frame(self);
    }

    /// Closes the menus of other clients than the owner of `pressed`. A client closes its own menus
    /// when one of its surfaces is pressed.
    fn dismiss_menus(&mut self, pressed: Option<&WlSurface>) {
        let is_its_own =
            |menu: &WlSurface| pressed.is_some_and(|it| it.id().same_client_as(&menu.id()));
        while let Some(menu) = self.grabs.pop_if(|it| !is_its_own(it.wl_surface())) {
            menu.send_popup_done();
        }
    }
}
