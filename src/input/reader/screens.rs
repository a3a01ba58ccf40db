//! Finds the screen that a device points at, and the position on that screen's surface.

use std::sync::Arc;

use super::source::Fraction;
use crate::input::Screen;
use crate::pixel::Size;

/// A position on the surface of an output.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) output: Arc<str>,
    pub(super) x: f64,
    pub(super) y: f64,
}

impl Place {
    /// Clamps a position to the screen's surface.
    fn on(screen: &Screen, (x, y): (f64, f64)) -> Self {
        let Size { width, height } = screen.surface;
        // Stay far enough inside the right and bottom edges that rounding to `f32` cannot reach
        // them.
        let within = |value: f64, side| value.min(f64::from(side) - 1.0 / 256.0).max(0.0);
        Self {
            output: screen.output.clone(),
            x: within(x, width),
            y: within(y, height),
        }
    }

    /// The position on the surface that `screen` shows under the point `at` of its touchscreen.
    pub(super) fn under(screen: &Screen, at: Fraction) -> Self {
        let Size { width, height } = screen.mode;
        let on_glass = (at.0 * f64::from(width), at.1 * f64::from(height));
        Self::on(screen, screen.projection.unmap_point(on_glass))
    }
}

/// The screens, with the main screen first and mirrors last. A mouse treats all but the mirrors as
/// one row, from left to right.
#[derive(Default)]
pub(super) struct Screens(Vec<Screen>);

impl Screens {
    /// Replaces the screens, unless the list is empty: the touch that wakes a dark screen still
    /// needs a position.
    pub(super) fn set(&mut self, screens: &[Screen]) {
        if !screens.is_empty() {
            screens.clone_into(&mut self.0);
        }
    }

    fn index_of(&self, output: &str) -> Option<usize> {
        (self.0.iter()).position(|screen| screen.output.eq_ignore_ascii_case(output))
    }

    pub(super) fn named(&self, output: &str) -> Option<&Screen> {
        self.0.get(self.index_of(output)?)
    }

    /// The screen that `output` names. Without a name it is the built-in panel, else the main
    /// screen.
    pub(super) fn of_device(&self, output: Option<&str>) -> Option<&Screen> {
        match output {
            Some(output) => self.named(output),
            None => (self.0.iter().find(|screen| screen.internal)).or(self.0.first()),
        }
    }

    /// The pointer's position after a move by (`dx`, `dy`). The pointer starts in the middle of the
    /// main screen. It moves along the surface's axes, since those are upright for the viewer.
    pub(super) fn moved(&self, from: Option<&Place>, dx: f64, dy: f64) -> Option<Place> {
        let width = |index: usize| f64::from(self.0[index].surface.width);
        let known = from.and_then(|at| Some((self.index_of(&at.output)?, at.x, at.y)));
        let (mut index, x, y) = match known {
            Some(known) => known,
            None => {
                let height = f64::from(self.0.first()?.surface.height);
                (0, width(0) / 2.0, height / 2.0)
            }
        };
        let mut x = x + dx;
        let is_in_row = |index: usize| self.0.get(index).is_some_and(|screen| !screen.mirror);
        if x < 0.0 && index > 0 && is_in_row(index) {
            index -= 1;
            x += width(index);
        } else if x >= width(index) && is_in_row(index + 1) {
            x -= width(index);
            index += 1;
        }
        Some(Place::on(&self.0[index], (x, y + dy)))
    }
}
