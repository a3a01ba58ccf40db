//! Key codes from linux/input-event-codes.h.

use std::ops::RangeInclusive;

pub(super) const KEY_C: u32 = 46;
pub(super) const CTRL_KEYS: [u32; 2] = [29, 97];
pub(super) const ALT_KEYS: [u32; 2] = [56, 100];
/// F1 to F12.
pub(super) const FUNCTION_KEYS: [u32; 12] = [59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88];

/// Esc to Delete: the keys that a console's keymap gives a meaning. Volume and power keys have
/// higher codes.
pub(super) const TYPING: RangeInclusive<u32> = 1..=111;
/// Esc to S. udev calls a device that has all of these a keyboard.
pub(super) const FIRST_ROWS: RangeInclusive<u32> = 1..=31;
/// SysRq, which the kernel acts on, then logind's Power, Sleep, Suspend, Power2 and Restart.
pub(super) const SYSTEM: [u32; 6] = [99, 116, 142, 205, 0x164, 0x198];
