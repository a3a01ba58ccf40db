//! The interface that xkbcommon's keymap and the built-in one share.

use crate::input::Modifiers;

/// The result of a key press.
pub(in crate::input) struct Stroke {
    pub keysym: u32,
    pub text: String,
    pub repeats: bool,
    pub is_modifier: bool,
}

/// A layout, with the state of its modifiers. A `code` is the kernel's.
pub(in crate::input) trait Keymap {
    fn modifiers(&self) -> Modifiers;

    /// The key's symbol and text under the present modifiers.
    fn meaning(&self, code: u32) -> (u32, String);

    /// Whether a terminal would take this key for Ctrl+C.
    fn types_interrupt(&self, code: u32) -> bool;

    fn press(&mut self, code: u32) -> Stroke;

    fn release(&mut self, code: u32);
}
