//! The events of keyboards, pointers and touchscreens.
//!
//! Positions are surface pixels, with the origin at the top left and the output's rotation undone.
//! Every event can be constructed, so that tests can inject it into the headless device.

use std::ops::{BitOr, BitOrAssign};

/// Something that an input device did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum InputEvent {
    /// A key went down, repeated or came up.
    Key(KeyEvent),
    /// The pointer moved.
    PointerMoved {
        /// Pixels from the surface's left edge.
        x: f64,
        /// Pixels from the surface's top edge.
        y: f64,
    },
    /// A pointer button went down or came up.
    Button {
        /// Which button.
        button: Button,
        /// True if the button went down, and false if it came up.
        pressed: bool,
        /// The pointer's distance from the surface's left edge.
        x: f64,
        /// The pointer's distance from the surface's top edge.
        y: f64,
    },
    /// A wheel turned, or fingers scrolled on a touchpad. A wheel's click is usually 15 units.
    Scroll {
        /// The distance to the right.
        dx: f64,
        /// The distance downwards.
        dy: f64,
    },
    /// A finger touched the screen, moved on it or left it.
    Touch(TouchEvent),
    /// A device was found at start-up, was plugged in, or was opened again after a VT switch.
    DeviceAdded {
        /// The name that the device gives itself, with control characters escaped.
        name: String,
    },
    /// A device was unplugged, or was closed for a VT switch. Its keys, buttons and touches are
    /// released first.
    DeviceRemoved {
        /// The same name as in [`DeviceAdded`](Self::DeviceAdded).
        name: String,
    },
}

/// A key's change of state, and its meaning in the keyboard layout.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyEvent {
    /// The physical key: a `KEY_*` number from `linux/input-event-codes.h`.
    pub code: u32,
    /// The key's symbol in the layout: an `XKB_KEY_*` number, or 0 if it has none.
    pub keysym: u32,
    /// The text that the key typed, which never holds a control character. The text is empty for a
    /// release, a dead key, a shortcut with Ctrl and keys such as Enter.
    pub text: String,
    /// Whether the key went down, repeated or came up.
    pub state: KeyState,
    /// The modifiers in force just before this event.
    pub modifiers: Modifiers,
}

impl KeyEvent {
    /// An event with no symbol, text or modifiers.
    pub fn new(code: u32, state: KeyState) -> Self {
        Self {
            code,
            keysym: 0,
            text: String::new(),
            state,
            modifiers: Modifiers::NONE,
        }
    }

    /// Sets the symbol.
    #[must_use]
    pub fn with_keysym(mut self, keysym: u32) -> Self {
        self.keysym = keysym;
        self
    }

    /// Sets the text.
    #[must_use]
    pub fn with_text(mut self, text: impl Into<String>) -> Self {
        self.text = text.into();
        self
    }

    /// Sets the modifiers.
    #[must_use]
    pub fn with_modifiers(mut self, modifiers: Modifiers) -> Self {
        self.modifiers = modifiers;
        self
    }
}

/// What happened to a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyState {
    /// The key went down.
    Pressed,
    /// The key is still down, and types again.
    Repeated,
    /// The key came up.
    Released,
}

/// A set of modifier keys. Combine them with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Modifiers(u32);

impl Modifiers {
    /// No modifier.
    pub const NONE: Self = Self(0);
    /// Either Shift key.
    pub const SHIFT: Self = Self(1);
    /// Either Ctrl key.
    pub const CTRL: Self = Self(2);
    /// Alt, but not AltGr.
    pub const ALT: Self = Self(4);
    /// The logo (Super) key.
    pub const LOGO: Self = Self(8);
    /// Caps Lock is on.
    pub const CAPS_LOCK: Self = Self(16);
    /// Num Lock is on.
    pub const NUM_LOCK: Self = Self(32);

    /// Whether every modifier of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The set as bits: 1 for Shift, 2 Ctrl, 4 Alt, 8 logo, 16 Caps Lock, 32 Num Lock.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// The set with these [`bits`](Self::bits). Unknown bits are dropped.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits & 63)
    }
}

impl BitOr for Modifiers {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Modifiers {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// A pointer button: a `BTN_*` number from `linux/input-event-codes.h`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Button(pub u32);

impl Button {
    /// The main button, or a tap on a touchpad.
    pub const LEFT: Self = Self(0x110);
    /// The secondary button.
    pub const RIGHT: Self = Self(0x111);
    /// The middle button, or a press on the wheel.
    pub const MIDDLE: Self = Self(0x112);
}

/// One finger's change of state.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TouchEvent {
    /// Identifies the finger among those that are down on all touchscreens. The id is a small
    /// number, and is reused once this touch is up or cancelled.
    pub id: u32,
    /// What the finger did.
    pub phase: TouchPhase,
    /// Pixels from the surface's left edge. When the touch ends this is its last position.
    pub x: f64,
    /// Pixels from the surface's top edge.
    pub y: f64,
}

impl TouchEvent {
    /// An event of finger `id` at (`x`, `y`).
    pub const fn new(id: u32, phase: TouchPhase, x: f64, y: f64) -> Self {
        Self { id, phase, x, y }
    }
}

/// The stage that a touch has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TouchPhase {
    /// The finger touched the screen.
    Down,
    /// The finger moved.
    Moved,
    /// The finger was lifted.
    Up,
    /// The touch ended without the finger being lifted, so it must not count as a tap. Either the
    /// touch was a palm, the device or its screen went away, or another VT took the screen.
    Cancelled,
}
