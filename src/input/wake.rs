//! Keeps the press that wakes a dark screen from also acting on whatever the screen shows.

use super::{Button, InputEvent, KeyState, TouchPhase};

#[derive(Clone, Copy, PartialEq)]
enum Press {
    Key(u32),
    Button(Button),
    Finger(u32),
}

/// Swallows a waking press together with its moves, repeats and release.
#[derive(Default)]
pub(crate) struct WakeFilter {
    swallowed: Vec<Press>,
}

impl WakeFilter {
    /// Returns whether the program should get `event`. `waking` is true if the screen was dark when
    /// the event came.
    pub(crate) fn passes(&mut self, event: &InputEvent, waking: bool) -> bool {
        let (held, begins, ends) = match event {
            InputEvent::Key(key) => (
                Press::Key(key.code),
                key.state == KeyState::Pressed,
                key.state == KeyState::Released,
            ),
            InputEvent::Button {
                button, pressed, ..
            } => (Press::Button(*button), *pressed, !pressed),
            InputEvent::Touch(touch) => (
                Press::Finger(touch.id),
                touch.phase == TouchPhase::Down,
                matches!(touch.phase, TouchPhase::Up | TouchPhase::Cancelled),
            ),
            InputEvent::Scroll { .. } => return !waking,
            _ => return true,
        };
        let was_swallowed = self.swallowed.contains(&held);
        if begins || ends {
            self.swallowed.retain(|&other| other != held);
        }
        if !begins {
            return !was_swallowed;
        }
        // A hand lands finger by finger, and only the first finger finds the screen dark. Swallow
        // the others too.
        let is_finger = |held: &Press| matches!(held, Press::Finger(_));
        let swallow = waking || (is_finger(&held) && self.swallowed.iter().any(is_finger));
        if swallow {
            self.swallowed.push(held);
        }
        !swallow
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::{KeyEvent, TouchEvent};
    use TouchPhase::{Down, Moved, Up};

    fn touch(id: u32, phase: TouchPhase) -> InputEvent {
        InputEvent::Touch(TouchEvent::new(id, phase, 1.0, 1.0))
    }

    #[test]
    fn a_waking_hand_is_swallowed_whole_and_the_next_touch_passes() {
        let mut filter = WakeFilter::default();
        assert!(!filter.passes(&touch(0, Down), true));
        for (id, phase) in [(1, Down), (0, Moved), (0, Up), (1, Moved), (1, Up)] {
            assert!(!filter.passes(&touch(id, phase), false));
        }
        for phase in [Down, Moved, Up] {
            assert!(filter.passes(&touch(0, phase), false));
        }
    }

    #[test]
    fn a_key_held_from_before_the_dark_is_still_released() {
        let key = |state| InputEvent::Key(KeyEvent::new(30, state));
        let mut filter = WakeFilter::default();
        assert!(filter.passes(&key(KeyState::Pressed), false));
        assert!(filter.passes(&key(KeyState::Released), true));

        assert!(!filter.passes(&key(KeyState::Pressed), true));
        assert!(!filter.passes(&key(KeyState::Repeated), false));
        assert!(!filter.passes(&key(KeyState::Released), false));
    }
}
