//! The Rust API.

use std::iter;

use scanout::{Display, Event, Shadow, Window};

use super::Contender;
use crate::scene::Step;

pub struct Rust {
    window: Window,
    display: Display,
    preserved: bool,
}

impl Rust {
    pub fn open(preserved: bool, shadow: Shadow) -> Rust {
        let display = Display::builder().shadow(shadow).open().unwrap();
        let window = display.window().preserved(preserved).build().unwrap();
        Rust {
            window,
            display,
            preserved,
        }
    }
}

impl Contender for Rust {
    fn show(&mut self, step: Step) {
        let mut frame = self.window.lock().unwrap();
        let row_pixels = frame.pitch() / 4;
        step.paint(bytemuck::cast_slice_mut(frame.bytes_mut()), row_pixels);
        frame.unlock().unwrap();
        if self.preserved {
            self.window.swap_with_damage(step.damage).unwrap();
        } else {
            self.window.swap().unwrap();
        }
    }

    fn finish(&mut self) -> u32 {
        self.window.finish().unwrap();
        let events = iter::from_fn(|| self.display.next_event());
        events
            .filter(|event| matches!(event, Event::Flipped { shown: true, .. }))
            .count() as u32
    }
}
