//! Keyboards, pointers and touchscreens, mapped into surface coordinates.

mod dark;
mod event;
mod layout;
mod reader;

use std::sync::Arc;

pub(crate) use dark::DarkFilter;
pub use event::{Button, InputEvent, KeyEvent, KeyState, Modifiers, TouchEvent, TouchPhase};
pub use layout::KeyboardLayout;
pub use reader::UNICODE_KEYSYMS;
pub(crate) use reader::{Grab, InputReader, Typist};

use crate::pixel::{Projection, Size};
use crate::sys::clock::Time;

/// A lit output and the surface that it shows.
#[derive(Clone, PartialEq)]
pub(crate) struct Screen {
    pub output: Arc<str>,
    /// The screen is a built-in panel. Touchscreens belong to it unless udev names another output.
    pub internal: bool,
    /// The screen mirrors a window that an earlier screen in the list shows.
    pub mirror: bool,
    pub mode: Size,
    /// Maps the surface's pixels to the mode's.
    pub projection: Projection,
    pub surface: Size,
}

/// Which input is ours while programs share a card through leases. A device that udev ties to an output
/// always belongs to the program on that output. These fields decide for the devices without such a tie.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct InputShare {
    /// Keyboards and mice.
    pub keyboards: bool,
    pub touchscreens: bool,
}

/// An event, and when it happened.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TimedEvent {
    pub event: InputEvent,
    pub time: Time,
    /// The distance that a mouse reported with a `PointerMoved`.
    pub motion: Option<(f64, f64)>,
}

impl TimedEvent {
    pub(crate) fn new(event: InputEvent, time: Time) -> Self {
        Self {
            event,
            time,
            motion: None,
        }
    }
}

/// What the service thread must do in response to input.
#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    /// Queue an event for the program. If the event has a position, `output` names the output whose
    /// surface the position refers to.
    Deliver {
        output: Option<Arc<str>>,
        event: TimedEvent,
    },
    /// Ctrl+Alt+Fn was pressed: switch to this VT.
    SwitchVt(u32),
    /// Ctrl+C was pressed: send SIGINT.
    Interrupt,
}
