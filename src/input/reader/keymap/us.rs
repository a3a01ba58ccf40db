//! The US layout, without xkbcommon. The keysyms are X11's.

use super::interface::{Keymap, Stroke};
use crate::input::Modifiers;
use crate::input::reader::keys::KEY_C;

/// The code of each row's first key, and what the row's keys type without Shift and with it.
const ROWS: [(u32, &[u8], &[u8]); 5] = [
    (2, b"1234567890-=", b"!@#$%^&*()_+"),
    (16, b"qwertyuiop[]", b"QWERTYUIOP{}"),
    (30, b"asdfghjkl;'`", b"ASDFGHJKL:\"~"),
    (43, b"\\zxcvbnm,./", b"|ZXCVBNM<>?"),
    (57, b" ", b" "),
];

/// Each keypad key's code, its character, and its keysym while Num Lock is off. The keysym of a
/// keypad's character is [`KEYPAD_BASE`] plus the character.
const KEYPAD: [(u32, u8, Option<u32>); 15] = [
    (55, b'*', None),
    (71, b'7', Some(0xff95)),
    (72, b'8', Some(0xff97)),
    (73, b'9', Some(0xff9a)),
    (74, b'-', None),
    (75, b'4', Some(0xff96)),
    (76, b'5', Some(0xff9d)),
    (77, b'6', Some(0xff98)),
    (78, b'+', None),
    (79, b'1', Some(0xff9c)),
    (80, b'2', Some(0xff99)),
    (81, b'3', Some(0xff9b)),
    (82, b'0', Some(0xff9e)),
    (83, b'.', Some(0xff9f)),
    (98, b'/', None),
];
const KEYPAD_BASE: u32 = 0xff80;

/// The code and keysym of each modifier key.
const MODIFIERS: [(u32, u32, Modifiers); 10] = [
    (29, 0xffe3, Modifiers::CTRL),
    (42, 0xffe1, Modifiers::SHIFT),
    (54, 0xffe2, Modifiers::SHIFT),
    (56, 0xffe9, Modifiers::ALT),
    (58, 0xffe5, Modifiers::CAPS_LOCK),
    (69, 0xff7f, Modifiers::NUM_LOCK),
    (97, 0xffe4, Modifiers::CTRL),
    (100, 0xffea, Modifiers::ALT),
    (125, 0xffeb, Modifiers::LOGO),
    (126, 0xffec, Modifiers::LOGO),
];

/// The keysym of a key that types no text, or 0 if the key has none here.
fn function_keysym(code: u32, is_shifted: bool) -> u32 {
    match code {
        1 => 0xff1b,                   // Escape
        14 => 0xff08,                  // BackSpace
        15 if is_shifted => 0xfe20,    // ISO_Left_Tab
        15 => 0xff09,                  // Tab
        28 => 0xff0d,                  // Return
        59..=68 => 0xffbe + code - 59, // F1 to F10
        87 | 88 => 0xffc8 + code - 87, // F11 and F12
        96 => 0xff8d,                  // KP_Enter
        102 => 0xff50,                 // Home
        103 => 0xff52,                 // Up
        104 => 0xff55,                 // Page_Up
        105 => 0xff51,                 // Left
        106 => 0xff53,                 // Right
        107 => 0xff57,                 // End
        108 => 0xff54,                 // Down
        109 => 0xff56,                 // Page_Down
        110 => 0xff63,                 // Insert
        111 => 0xffff,                 // Delete
        113 => 0x1008_ff12,            // XF86AudioMute
        114 => 0x1008_ff11,            // XF86AudioLowerVolume
        115 => 0x1008_ff13,            // XF86AudioRaiseVolume
        116 => 0x1008_ff2a,            // XF86PowerOff
        127 => 0xff67,                 // Menu
        _ => modifier_key(code).map_or(0, |(keysym, _)| keysym),
    }
}

fn modifier_key(code: u32) -> Option<(u32, Modifiers)> {
    let key = MODIFIERS.iter().find(|key| key.0 == code)?;
    Some((key.1, key.2))
}

#[derive(Default)]
pub(in crate::input) struct UsKeymap {
    /// The codes of the modifier keys that are down.
    held: Vec<u32>,
    has_caps_lock: bool,
    /// Num Lock starts on, because a PIN pad has no key to switch it on.
    lacks_num_lock: bool,
}

