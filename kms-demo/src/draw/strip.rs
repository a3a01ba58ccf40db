//! A picture that scrolls sideways and repeats. It is drawn once; a frame copies a part of it.

use scanout::{Rect, Size};

use super::{Canvas, Colour, Sketch};

pub struct Strip {
    pixels: Vec<u32>,
    length: usize,
}

impl Strip {
    pub fn new(sketch: &Sketch, size: Size, background: Colour) -> Self {
        let length = size.width as usize;
        let mut pixels = vec![background; length * size.height as usize];
        sketch.paint(&mut Canvas::new(&mut pixels, size));
        Self { pixels, length }
    }

    #[must_use]
    pub fn map(mut self, change: impl Fn(u32) -> u32) -> Self {
        self.pixels.iter_mut().for_each(|it| *it = change(*it));
        self
    }

    /// Fills `area`, which is as high as the strip, with the strip moved `scrolled` to the left.
    pub fn paint(&self, canvas: &mut Canvas, area: Rect, scrolled: u64) {
        let scrolled = (scrolled % self.length as u64) as usize;
        canvas.each_row(area, |y, columns, row| {
            let line = &self.pixels[y * self.length..][..self.length];
            let first = &line[(scrolled + columns.start) % self.length..];
            let (head, rest) = row.split_at_mut(first.len().min(row.len()));
            head.copy_from_slice(&first[..head.len()]);
            for lap in rest.chunks_mut(self.length) {
                lap.copy_from_slice(&line[..lap.len()]);
            }
        });
    }
}
