//! Works out which keys give a symbol on the system's layout. The key codes must be right, because a
//! Wayland client is sent only the codes.

use super::keymap::{self, Keymap};
use crate::input::{KeyEvent, KeyState, Modifiers};
use crate::{Error, Result};

/// A Unicode character's keysym is this number plus the character's.
pub const UNICODE_KEYSYMS: u32 = 0x0100_0000;
const DEAD_KEYSYMS: std::ops::RangeInclusive<u32> = 0xfe50..=0xfe93;

const SHIFT: u32 = 42;
const ALT_GR: u32 = 100;
/// The code of a key for each modifier that a shortcut can hold.
const MODIFIER_KEYS: [(Modifiers, u32); 4] = [
    (Modifiers::CTRL, 29),
    (Modifiers::ALT, 56),
    (Modifiers::LOGO, 125),
    (Modifiers::SHIFT, SHIFT),
];
/// The keys to hold for each level of a layout.
const LEVELS: [&[u32]; 4] = [&[], &[SHIFT], &[ALT_GR], &[SHIFT, ALT_GR]];
const KEYPAD_STAR: u32 = 55;
const KEYPAD: std::ops::RangeInclusive<u32> = 71..=83;

/// A key, with what the key means while the keys of `level` are held.
struct Chord {
    level: &'static [u32],
    code: u32,
    keysym: u32,
    text: String,
}

pub(crate) struct Typist {
    keymap: Box<dyn Keymap>,
    /// Every chord of the layout, with the keypad's last.
    chords: Vec<Chord>,
}

impl Typist {
    pub(crate) fn of_system() -> Self {
        Self::new(keymap::of_system())
    }

    fn new(mut keymap: Box<dyn Keymap>) -> Self {
        let mut chords = Vec::new();
        for wants_main_block in [true, false] {
            for level in LEVELS {
                level.iter().for_each(|&code| drop(keymap.press(code)));
                for code in 1..256 {
                    if wants_main_block
                        == (code < 96 && code != KEYPAD_STAR && !KEYPAD.contains(&code))
                    {
                        let (keysym, text) = keymap.meaning(code);
                        chords.push(Chord {
                            level,
                            code,
                            keysym,
                            text,
                        });
                    }
                }
                level.iter().for_each(|&code| keymap.release(code));
            }
        }
        Self { keymap, chords }
    }

    /// Adds the events of pressing `keysym`, with the [`Modifiers`] that have the bits `modifiers`.
    pub(crate) fn strike(
        &mut self,
        modifiers: u32,
        keysym: u32,
        events: &mut Vec<KeyEvent>,
    ) -> Result<()> {
        let text = String::from_iter(keysym.checked_sub(UNICODE_KEYSYMS).and_then(char::from_u32));
        let is_it = |it: &Chord| it.keysym == keysym || !text.is_empty() && it.text == text;
        let (dead_key, key) = match self.chords.iter().position(is_it) {
            Some(key) => (None, key),
            None => self.compose(&text).ok_or_else(|| {
                Error::Invalid(match text.is_empty() {
                    true => "its keyboard layout lacks that key".into(),
                    false => format!("its keyboard layout has no key for {text:?}"),
                })
            })?,
        };
        dead_key.inspect(|&dead_key| self.play(dead_key, 0, events));
        self.play(key, modifiers, events);
        Ok(())
    }

    /// Finds a dead key and a key after it that together type `text`.
    fn compose(&mut self, text: &str) -> Option<(Option<usize>, usize)> {
        for dead_key in 0..self.chords.len() {
            for key in 0..self.chords.len() {
                if DEAD_KEYSYMS.contains(&self.chords[dead_key].keysym)
                    && !self.chords[key].text.is_empty()
                    && !text.is_empty()
                {
                    let mut events = Vec::new();
                    self.play(dead_key, 0, &mut events);
                    self.play(key, 0, &mut events);
                    if events.iter().any(|it| it.text == text) {
                        return Some((Some(dead_key), key));
                    }
                }
            }
        }
        None
    }

    /// Presses and releases the chord at `index`.
    fn play(&mut self, index: usize, modifiers: u32, events: &mut Vec<KeyEvent>) {
        let Chord { level, code, .. } = self.chords[index];
        let is_wanted = |(modifier, key): &(Modifiers, u32)| {
            modifiers & modifier.bits() != 0 && !level.contains(key)
        };
        let mut codes = Vec::from_iter(MODIFIER_KEYS.into_iter().filter(is_wanted).map(|it| it.1));
        codes.extend(level);
        codes.push(code);
        let first = events.len();
        for &code in &codes {
            let event =
                KeyEvent::new(code, KeyState::Pressed).with_modifiers(self.keymap.modifiers());
            let stroke = self.keymap.press(code);
            events.push(event.with_keysym(stroke.keysym).with_text(stroke.text));
        }
        for press in (first..events.len()).rev() {
            let KeyEvent { code, keysym, .. } = events[press];
            let event =
                KeyEvent::new(code, KeyState::Released).with_modifiers(self.keymap.modifiers());
            events.push(event.with_keysym(keysym));
            self.keymap.release(code);
        }
    }
}

#[cfg(all(test, feature = "input"))]
mod tests {
    use super::*;
    use crate::input::KeyboardLayout;

    fn presses(layout: &str, text: &str) -> Result<(Vec<u32>, String)> {
        let (mut typist, mut events) = (
            Typist::new(keymap::of_layout(&KeyboardLayout::named(layout))),
            Vec::new(),
        );
        text.chars()
            .try_for_each(|it| typist.strike(0, UNICODE_KEYSYMS + u32::from(it), &mut events))?;
        events.retain(|it| it.state == KeyState::Pressed);
        Ok((
            events.iter().map(|it| it.code).collect(),
            events.iter().map(|it| &*it.text).collect(),
        ))
    }

    #[test]
    fn text_is_typed_with_the_layouts_own_keys() {
        assert_eq!(
            presses("us", "z*1").unwrap(),
            (vec![44, SHIFT, 9, 2], "z*1".into())
        );
        assert_eq!(
            presses("de", "z@é").unwrap(),
            (vec![21, ALT_GR, 16, 13, 18], "z@é".into())
        );
        assert!(
            presses("us", "aж")
                .unwrap_err()
                .to_string()
                .contains("no key for \"ж\"")
        );
    }
}
