//! Which screen a device points at, and where on its surface.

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
    /// The nearest position that is on a pixel of the surface.
    fn on(screen: &Screen, (x, y): (f64, f64)) -> Self {
        let Size { width, height } = screen.surface;
        // Short of the far edge by enough to survive a conversion to `f32`.
        let within = |value: f64, side| value.min(f64::from(side) - 1.0 / 256.0).max(0.0);
        Self {
            output: screen.output.clone(),
            x: within(x, width),
            y: within(y, height),
        }
    }

    /// What the glass of `screen` shows at `at`.
    pub(super) fn under(screen: &Screen, at: Fraction) -> Self {
        let Size { width, height } = screen.mode;
        let on_glass = (at.0 * f64::from(width), at.1 * f64::from(height));
        Self::on(screen, screen.projection.unmap_point(on_glass))
    }
}

/// The screens, the main one first and mirrors last. For a mouse, all but the mirrors stand in a
/// row from left to right.
#[derive(Default)]
pub(super) struct Screens(Vec<Screen>);

impl Screens {
    /// An empty list changes nothing, since the touch that wakes a dark screen needs a place.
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

    /// The screen of a device that is tied to `output`, else a built-in one, else the main one.
    pub(super) fn of_device(&self, output: Option<&str>) -> Option<&Screen> {
        match output {
            Some(output) => self.named(output),
            None => (self.0.iter().find(|screen| screen.internal)).or(self.0.first()),
        }
    }

    /// Moves the pointer, which starts in the middle of the main screen. A mouse moves along the
    /// surface's axes, since those are upright to the person who looks at it.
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
