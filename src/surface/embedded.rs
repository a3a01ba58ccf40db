//! Drawing with [embedded-graphics](https://docs.rs/embedded-graphics). Needs the cargo feature
//! `embedded-graphics`.

use std::convert::Infallible;

use embedded_graphics_core::{
    Pixel,
    draw_target::DrawTarget,
    geometry::{OriginDimensions, Size},
    pixelcolor::{Rgb888, RgbColor},
    primitives::Rectangle,
};

use crate::{Format, Frame, Rect, Result, pixel::Region};

/// A locked frame as a `DrawTarget` that keeps track of what was drawn.
///
/// Colours are `Rgb888` whatever the window's format, and are opaque.
pub struct Target<'a> {
    frame: Frame<'a>,
    damage: Region,
}

impl<'a> Target<'a> {
    /// Takes over a locked frame.
    pub fn new(frame: Frame<'a>) -> Self {
        Self {
            damage: Region::new(frame.size()),
            frame,
        }
    }

    /// The frame's age. When it is 0, draw everything.
    pub fn age(&self) -> u32 {
        self.frame.age()
    }

    /// Unlocks the frame, and returns the damage to pass to
    /// [`Window::swap_with_damage`](crate::Window::swap_with_damage).
    ///
    /// # Errors
    ///
    /// Those of [`Frame::unlock`].
    pub fn unlock(self) -> Result<Vec<Rect>> {
        self.frame.unlock().map(|()| self.damage.rects().to_vec())
    }
}

/// A pixel's bytes in memory; a narrow format uses the first of them.
fn encode(format: Format, colour: Rgb888) -> [u8; 4] {
    let (r, g, b) = (colour.r(), colour.g(), colour.b());
    match format {
        Format::Xrgb8888 | Format::Argb8888 | Format::Rgb888 => [b, g, r, 0xff],
        Format::Xbgr8888 | Format::Abgr8888 | Format::Bgr888 => [r, g, b, 0xff],
        Format::Bgrx8888 => [0xff, r, g, b],
        Format::Rgb565 => [(g & 0x1c) << 3 | b >> 3, r & 0xf8 | g >> 5, 0, 0],
    }
}

fn fill(bytes: &mut [u8], pixel: [u8; 4], format: Format) {
    match format.bytes_per_pixel() {
        2 => bytes.as_chunks_mut().0.fill([pixel[0], pixel[1]]),
        3 => bytes.as_chunks_mut().0.fill([pixel[0], pixel[1], pixel[2]]),
        _ => bytes.as_chunks_mut().0.fill(pixel),
    }
}

impl OriginDimensions for Target<'_> {
    fn size(&self) -> Size {
        Size::new(self.frame.size().width, self.frame.size().height)
    }
}

impl DrawTarget for Target<'_> {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> std::result::Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<Rgb888>>,
    {
        let (screen, pitch, format) = (
            self.frame.size().rect(),
            self.frame.pitch(),
            self.frame.format(),
        );
        let (bytes, depth) = (self.frame.bytes_mut(), format.bytes_per_pixel());
        let mut drawn = Rect::default();
        for Pixel(at, colour) in pixels {
            if screen.contains(at.x, at.y) {
                let start = at.y as usize * pitch + at.x as usize * depth;
                fill(
                    &mut bytes[start..start + depth],
                    encode(format, colour),
                    format,
                );
                drawn = drawn.union(Rect::new(at.x, at.y, 1, 1));
            }
        }
        self.damage.add(drawn);
        Ok(())
    }

    fn fill_solid(
        &mut self,
        area: &Rectangle,
        colour: Rgb888,
    ) -> std::result::Result<(), Infallible> {
        let span = |start: i32, length: u32, side: u32| {
            let clamp = |edge: i64| edge.clamp(0, side.into()) as usize;
            clamp(start.into())..clamp(i64::from(start) + i64::from(length))
        };
        let (size, pitch, format) = (self.frame.size(), self.frame.pitch(), self.frame.format());
        let columns = span(area.top_left.x, area.size.width, size.width);
        let rows = span(area.top_left.y, area.size.height, size.height);
        self.damage.add(Rect::new(
            columns.start as i32,
            rows.start as i32,
            columns.len() as i32,
            rows.len() as i32,
        ));

        let (pixel, depth) = (encode(format, colour), format.bytes_per_pixel());
        for row in self
            .frame
            .bytes_mut()
            .chunks_mut(pitch)
            .take(rows.end)
            .skip(rows.start)
        {
            fill(
                &mut row[columns.start * depth..columns.end * depth],
                pixel,
                format,
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Image;

    #[test]
    fn every_format_reads_back_the_colour() {
        for format in Format::ALL {
            let mut image = Image::new(crate::Size::new(2, 1), format).unwrap();
            fill(
                image.bytes_mut(),
                encode(format, Rgb888::new(0x84, 0x4d, 0x21)),
                format,
            );
            assert_eq!(image.rgb(1, 0), [0x84, 0x4d, 0x21], "{format}");
        }
    }
}
