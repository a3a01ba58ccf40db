//! Turns scanout's input events into Slint's.

use std::collections::HashMap;

use scanout::{Button, InputEvent, KeyEvent, KeyState, TouchEvent, TouchPhase};
use slint::platform::{Key, PointerEventButton, WindowEvent};
use slint::{LogicalPosition, SharedString};

/// A wheel's click is then 60 pixels, as on Slint's other platforms.
const PIXELS_PER_SCROLL_UNIT: f64 = 4.0;
/// Where a cancelled touch is let go, so that it clicks nothing.
const NOWHERE: LogicalPosition = LogicalPosition::new(-1e4, -1e4);

/// X11's keysyms. Where there are two, the second is the keypad's.
const KEYS: [(Key, &[u32]); 25] = [
    (Key::Backspace, &[0xff08]),
    (Key::Tab, &[0xff09]),
    (Key::Backtab, &[0xfe20]),
    (Key::Return, &[0xff0d, 0xff8d]),
    (Key::Escape, &[0xff1b]),
    (Key::Delete, &[0xffff, 0xff9f]),
    (Key::Insert, &[0xff63, 0xff9e]),
    (Key::Home, &[0xff50, 0xff95]),
    (Key::End, &[0xff57, 0xff9c]),
    (Key::PageUp, &[0xff55, 0xff9a]),
    (Key::PageDown, &[0xff56, 0xff9b]),
    (Key::LeftArrow, &[0xff51, 0xff96]),
    (Key::UpArrow, &[0xff52, 0xff97]),
    (Key::RightArrow, &[0xff53, 0xff98]),
    (Key::DownArrow, &[0xff54, 0xff99]),
    (Key::Menu, &[0xff67]),
    (Key::Shift, &[0xffe1]),
    (Key::ShiftR, &[0xffe2]),
    (Key::Control, &[0xffe3]),
    (Key::ControlR, &[0xffe4]),
    (Key::CapsLock, &[0xffe5]),
    (Key::Alt, &[0xffe9]),
    (Key::AltGr, &[0xfe03]),
    (Key::Meta, &[0xffeb]),
    (Key::MetaR, &[0xffec]),
];
const F1: u32 = 0xffbe;
const F24: u32 = 0xffd5;

fn text_of(key: &KeyEvent) -> Option<SharedString> {
    let named = KEYS.iter().find(|(_, syms)| syms.contains(&key.keysym));
    let letter = match (named, key.keysym) {
        (Some(&(name, _)), _) => name.into(),
        _ if !key.text.is_empty() => return Some(key.text.as_str().into()),
        (_, F1..=F24) => char::from_u32(u32::from(char::from(Key::F1)) + key.keysym - F1)?,
        // With Ctrl a key types nothing, but Slint's shortcuts need its letter.
        (_, 0x20..0x7f) if key.modifiers.contains(scanout::Modifiers::CTRL) => {
            char::from_u32(key.keysym)?
        }
        _ => return None,
    };
    Some(letter.into())
}

#[derive(Default)]
pub(crate) struct Input {
    pointer: LogicalPosition,
    /// Slint's public events have one pointer, which follows the first finger.
    finger: Option<u32>,
    /// What each key that is down has typed, which its release must repeat.
    held: HashMap<u32, SharedString>,
}

impl Input {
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
