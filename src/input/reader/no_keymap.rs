//! Stands in for the keymap in a build without xkbcommon, where keys have codes but no meaning.

use super::keys::Stroke;
use crate::input::{KeyboardLayout, Modifiers};

/// This type has no values, so only `new` can be called.
pub(super) enum Keymap {}

impl Keymap {
    pub(super) fn new(_: &KeyboardLayout) -> Option<Self> {
        None
    }

    pub(super) fn modifiers(&self) -> Modifiers {
        match *self {}
    }

    pub(super) fn meaning(&self, _: u32) -> (u32, String) {
        match *self {}
    }

    pub(super) fn types_interrupt(&self, _: u32) -> bool {
        match *self {}
    }

    pub(super) fn press(&mut self, _: u32) -> Stroke {
        match *self {}
    }

    pub(super) fn release(&mut self, _: u32) {
        match *self {}
    }
}
