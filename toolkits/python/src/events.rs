//! Converts events to tuples: the name of a class in `scanout/events.py`, and then its fields.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use scanout::{Button, Event, InputEvent, KeyState, Modifiers, Size, TouchPhase};

/// `None` for an event that Python programs do not see. `size` is the window's.
pub(crate) fn describe(py: Python<'_>, event: Event, size: Size) -> Option<PyResult<Py<PyAny>>> {
    let event = match event {
        // `Screen::swap` sends `Woken` when a frame was dropped at its unlock.
        Event::Resized { .. } | Event::ContentsLost { .. } | Event::Woken => {
            return Some(("Redraw", (size.width, size.height)).into_py_any(py));
        }
        Event::Input { event, .. } => event,
        _ => return None,
    };
    Some(match event {
        InputEvent::Touch(touch) => {
            let phase = match touch.phase {
                TouchPhase::Down => "down",
                TouchPhase::Moved => "moved",
                TouchPhase::Up => "up",
                TouchPhase::Cancelled => "cancelled",
            };
            ("Touch", touch.x, touch.y, phase, touch.id).into_py_any(py)
        }
        InputEvent::PointerMoved { x, y } => ("Pointer", x, y).into_py_any(py),
        InputEvent::Button {
            button,
            pressed,
            x,
            y,
        } => {
            let name = match button {
                Button::LEFT => "left",
                Button::RIGHT => "right",
                Button::MIDDLE => "middle",
                _ => "other",
            };
            ("Button", x, y, name, pressed).into_py_any(py)
        }
        InputEvent::Scroll { dx, dy } => ("Scroll", dx, dy).into_py_any(py),
        InputEvent::Key(key) => {
            let state = match key.state {
                KeyState::Pressed => "down",
                KeyState::Repeated => "repeated",
                KeyState::Released => "up",
            };
            let [shift, ctrl, alt] = [Modifiers::SHIFT, Modifiers::CTRL, Modifiers::ALT]
                .map(|it| key.modifiers.contains(it));
            (
                "Key", key.text, state, key.code, key.keysym, shift, ctrl, alt,
            )
                .into_py_any(py)
        }
        _ => return None,
    })
}
