//! Converts an XKB layout to a .qmap file, the only keymap that Qt's evdev keyboard handler reads.
//!
//! The format and its numbers are those of `QEvdevKeyboardMap` and `Qt::Key`.

use std::fs::File;
use std::io::Write;
use std::os::fd::IntoRawFd;

use nix::sys::memfd::{MFdFlags, memfd_create};
use xkbcommon::xkb::{self, Keysym};

const MAGIC: u32 = u32::from_be_bytes(*b"QMAP");
const VERSION: u32 = 1;
/// An XKB keycode is the evdev code plus this number.
const FIRST_KEYCODE: u32 = 8;

const SHIFT: u8 = 1;
const ALT_GR: u8 = 2;
const CONTROL: u8 = 4;
const ALT: u8 = 8;

const IS_LETTER: u8 = 2;
const IS_MODIFIER: u8 = 4;
const NO_TEXT: u16 = 0xffff;
const KEYPAD: u32 = 0x2000_0000;
const KEY_F1: u32 = 0x0100_0030;

/// The keys that type no character. Each entry has the keysym, its `Qt::Key`, and the modifier that
/// the key holds down.
const NAMED: [(Keysym, u32, u8); 36] = [
    (Keysym::Escape, 0x0100_0000, 0),
    (Keysym::Tab, 0x0100_0001, 0),
    (Keysym::ISO_Left_Tab, 0x0100_0002, 0),
    (Keysym::BackSpace, 0x0100_0003, 0),
    (Keysym::Return, 0x0100_0004, 0),
    (Keysym::KP_Enter, 0x0100_0005, 0),
    (Keysym::Insert, 0x0100_0006, 0),
    (Keysym::Delete, 0x0100_0007, 0),
    (Keysym::Pause, 0x0100_0008, 0),
    (Keysym::Print, 0x0100_0009, 0),
    (Keysym::Home, 0x0100_0010, 0),
    (Keysym::End, 0x0100_0011, 0),
    (Keysym::Left, 0x0100_0012, 0),
    (Keysym::Up, 0x0100_0013, 0),
    (Keysym::Right, 0x0100_0014, 0),
    (Keysym::Down, 0x0100_0015, 0),
    (Keysym::Page_Up, 0x0100_0016, 0),
    (Keysym::Page_Down, 0x0100_0017, 0),
    (Keysym::Shift_L, 0x0100_0020, SHIFT),
    (Keysym::Shift_R, 0x0100_0020, SHIFT),
    (Keysym::Control_L, 0x0100_0021, CONTROL),
    (Keysym::Control_R, 0x0100_0021, CONTROL),
    (Keysym::Super_L, 0x0100_0022, 0),
    (Keysym::Alt_L, 0x0100_0023, ALT),
    (Keysym::Alt_R, 0x0100_0023, ALT),
    (Keysym::Caps_Lock, 0x0100_0024, 0),
    (Keysym::Num_Lock, 0x0100_0025, 0),
    (Keysym::Scroll_Lock, 0x0100_0026, 0),
    (Keysym::Menu, 0x0100_0055, 0),
    (Keysym::XF86_Back, 0x0100_0061, 0),
    (Keysym::XF86_Forward, 0x0100_0062, 0),
    (Keysym::XF86_AudioLowerVolume, 0x0100_0070, 0),
    (Keysym::XF86_AudioMute, 0x0100_0071, 0),
    (Keysym::XF86_AudioRaiseVolume, 0x0100_0072, 0),
    (Keysym::XF86_AudioPlay, 0x0100_0080, 0),
    (Keysym::ISO_Level3_Shift, 0x0100_1103, ALT_GR),
];

/// One record of the file: what the key `code` gives while `modifiers` are held.
fn record(code: u16, modifiers: u8, keysym: Keysym) -> Option<Vec<u8>> {
    let letter = keysym.key_char();
    let (key, holds) = match NAMED.iter().find(|named| named.0 == keysym) {
        Some(&(_, key, holds)) => (key, holds),
        None if keysym.is_function_key() => (KEY_F1 + keysym.raw() - Keysym::F1.raw(), 0),
        None => {
            let mut capitals = letter?.to_uppercase();
            let capital = capitals.next().filter(|_| capitals.next().is_none());
            (capital.or(letter)?.into(), 0)
        }
    };
    let key = key | if keysym.is_keypad_key() { KEYPAD } else { 0 };
    let text = letter.and_then(|it| u16::try_from(it).ok());
    let flags = match letter {
        _ if holds != 0 => IS_MODIFIER,
        Some(letter) if letter.is_alphabetic() => IS_LETTER,
        _ => 0,
    };
    let fields: [&[u8]; 5] = [
        &code.to_be_bytes(),
        &text.unwrap_or(NO_TEXT).to_be_bytes(),
        &key.to_be_bytes(),
        &[modifiers, flags],
        &u16::from(holds).to_be_bytes(),
    ];
    Some(fields.concat())
}

fn convert(keymap: &xkb::Keymap) -> Vec<u8> {
    let mask = |name: &str, is_held: bool| match is_held {
        true => 1_u32.checked_shl(keymap.mod_get_index(name)).unwrap_or(0),
        false => 0,
    };
    let (mut state, mut records) = (xkb::State::new(keymap), Vec::new());
    for modifiers in [0, SHIFT, ALT_GR, SHIFT | ALT_GR] {
        let held = mask(xkb::MOD_NAME_SHIFT, modifiers & SHIFT != 0)
            | mask("Mod5", modifiers & ALT_GR != 0);
        // Qt itself turns the keypad's digits into arrows while Num Lock is off.
        state.update_mask(held, 0, mask(xkb::MOD_NAME_NUM, true), 0, 0, 0);
        records.extend((1..256).filter_map(|code| {
            let keysym = state.key_get_one_sym((u32::from(code) + FIRST_KEYCODE).into());
            record(code, modifiers, keysym)
        }));
    }
    let header = [MAGIC, VERSION, records.len() as u32, 0].map(u32::to_be_bytes);
    [header.concat(), records.concat()].concat()
}

/// Writes the layout in XKB_DEFAULT_LAYOUT to a .qmap file in memory, and returns the file's path.
/// With `None`, as when that variable names no layout, Qt's built-in US layout applies.
pub(super) fn publish() -> Option<String> {
    scanout::raw::setting("XKB_DEFAULT_LAYOUT")?;
    let context = xkb::Context::new(xkb::CONTEXT_NO_FLAGS);
    if context.get_raw_ptr().is_null() {
        return None;
    }
    let keymap =
        xkb::Keymap::new_from_names(&context, "", "", "", "", None, xkb::COMPILE_NO_FLAGS)?;
    let mut file = File::from(memfd_create("qmap", MFdFlags::MFD_CLOEXEC).ok()?);
    file.write_all(&convert(&keymap)).ok()?;
    // The file stays open, since Qt reads it again for each keyboard that is plugged in.
    Some(format!("/proc/self/fd/{}", file.into_raw_fd()))
}
