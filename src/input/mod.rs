//! Keyboards, pointers and touchscreens, mapped into surface coordinates.

mod event;
mod layout;
mod reader;
mod wake;

use std::sync::Arc;

pub use event::{Button, InputEvent, KeyEvent, KeyState, Modifiers, TouchEvent, TouchPhase};
pub use layout::KeyboardLayout;
pub(crate) use reader::{Grab, InputReader};
pub(crate) use wake::WakeFilter;

use crate::pixel::{Projection, Size};
use crate::sys::clock::Time;

/// A lit output and the surface that it shows.
#[derive(Clone, PartialEq)]
pub(crate) struct Screen {
    pub output: Arc<str>,
    /// It is a built-in panel, to which a touchscreen belongs unless udev says otherwise.
    pub internal: bool,
    /// It repeats a window that an earlier screen shows.
    pub mirror: bool,
    pub mode: Size,
    /// From the surface to the mode.
    pub projection: Projection,
    pub surface: Size,
}

/// An event, and when it happened.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TimedEvent {
    pub event: InputEvent,
    pub time: Time,
}

/// What the service thread must do in response to input.
#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    /// Queue an event. `output` is that of the surface in which its position is given.
    Deliver {
        output: Option<Arc<str>>,
        event: TimedEvent,
    },
    SwitchVt(u32),
    Interrupt,
}
