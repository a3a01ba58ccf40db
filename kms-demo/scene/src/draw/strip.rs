//! A picture that scrolls sideways and repeats. It is drawn once; a frame copies a part of it.

use std::cell::OnceCell;

use scanout::{Rect, Size};

use super::{Canvas, Colour, Sketch, filled};

/// A sketch that is painted once into plain memory, and shown at any horizontal offset.
pub struct Strip {
    sketch: Sketch,
    size: Size,
    background: Colour,
    /// Applied to each pixel after the sketch is painted.
    finish: fn(u32) -> u32,
    /// The painted strip. It is allocated on first use, and stays unset while memory is short.
    pixels: OnceCell<Vec<u32>>,
}

impl Strip {
    /// A strip of `size` that shows `sketch` over `background`.
    pub fn new(sketch: Sketch, size: Size, background: Colour) -> Self {
        Self {
            sketch,
            size,
            background,
            finish: |pixel| pixel,
            pixels: OnceCell::new(),
        }
    }

    /// Applies `finish` to each pixel of the strip, after the sketch is painted.
    #[must_use]
    pub fn map(self, finish: fn(u32) -> u32) -> Self {
        Self { finish, ..self }
    }

    fn pixels(&self) -> Option<&[u32]> {
        if let Some(pixels) = self.pixels.get() {
            return Some(pixels);
        }
        let mut pixels = filled(self.size, self.background)?;
        self.sketch.paint(&mut Canvas::new(&mut pixels, self.size));
        pixels.iter_mut().for_each(|it| *it = (self.finish)(*it));
        Some(self.pixels.get_or_init(|| pixels))
    }

    /// Fills `area`, which is as high as the strip, with the strip moved `scrolled` pixels to the
    /// left. While there is no memory for the strip, `area` gets the background.
    pub fn paint(&self, canvas: &mut Canvas, area: Rect, scrolled: u64) {
        let Some(pixels) = self.pixels() else {
            return canvas.fill(area, (self.finish)(self.background));
        };
        let length = self.size.width as usize;
        let scrolled = (scrolled % length as u64) as usize;
        canvas.each_row(area, |y, columns, row| {
            let line = &pixels[y * length..][..length];
            let first = &line[(scrolled + columns.start) % length..];
            let (head, rest) = row.split_at_mut(first.len().min(row.len()));
            head.copy_from_slice(&first[..head.len()]);
            for lap in rest.chunks_mut(length) {
                lap.copy_from_slice(&line[..lap.len()]);
            }
        });
    }
}