impl UsKeymap {
    /// The key's keysym, and its character if it has one.
    fn symbol(&self, code: u32) -> (u32, Option<u8>) {
        let is_shifted = self.modifiers().contains(Modifiers::SHIFT);
        for (first, plain, shifted) in ROWS {
            let index = code.wrapping_sub(first) as usize;
            if let Some(key) = plain.get(index) {
                let is_upper = is_shifted != (self.has_caps_lock && key.is_ascii_lowercase());
                let character = if is_upper { shifted[index] } else { *key };
                return (character.into(), Some(character));
            }
        }
        match KEYPAD.into_iter().find(|key| key.0 == code) {
            Some((.., Some(keysym))) if self.lacks_num_lock || is_shifted => (keysym, None),
            Some((_, character, _)) => (KEYPAD_BASE + u32::from(character), Some(character)),
            None => (function_keysym(code, is_shifted), None),
        }
    }
}

impl Keymap for UsKeymap {
    fn modifiers(&self) -> Modifiers {
        let held = self
            .held
            .iter()
            .filter_map(|&code| Some(modifier_key(code)?.1));
        let caps = self.has_caps_lock.then_some(Modifiers::CAPS_LOCK);
        let num = (!self.lacks_num_lock).then_some(Modifiers::NUM_LOCK);
        (held.chain(caps).chain(num)).fold(Modifiers::NONE, |all, one| all | one)
    }

    fn meaning(&self, code: u32) -> (u32, String) {
        let (keysym, character) = self.symbol(code);
        let is_shortcut = self.modifiers().contains(Modifiers::CTRL);
        let text = character.filter(|_| !is_shortcut).map(char::from);
        (keysym, String::from_iter(text))
    }

    fn types_interrupt(&self, code: u32) -> bool {
        code == KEY_C && self.modifiers().contains(Modifiers::CTRL)
    }

    fn press(&mut self, code: u32) -> Stroke {
        let ((keysym, text), modifier) = (self.meaning(code), modifier_key(code));
        match modifier {
            Some((_, Modifiers::CAPS_LOCK)) => self.has_caps_lock ^= true,
            Some((_, Modifiers::NUM_LOCK)) => self.lacks_num_lock ^= true,
            Some(_) => self.held.push(code),
            None => {}
        }
        Stroke {
            keysym,
            text,
            repeats: modifier.is_none(),
            is_modifier: modifier.is_some(),
        }
    }

    fn release(&mut self, code: u32) {
        self.held.retain(|&held| held != code);
    }
}

#[cfg(all(test, feature = "input"))]
mod tests {
    use super::*;
    use crate::input::KeyboardLayout;
    use crate::input::reader::keymap::xkb::XkbKeymap;

    #[test]
    fn every_key_means_what_it_does_in_xkbcommons_us_layout() {
        const SHIFT: u32 = 42;
        let (caps_lock, num_lock) = (58, 69);
        for (tapped, held) in [
            (None, None),
            (None, Some(SHIFT)),
            (None, Some(29)),
            (Some(caps_lock), None),
            (Some(caps_lock), Some(SHIFT)),
            (Some(num_lock), None),
        ] {
            let reference = XkbKeymap::new(&KeyboardLayout::named("us")).unwrap();
            let mut both: [Box<dyn Keymap>; 2] =
                [Box::new(UsKeymap::default()), Box::new(reference)];
            for keymap in &mut both {
                tapped.inspect(|&code| (keymap.press(code), keymap.release(code)).1);
                held.map(|code| keymap.press(code));
            }
            let [ours, reference] = &both;
            assert_eq!(ours.modifiers(), reference.modifiers());
            let known = (0..256).filter(|&code| ours.meaning(code).0 != 0);
            // With Shift, xkbcommon calls the Alt keys Meta.
            let known = Vec::from_iter(
                known.filter(|code| held != Some(SHIFT) || ![56, 100].contains(code)),
            );
            assert!(known.len() > 100);
            for code in known {
                assert_eq!(
                    ours.meaning(code),
                    reference.meaning(code),
                    "{code} {tapped:?} {held:?}"
                );
            }
        }
    }
}
