//! Drawing with [embedded-graphics](https://docs.rs/embedded-graphics). Needs the cargo feature
//! `embedded-graphics`.

use std::convert::Infallible;
use std::marker::PhantomData;

use embedded_graphics_core::{
    Pixel,
    draw_target::DrawTarget,
    geometry::{OriginDimensions, Size},
    pixelcolor::{Rgb888, RgbColor},
    primitives::Rectangle,
};

use self::sealed::LockedFrame;
use crate::{Format, Frame, Rect, Result, pixel::Region};

/// A locked frame as a `DrawTarget` that keeps track of what was drawn.
///
/// Colours are `Rgb888` whatever the surface's format, and are opaque.
///
/// ```
/// use embedded_graphics_core::{pixelcolor::Rgb888, prelude::*};
/// use scanout::embedded::Target;
///
/// # let display = scanout::Display::builder().device("headless:320x240").open()?;
/// # let mut window = display.create_window()?;
/// window.draw(|frame| {
///     let Ok(()) = Target::new(frame).clear(Rgb888::BLUE);
/// })?;
/// # assert_eq!(window.screenshot()?.rgb(9, 20), [0, 0, 255]);
/// # Ok::<(), scanout::Error>(())
/// ```
pub struct Target<'a, F = Frame<'a>> {
    frame: F,
    /// What was drawn on an owned frame. A borrowed frame collects its own damage.
    damage: Region,
    lock: PhantomData<Frame<'a>>,
}

mod sealed {
    /// A `Frame` or a `&mut Frame`.
    pub trait LockedFrame<'a>: std::borrow::BorrowMut<crate::Frame<'a>> {
        const IS_BORROWED: bool;
    }
}

impl<'a> LockedFrame<'a> for Frame<'a> {
    const IS_BORROWED: bool = false;
}

impl<'a> LockedFrame<'a> for &mut Frame<'a> {
    const IS_BORROWED: bool = true;
}

impl<'a, F: LockedFrame<'a>> Target<'a, F> {
    /// Wraps the `&mut Frame` that [`draw`](crate::Surface::draw) lends, or the `Frame` that
    /// [`lock`](crate::Surface::lock) returns.
    ///
    /// On a `&mut Frame`, whatever the target draws goes to [`Frame::add_damage`], so add the damage
    /// of any other drawing too. On a `Frame`, [`unlock`](Self::unlock) returns the damage.
    pub fn new(frame: F) -> Self {
        Self {
            damage: Region::new(frame.borrow().size()),
            frame,
            lock: PhantomData,
        }
    }

    /// The frame's [age](Frame::age). When the age is 0, draw everything.
    pub fn age(&self) -> u32 {
        self.frame.borrow().age()
    }

    fn add_damage(&mut self, area: Rect) {
        match F::IS_BORROWED {
            true => self.frame.borrow_mut().add_damage(area),
            false => self.damage.add(area),
        }
    }
}

impl Target<'_> {
    /// Unlocks the frame, and returns the damage to pass to
    /// [`swap_with_damage`](crate::Surface::swap_with_damage).
    ///
    /// # Errors
    ///
    /// The same as for [`Frame::unlock`].
    pub fn unlock(self) -> Result<Vec<Rect>> {
        self.frame.unlock().map(|()| self.damage.rects().to_vec())
    }
}

/// A pixel's bytes in memory. A format of two or three bytes uses only the first two or three.
fn encode(format: Format, colour: Rgb888) -> [u8; 4] {
    let mut pixel = [0; 4];
    format.write([colour.b(), colour.g(), colour.r(), 0xff], &mut pixel);
    pixel
}

fn fill(bytes: &mut [u8], pixel: [u8; 4], format: Format) {
    match format.bytes_per_pixel() {
        2 => bytes.as_chunks_mut().0.fill([pixel[0], pixel[1]]),
        3 => bytes.as_chunks_mut().0.fill([pixel[0], pixel[1], pixel[2]]),
        _ => bytes.as_chunks_mut().0.fill(pixel),
    }
}

impl<'a, F: LockedFrame<'a>> OriginDimensions for Target<'a, F> {
    fn size(&self) -> Size {
        let size = self.frame.borrow().size();
        Size::new(size.width, size.height)
    }
}

impl<'a, F: LockedFrame<'a>> DrawTarget for Target<'a, F> {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> std::result::Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<Rgb888>>,
    {
        let frame = self.frame.borrow_mut();
        let (screen, pitch, format) = (frame.size().rect(), frame.pitch(), frame.format());
        let (bytes, depth) = (frame.bytes_mut(), format.bytes_per_pixel());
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
        self.add_damage(drawn);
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
        let frame = self.frame.borrow();
        let (size, pitch, format) = (frame.size(), frame.pitch(), frame.format());
        let columns = span(area.top_left.x, area.size.width, size.width);
        let rows = span(area.top_left.y, area.size.height, size.height);
        self.add_damage(Rect::new(
            columns.start as i32,
            rows.start as i32,
            columns.len() as i32,
            rows.len() as i32,
        ));

        let (pixel, depth) = (encode(format, colour), format.bytes_per_pixel());
        let bytes = self.frame.borrow_mut().bytes_mut();
        for row in bytes.chunks_mut(pitch).take(rows.end).skip(rows.start) {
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
