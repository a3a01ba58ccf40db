//! A list of things to draw. Comparing two lists gives the damage between their pictures.

use std::rc::Rc;

use scanout::Rect;

use super::{Canvas, Colour, Stencil};

#[derive(PartialEq)]
enum Ink {
    Solid,
    /// The colour is painted through a stencil whose origin is at the given point.
    Through(Rc<Stencil>, (i32, i32)),
}

#[derive(PartialEq)]
struct Mark {
    area: Rect,
    colour: Colour,
    ink: Ink,
}

/// A display list: rectangles and stencils, in the order in which they are painted.
#[derive(Default)]
pub struct Sketch {
    marks: Vec<Mark>,
}

impl Sketch {
    /// Adds a solid rectangle.
    pub fn fill(&mut self, area: Rect, colour: Colour) {
        self.marks.push(Mark {
            area,
            colour,
            ink: Ink::Solid,
        });
    }

    /// Adds the shape of `stencil`, with its origin at `at`.
    pub fn stamp(&mut self, stencil: impl Into<Rc<Stencil>>, at: (i32, i32), colour: Colour) {
        let stencil = stencil.into();
        self.marks.push(Mark {
            area: stencil.area(at),
            colour,
            ink: Ink::Through(stencil, at),
        });
    }

    /// Adds a filled circle.
    pub fn disc(&mut self, centre: (i32, i32), radius: i32, colour: Colour) {
        self.stamp(Stencil::disc(radius as f32), centre, colour);
    }

    /// Adds a rectangle with round corners.
    pub fn rounded(&mut self, area: Rect, radius: i32, colour: Colour) {
        let Rect {
            x,
            y,
            width,
            height,
        } = area;
        let radius = radius.min(width / 2).min(height / 2).max(0);
        let (left, right) = (x + radius, x + width - radius);
        let (top, bottom) = (y + radius, y + height - radius);
        let disc = Rc::new(Stencil::disc(radius as f32));
        for (centre_x, corner_x) in [(left, x), (right, right)] {
            for (centre_y, corner_y) in [(top, y), (bottom, bottom)] {
                self.marks.push(Mark {
                    area: Rect::new(corner_x, corner_y, radius, radius),
                    colour,
                    ink: Ink::Through(disc.clone(), (centre_x, centre_y)),
                });
            }
        }
        self.fill(Rect::new(left, y, right - left, radius), colour);
        self.fill(Rect::new(x, top, width, bottom - top), colour);
        self.fill(Rect::new(left, bottom, right - left, radius), colour);
    }

    /// Paints the marks in the order in which they were added.
    pub fn paint(&self, canvas: &mut Canvas) {
        for Mark { area, colour, ink } in &self.marks {
            match ink {
                Ink::Solid => canvas.fill(*area, *colour),
                Ink::Through(stencil, at) => canvas.clipped(*area).stamp(stencil, *at, *colour),
            }
        }
    }

    /// Replaces the sketch with `new`, and returns the bounding box of the marks that differ.
    pub fn replace(&mut self, new: Self) -> Rect {
        let old = std::mem::replace(self, new).marks;
        let same = |(old, new): &(&Mark, &Mark)| old == new;
        let head = old.iter().zip(&self.marks).take_while(same).count();
        let (old, new) = (&old[head..], &self.marks[head..]);
        let tail = old
            .iter()
            .rev()
            .zip(new.iter().rev())
            .take_while(same)
            .count();
        let changed = old[..old.len() - tail]
            .iter()
            .chain(&new[..new.len() - tail]);
        changed
            .map(|mark| mark.area)
            .filter(|area| !area.is_empty())
            .reduce(Rect::union)
            .unwrap_or_default()
    }
}
