//! Keeps a touch or a click on a dark screen from pressing a button that nobody can see.
//!
//! Keys always pass. They are not aimed at the picture, and a barcode must not lose its first digit.

use super::{Button, InputEvent, TouchPhase};

#[derive(Clone, Copy, PartialEq)]
enum Press {
    Button(Button),
    Finger(u32),
}

/// Swallows a press on a dark screen, together with its moves and its release.
#[derive(Default)]
pub(crate) struct DarkFilter {
    swallowed: Vec<Press>,
}

impl DarkFilter {
    /// Returns whether the program should get `event`. `is_dark` says whether the event's screen
    /// was dark when the event came.
    pub(crate) fn passes(&mut self, event: &InputEvent, is_dark: bool) -> bool {
        let (held, begins, ends) = match event {
            InputEvent::Button {
                button, pressed, ..
            } => (Press::Button(*button), *pressed, !pressed),
            InputEvent::Touch(touch) => (
                Press::Finger(touch.id),
                touch.phase == TouchPhase::Down,
                matches!(touch.phase, TouchPhase::Up | TouchPhase::Cancelled),
            ),
            InputEvent::Scroll { .. } => return !is_dark,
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
        let swallow = is_dark || (is_finger(&held) && self.swallowed.iter().any(is_finger));
        if swallow {
            self.swallowed.push(held);
        }
        !swallow
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::TouchEvent;
    use TouchPhase::{Down, Moved, Up};

    fn touch(id: u32, phase: TouchPhase) -> InputEvent {
        InputEvent::Touch(TouchEvent::new(id, phase, 1.0, 1.0))
    }

    #[test]
    fn a_waking_hand_is_swallowed_whole_and_the_next_touch_passes() {
        let mut filter = DarkFilter::default();
        assert!(!filter.passes(&touch(0, Down), true));
        for (id, phase) in [(1, Down), (0, Moved), (0, Up), (1, Moved), (1, Up)] {
            assert!(!filter.passes(&touch(id, phase), false));
        }
        for phase in [Down, Moved, Up] {
            assert!(filter.passes(&touch(0, phase), false));
        }
    }

    #[test]
    fn a_finger_that_was_down_before_the_dark_is_still_lifted() {
        let mut filter = DarkFilter::default();
        assert!(filter.passes(&touch(0, Down), false));
        assert!(filter.passes(&touch(0, Up), true));
    }
}
