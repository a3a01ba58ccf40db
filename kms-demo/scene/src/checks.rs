//! Test support: runs a scene on plain memory, and checks the damage that it reports.

use std::time::Duration;

use scanout::Size;

use super::{Moment, Scene};
use crate::draw::Canvas;

/// Screen sizes to test with, from ordinary to extreme.
pub const SIZES: [Size; 7] = [
    Size::new(1366, 768),
    Size::new(640, 480),
    Size::new(376, 960),
    Size::new(1920, 200),
    Size::new(128, 64),
    Size::new(3, 500),
    Size::new(1, 1),
];

/// No scene draws this value, so it marks a pixel that has not been drawn.
const UNDRAWN: u32 = 0xdead_beef;

/// Two seconds before a new year.
pub fn moment() -> Moment {
    Moment {
        time: jiff::civil::date(2030, 12, 31).at(23, 59, 58, 0),
        elapsed: Duration::ZERO,
        tick: 0,
    }
}

/// A scene, and the plain memory that it draws in.
pub struct Paper<S> {
    /// The scene under test.
    pub scene: S,
    /// The pixels that the scene has drawn so far, row by row.
    pub pixels: Vec<u32>,
    size: Size,
}

impl<S: Scene> Paper<S> {
    /// Restarts `scene` at `size`, on pixels that are all marked as undrawn.
    pub fn new(mut scene: S, size: Size) -> Self {
        scene.restart(size);
        Self {
            scene,
            pixels: vec![UNDRAWN; (size.width * size.height) as usize],
            size,
        }
    }

    /// Draws a frame, and returns the area of its damage. Panics unless the scene repainted all of
    /// `will_repaint`, and the damage covers every change.
    pub fn draw(&mut self, now: &Moment) -> i32 {
        let (before, mut damage) = (self.pixels.clone(), Vec::new());
        let promised = self.scene.will_repaint();
        Canvas::new(&mut self.pixels, self.size).fill(promised, UNDRAWN);
        self.scene.draw(
            &mut Canvas::new(&mut self.pixels, self.size),
            now,
            &mut damage,
        );
        let width = self.size.width as usize;
        for (index, (&old, &new)) in before.iter().zip(&self.pixels).enumerate() {
            let (x, y) = ((index % width) as i32, (index / width) as i32);
            assert!(
                new != UNDRAWN,
                "({x}, {y}) of {} was never drawn",
                self.size
            );
            let reported = || damage.iter().any(|area| area.contains(x, y));
            assert!(
                old == new || reported(),
                "({x}, {y}) of {} changed outside {damage:?}",
                self.size
            );
        }
        damage.iter().map(|area| area.width * area.height).sum()
    }

    /// The colour at (`x`, `y`).
    pub fn pixel(&self, x: u32, y: u32) -> u32 {
        self.pixels[(y * self.size.width + x) as usize]
    }
}
