//! Takes scanout's input to the surface that it is meant for.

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

/// As scanout repeats keys. Wayland clients do that themselves.
const REPEAT_DELAY_MS: i32 = 500;
const REPEATS_A_SECOND: i32 = 30;
/// XKB numbers the keys from here.
const FIRST_KEYCODE: u32 = 8;
const WHEEL_CLICK: f64 = 15.0;

fn time() -> u32 {
    now().as_millis() as u32
}

impl State {
    /// Compiling the keymap is most of our start, so it waits until the first picture has landed.
    /// Returns whether that was now.
    pub(crate) fn offer_keyboard(&mut self) -> bool {
        let is_due = self.pacer.has_shown_a_frame;
        // xkbcommon opens the layout's files, so a shortage of descriptors is waited out.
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

    /// The innermost menu has the keyboard, or else the topmost window.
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
        // Modifiers and locks count even before there is a window.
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
        // Before a button too, since another surface may have come under the pointer.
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
            // Wayland cancels all fingers at once, and Smithay only those that have just moved.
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

    /// A client closes its menus itself, unless the press was on nothing of its own.
    fn dismiss_menus(&mut self, pressed: Option<&WlSurface>) {
        let is_its_own =
            |menu: &WlSurface| pressed.is_some_and(|it| it.id().same_client_as(&menu.id()));
        while let Some(menu) = self.grabs.pop_if(|it| !is_its_own(it.wl_surface())) {
            menu.send_popup_done();
        }
    }
}
