//! XRGB8888 pixels to draw into, with every operation clipped.

use std::ops::Range;

use scanout::{Frame, Rect, Size};

use super::Stencil;

/// `0xRRGGBB`.
pub type Colour = u32;

/// Blends two colours. An `amount` of 0 gives `under`, and 255 gives `over`.
pub fn mix(under: Colour, over: Colour, amount: u8) -> Colour {
    let weight = u32::from(amount) + u32::from(amount >> 7);
    let channels =
        |mask: u32| ((under & mask) * (256 - weight) + (over & mask) * weight) >> 8 & mask;
    channels(0xff_00ff) | channels(0x00_ff00)
}

/// Plain memory for a picture of `size`, filled with `colour`. `None` if memory runs out.
pub fn filled(size: Size, colour: Colour) -> Option<Vec<u32>> {
    let (length, mut pixels) = (size.width as usize * size.height as usize, Vec::new());
    pixels.try_reserve_exact(length).ok()?;
    pixels.resize(length, colour);
    Some(pixels)
}

/// Pixels to draw into, in a locked frame or in plain memory, with a clip rectangle.
pub struct Canvas<'a> {
    pixels: &'a mut [u32],
    stride: usize,
    size: Size,
    clip: Rect,
}

impl<'a> Canvas<'a> {
    /// Draws into rows with no padding.
    pub fn new(pixels: &'a mut [u32], size: Size) -> Self {
        Self {
            pixels,
            stride: size.width as usize,
            size,
            clip: size.rect(),
        }
    }

    /// Draws into an XRGB8888 frame.
    pub fn of_frame(frame: &'a mut Frame<'_>) -> Self {
        let (size, stride) = (frame.size(), frame.pitch() / 4);
        Self {
            stride,
            ..Self::new(bytemuck::cast_slice_mut(frame.bytes_mut()), size)
        }
    }

    /// The canvas's full size, regardless of the clip.
    pub fn size(&self) -> Size {
        self.size
    }

    /// A canvas on the same pixels that is also clipped to `area`.
    pub fn clipped(&mut self, area: Rect) -> Canvas<'_> {
        Canvas {
            pixels: self.pixels,
            stride: self.stride,
            size: self.size,
            clip: self.clip.intersect(area),
        }
    }

    /// Calls `draw` for each visible row of `area`, with the row's number and its visible columns,
    /// both counted from the corner of `area`.
    pub fn each_row(&mut self, area: Rect, mut draw: impl FnMut(usize, Range<usize>, &mut [u32])) {
        let visible = self.clip.intersect(area);
        if visible.is_empty() {
            return;
        }
        let (left, width) = ((visible.x - area.x) as usize, visible.width as usize);
        for y in visible.y..visible.y + visible.height {
            let start = y as usize * self.stride + visible.x as usize;
            draw(
                (y - area.y) as usize,
                left..left + width,
                &mut self.pixels[start..start + width],
            );
        }
    }

    /// Sets the pixels of `area` that lie inside the clip.
    pub fn fill(&mut self, area: Rect, colour: Colour) {
        self.each_row(area, |_, _, row| row.fill(colour));
    }

    /// Paints `colour` through a stencil whose origin lies at `at`.
    pub fn stamp(&mut self, stencil: &Stencil, at: (i32, i32), colour: Colour) {
        self.each_row(stencil.area(at), |y, columns, row| {
            for (pixel, &coverage) in row.iter_mut().zip(&stencil.row(y)[columns]) {
                match coverage {
                    0 => {}
                    255 => *pixel = colour,
                    _ => *pixel = mix(*pixel, colour, coverage),
                }
            }
        });
    }
}
