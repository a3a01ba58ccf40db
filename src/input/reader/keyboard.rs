//! Treats all keyboards as one, and makes key events, repeats and the console's shortcuts.

use std::time::Duration;

use super::keymap::{Keymap, LoadKeymap, UsKeymap};
use super::keys::FUNCTION_KEYS;
use crate::input::{Action, InputEvent, KeyEvent, KeyState, Modifiers, TimedEvent};
use crate::sys::clock::Time;
use crate::sys::spare::has_spare_descriptors;

const REPEAT_DELAY: Duration = Duration::from_millis(500);
const REPEAT_INTERVAL: Duration = Duration::from_millis(33);

pub(super) struct Keyboard {
    /// Loads the system's keymap at the first key press, which most signs never get. `None` afterwards.
    load: Option<LoadKeymap>,
    /// The built-in layout until the system's has been loaded.
    keymap: Box<dyn Keymap>,
    console_keys: bool,
    /// The code of each key whose press was delivered, with the keysym that the press had.
    down: Vec<(u32, u32)>,
    /// The key that repeats, and when its next repeat is due.
    repeating: Option<(u32, Time)>,
}

impl Keyboard {
    pub(super) fn new(load: LoadKeymap, console_keys: bool) -> Self {
        Self {
            load: Some(load),
            keymap: Box::new(UsKeymap::default()),
            console_keys,
            down: Vec::new(),
            repeating: None,
        }
    }

    /// Loads the keymap, unless the process is short of descriptors for its files.
    fn load_keymap(&mut self) {
        if let Some(load) = self
            .load
            .take_if(|_| self.down.is_empty() && has_spare_descriptors())
        {
            self.keymap = load();
        }
    }

    pub(super) fn locks(&self) -> Modifiers {
        let locks = Modifiers::CAPS_LOCK | Modifiers::NUM_LOCK;
        Modifiers::from_bits(self.keymap.modifiers().bits() & locks.bits())
    }

    /// The key went down at `time`. The repeat delay counts from `now`, so that a press which is
    /// read late does not repeat before its release has been read.
    pub(super) fn press(&mut self, code: u32, time: Time, now: Time, out: &mut Vec<Action>) {
        self.load_keymap();
        let modifiers = self.keymap.modifiers();
        if self.console_keys
            && modifiers.contains(Modifiers::CTRL | Modifiers::ALT)
            && let Some(index) = FUNCTION_KEYS.iter().position(|&key| key == code)
        {
            out.push(Action::SwitchVt(index as u32 + 1));
            return;
        }

        let mut event = KeyEvent::new(code, KeyState::Pressed).with_modifiers(modifiers);
        let interrupts = self.keymap.types_interrupt(code);
        let stroke = self.keymap.press(code);
        // While the system's layout cannot be loaded, the built-in one might type wrong letters.
        if self.load.is_none() {
            (event.keysym, event.text) = (stroke.keysym, stroke.text);
            if stroke.repeats {
                self.repeating = Some((code, now + REPEAT_DELAY));
            } else if !stroke.is_modifier {
                self.repeating = None;
            }
        }
        self.down.push((code, event.keysym));
        out.push(deliver(event, time));
        if interrupts && self.console_keys {
            out.push(Action::Interrupt);
        }
    }

    pub(super) fn release(&mut self, code: u32, time: Time, out: &mut Vec<Action>) {
        let Some(index) = self.down.iter().position(|&(down, _)| down == code) else {
            return;
        };
        let event = KeyEvent::new(code, KeyState::Released).with_modifiers(self.keymap.modifiers());
        let (_, keysym) = self.down.remove(index);
        self.repeating.take_if(|(repeating, _)| *repeating == code);
        self.keymap.release(code);
        out.push(deliver(event.with_keysym(keysym), time));
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.repeating.map(|(_, due)| due)
    }

    /// Repeats the held key if a repeat is due. A late call gives one repeat, and not all that were
    /// missed.
    pub(super) fn repeat(&mut self, now: Time, out: &mut Vec<Action>) {
        let (Some((code, due)), keymap) = (&mut self.repeating, &self.keymap) else {
            return;
        };
        if *due <= now {
            *due = now + REPEAT_INTERVAL;
            let (keysym, text) = keymap.meaning(*code);
            let event = KeyEvent::new(*code, KeyState::Repeated).with_modifiers(keymap.modifiers());
            out.push(deliver(event.with_keysym(keysym).with_text(text), now));
        }
    }
}

fn deliver(key: KeyEvent, time: Time) -> Action {
    let event = InputEvent::Key(key);
    Action::Deliver {
        output: None,
        event: TimedEvent::new(event, time),
    }
}

#[cfg(all(test, feature = "input"))]
mod tests;
