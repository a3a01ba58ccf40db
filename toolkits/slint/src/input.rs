//! Turns scanout's input events into Slint's.

use std::collections::HashMap;

use scanout::{Button, InputEvent, KeyEvent, KeyState, TouchEvent, TouchPhase};
use slint::platform::{Key, PointerEventButton, WindowEvent};
use slint::{LogicalPosition, SharedString};
use xkeysym::key as sym;

/// This factor makes one click of a wheel 60 pixels, as on Slint's other platforms.
const PIXELS_PER_SCROLL_UNIT: f64 = 4.0;
/// A cancelled touch is released at this point outside the window, so that it clicks nothing.
const NOWHERE: LogicalPosition = LogicalPosition::new(-1e4, -1e4);

/// The keysyms of Slint's named keys.
const KEYS: [(Key, &[u32]); 25] = [
    (Key::Backspace, &[sym::BackSpace]),
    (Key::Tab, &[sym::Tab]),
    (Key::Backtab, &[sym::ISO_Left_Tab]),
    (Key::Return, &[sym::Return, sym::KP_Enter]),
    (Key::Escape, &[sym::Escape]),
    (Key::Delete, &[sym::Delete, sym::KP_Delete]),
    (Key::Insert, &[sym::Insert, sym::KP_Insert]),
    (Key::Home, &[sym::Home, sym::KP_Home]),
    (Key::End, &[sym::End, sym::KP_End]),
    (Key::PageUp, &[sym::Page_Up, sym::KP_Page_Up]),
    (Key::PageDown, &[sym::Page_Down, sym::KP_Page_Down]),
    (Key::LeftArrow, &[sym::Left, sym::KP_Left]),
    (Key::UpArrow, &[sym::Up, sym::KP_Up]),
    (Key::RightArrow, &[sym::Right, sym::KP_Right]),
    (Key::DownArrow, &[sym::Down, sym::KP_Down]),
    (Key::Menu, &[sym::Menu]),
    (Key::Shift, &[sym::Shift_L]),
    (Key::ShiftR, &[sym::Shift_R]),
    (Key::Control, &[sym::Control_L]),
    (Key::ControlR, &[sym::Control_R]),
    (Key::CapsLock, &[sym::Caps_Lock]),
    (Key::Alt, &[sym::Alt_L]),
    (Key::AltGr, &[sym::ISO_Level3_Shift]),
    (Key::Meta, &[sym::Super_L]),
    (Key::MetaR, &[sym::Super_R]),
];

fn text_of(key: &KeyEvent) -> Option<SharedString> {
    let named = KEYS.iter().find(|(_, syms)| syms.contains(&key.keysym));
    let letter = match (named, key.keysym) {
        (Some(&(name, _)), _) => name.into(),
        _ if !key.text.is_empty() => return Some(key.text.as_str().into()),
        (_, sym::F1..=sym::F24) => {
            char::from_u32(u32::from(char::from(Key::F1)) + key.keysym - sym::F1)?
        }
        // With Ctrl held a key gives no text, but Slint's shortcuts need the key's letter.
        (_, sym::space..=sym::asciitilde) if key.modifiers.contains(scanout::Modifiers::CTRL) => {
            char::from_u32(key.keysym)?
        }
        _ => return None,
    };
    Some(letter.into())
}

#[derive(Default)]
pub(crate) struct EventTranslator {
    pointer: LogicalPosition,
    /// The touch that acts as the pointer: the first finger down. Slint's public events have only
    /// one pointer.
    finger: Option<u32>,
    /// The text of each key that is down. Slint needs the same text again with the key's release.
    held: HashMap<u32, SharedString>,
}

impl EventTranslator {
    fn key(&mut self, key: &KeyEvent) -> Option<WindowEvent> {
        if key.state == KeyState::Released {
            let text = self.held.remove(&key.code)?;
            return Some(WindowEvent::KeyReleased { text });
        }
        let text = text_of(key)?;
        Some(match self.held.insert(key.code, text.clone()) {
            None => WindowEvent::KeyPressed { text },
            Some(_) => WindowEvent::KeyPressRepeated { text },
        })
    }

    fn touch(&mut self, touch: &TouchEvent, position: LogicalPosition) -> Vec<WindowEvent> {
        let button = PointerEventButton::Left;
        if touch.phase == TouchPhase::Down {
            self.finger.get_or_insert(touch.id);
        }
        let position = match touch.phase {
            _ if self.finger != Some(touch.id) => return Vec::new(),
            TouchPhase::Down => return vec![WindowEvent::PointerPressed { position, button }],
            TouchPhase::Moved => return vec![WindowEvent::PointerMoved { position }],
            TouchPhase::Up => position,
            TouchPhase::Cancelled => NOWHERE,
        };
        self.finger = None;
        let released = WindowEvent::PointerReleased { position, button };
        vec![released, WindowEvent::PointerExited]
    }

    pub(crate) fn translate(&mut self, event: &InputEvent, scale: f32) -> Vec<WindowEvent> {
        let at = |x: f64, y: f64| LogicalPosition::new(x as f32 / scale, y as f32 / scale);
        if let InputEvent::PointerMoved { x, y } | InputEvent::Button { x, y, .. } = *event {
            self.pointer = at(x, y);
        }
        let position = self.pointer;
        Vec::from_iter(match *event {
            InputEvent::Touch(ref touch) => return self.touch(touch, at(touch.x, touch.y)),
            InputEvent::Key(ref key) => self.key(key),
            InputEvent::PointerMoved { .. } => Some(WindowEvent::PointerMoved { position }),
            InputEvent::Button {
                button, pressed, ..
            } => {
                let button = match button {
                    Button::LEFT => PointerEventButton::Left,
                    Button::RIGHT => PointerEventButton::Right,
                    Button::MIDDLE => PointerEventButton::Middle,
                    _ => PointerEventButton::Other,
                };
                Some(match pressed {
                    true => WindowEvent::PointerPressed { position, button },
                    false => WindowEvent::PointerReleased { position, button },
                })
            }
            InputEvent::Scroll { dx, dy } => Some(WindowEvent::PointerScrolled {
                position,
                delta_x: (-dx * PIXELS_PER_SCROLL_UNIT) as f32,
                delta_y: (-dy * PIXELS_PER_SCROLL_UNIT) as f32,
            }),
            _ => None,
        })
    }
}
