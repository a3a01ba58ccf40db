//! The keyboard: its keymap, its focus and its keys.

use std::time::Duration;

use scanout::{KeyEvent, KeyState, KeyboardLayout};
use smithay::backend::input;
use smithay::input::keyboard::{FilterResult, ModifiersState, XkbConfig};
use smithay::utils::SERIAL_COUNTER;

use crate::clock::milliseconds;
use crate::state::State;

/// Wayland clients repeat keys themselves. They are given the delay and rate that scanout uses.
pub(crate) const REPEAT_DELAY_MS: i32 = 500;
pub(crate) const REPEATS_A_SECOND: i32 = 30;
/// An XKB keycode is the evdev code plus this offset.
const FIRST_KEYCODE: u32 = 8;

impl State {
    /// Adds the keyboard to the seat, once the first frame has been shown. It waits until then
    /// because compiling the keymap takes most of the server's start-up time. Returns whether this
    /// call made the attempt, in which case clients have new events to be flushed.
    pub(crate) fn offer_keyboard(&mut self) -> bool {
        let is_due = self.screen.pacer.has_flipped() || self.is_keyboard_urgent;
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
        if let Some(keyboard) = self.seat.get_keyboard() {
            // Num Lock starts on, as it does in scanout, which lights the keyboards' lamps.
            keyboard.set_modifier_state(ModifiersState {
                num_lock: true,
                ..Default::default()
            });
        }
        self.focus_keyboard();
        true
    }

    /// Gives the keyboard focus to the innermost menu, or else to a panel that wants it, or else to the
    /// topmost window.
    pub(crate) fn focus_keyboard(&mut self) {
        let Some(keyboard) = self.seat.get_keyboard() else {
            return;
        };
        let mut menus = self.shell.grabs.iter().rev().map(|it| it.wl_surface());
        let focus = (menus.find(|it| self.screen.scene.shows(it)).cloned())
            .or_else(|| self.panel_with_keyboard())
            .or_else(|| self.screen.scene.active.clone());
        if keyboard.current_focus() != focus {
            keyboard.set_focus(self, focus.clone(), SERIAL_COUNTER.next_serial());
            self.focus_text_inputs(focus);
        }
    }

    pub(super) fn key(&mut self, key: &KeyEvent, time: Duration) {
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
            keyboard.input(
                self,
                code.into(),
                state,
                serial,
                milliseconds(time),
                |server, modifiers, _| match server
                    .typing
                    .offer_key(key.code, state, modifiers, time)
                {
                    true => FilterResult::Intercept(()),
                    false => FilterResult::Forward,
                },
            );
        }
    }
}
