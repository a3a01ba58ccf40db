//! Locking a surface, and the pixels of the locked frame.

use std::fmt;

use super::Surface;
use crate::display::BackBuffer;
use crate::sys::memory::Lifeline;
use crate::{Error, Format, Rect, Result, Size};

/// The unit in which a row is accessed: `u32` for the 32-bit formats, `u16` for RGB565, or `u8`
/// for the bytes of any format.
pub trait Pixel: sealed::Sealed {}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

impl sealed::Sealed for u8 {}
impl sealed::Sealed for u16 {}
impl sealed::Sealed for u32 {}
impl Pixel for u8 {}
impl Pixel for u16 {}
impl Pixel for u32 {}

/// A locked frame that does not borrow its surface, for libEGL. The pixels stay mapped for as long
/// as the lock lives.
pub struct Lock(pub(crate) BackBuffer);

impl Lock {
    /// The top left pixel's address.
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.0.writer.bytes_mut().as_mut_ptr()
    }

    /// The frame's width and height.
    pub fn size(&self) -> Size {
        self.0.writer.size()
    }

    /// The bytes from one row to the next.
    #[inline]
    pub fn pitch(&self) -> usize {
        self.0.pitch()
    }

    /// The frame's [age](Frame::age).
    pub fn age(&self) -> u32 {
        self.0.age
    }
}

/// Keeps a frame's addresses mapped, for a language whose references can outlast the lock.
///
/// After the unlock, those addresses hold a later frame or memory that is not shown. Accessing them
/// does not crash, but their contents are unspecified.
pub struct Mapping {
    _memory: Lifeline,
}

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mapping").finish_non_exhaustive()
    }
}

/// A locked window or layer: the next frame's pixels, top row first.
///
/// The pixels stay valid, and keep their size, until [`unlock`](Self::unlock), whatever happens to
/// the screen or the card. Dropping the frame also unlocks it, but ignores any error.
pub struct Frame<'a> {
    surface: &'a mut Surface,
    /// `None` once unlocked.
    back: Option<BackBuffer>,
}

impl<Kind> Surface<Kind> {
    /// Draws one frame: locks, calls `paint`, unlocks and swaps. If the screen changes size
    /// meanwhile, `paint` is called again with a frame of age 0.
    ///
    /// # Errors
    ///
    /// The same as for [`lock`](Self::lock) and [`swap`](Self::swap).
    pub fn draw(&mut self, mut paint: impl FnMut(&mut Frame<'_>)) -> Result<()> {
        loop {
            let mut frame = self.lock()?;
            paint(&mut frame);
            match frame.unlock() {
                Err(Error::ModeChanged { .. }) => {}
                unlocked => return unlocked.and_then(|()| self.swap()),
            }
        }
    }

    /// Promises that after the next lock the program will write every pixel of `area` without
    /// reading it first. A preserved surface then skips copying the last frame there, so the area
    /// may hold an older frame. You must still report what you change as damage.
    ///
    /// Call this once for each area. Only the first 32 areas save work.
    #[inline]
    pub fn will_repaint(&mut self, area: Rect) {
        self.repaint.push(area);
    }

    /// Maps the next frame for drawing, once the last swap has reached the screen.
    ///
    /// # Errors
    ///
    /// If there is no memory for a shadow that is needed.
    #[inline]
    pub fn lock(&mut self) -> Result<Frame<'_>> {
        let back = self.link.lock(&self.repaint);
        self.repaint.clear();
        let back = Some(back?);
        let surface = self.cast();
        Ok(Frame { surface, back })
    }

    /// Like [`lock`](Self::lock), but returns `None` rather than wait for the screen. An
    /// [`Event::Flipped`](crate::Event::Flipped) then says when to try again.
    ///
    /// # Errors
    ///
    /// The same as for [`lock`](Self::lock).
    pub fn try_lock(&mut self) -> Result<Option<Frame<'_>>> {
        let back = self.link.try_lock(&self.repaint);
        self.repaint.clear();
        let back = back?;
        let surface = self.cast();
        Ok(back.is_some().then(|| Frame { surface, back }))
    }
}

impl Frame<'_> {
    #[inline]
    fn back(&self) -> &BackBuffer {
        self.back.as_ref().expect("unlocking consumes the frame")
    }

    /// The frame's width and height. Read the size from each frame, since screens change.
    pub fn size(&self) -> Size {
        self.back().writer.size()
    }

    /// The bytes from one row to the next, which may be more than a row's pixels take.
    pub fn pitch(&self) -> usize {
        self.back().pitch()
    }

    /// The surface's pixel format.
    pub fn format(&self) -> Format {
        self.surface.link.format
    }

    /// How many swaps ago these pixels were the surface's picture. At 0, draw everything.
    ///
    /// A preserved surface's age is 0 or 1. If the surface is resized or loses its contents after the
    /// age was read, the next frame has age 0.
    pub fn age(&self) -> u32 {
        self.back().age
    }

    /// Every row with its padding: pitch times height bytes, starting on a page.
    pub fn bytes(&self) -> &[u8] {
        &self.back().writer.bytes()[..self.back().len()]
    }

    /// The same bytes as [`bytes`](Self::bytes), for writing.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let back = self.back.as_mut().expect("unlocking consumes the frame");
        let len = back.len();
        &mut back.writer.bytes_mut()[..len]
    }

    /// Keeps [`bytes`](Self::bytes) mapped for as long as the result lives.
    pub fn keep_mapped(&self) -> Mapping {
        let _memory = self.back().writer.memory().lifeline();
        Mapping { _memory }
    }

    /// The rows, without their padding.
    ///
    /// # Panics
    ///
    /// If `P` is neither `u8` nor as large as a pixel.
    pub fn rows<P: Pixel>(
        &mut self,
    ) -> impl ExactSizeIterator<Item = &mut [P]> + DoubleEndedIterator {
        let (format, pitch) = (self.format(), self.pitch());
        check_unit::<P>(format);
        let len = self.size().width as usize * format.bytes_per_pixel();
        self.bytes_mut()
            .chunks_exact_mut(pitch)
            .map(move |row| bytemuck::cast_slice_mut(&mut row[..len]))
    }

    /// Row `y`, without its padding.
    ///
    /// # Panics
    ///
    /// If there is no such row, or `P` is neither `u8` nor as large as a pixel.
    pub fn row<P: Pixel>(&mut self, y: u32) -> &mut [P] {
        let (format, size, pitch) = (self.format(), self.size(), self.pitch());
        assert!(y < size.height, "a {size} frame has no row {y}");
        check_unit::<P>(format);
        let row = &mut self.bytes_mut()[y as usize * pitch..];
        bytemuck::cast_slice_mut(&mut row[..size.width as usize * format.bytes_per_pixel()])
    }

    /// Says that `area` differs from the last frame. After this call the swap copies and sends
    /// only the areas added here, as [`Surface::swap_with_damage`] does.
    pub fn add_damage(&mut self, area: Rect) {
        self.surface.damage.push(area);
    }

    /// Ends the lock. What was drawn shows at the next swap. Until then the frame can be locked again.
    ///
    /// # Errors
    ///
    /// [`Error::ModeChanged`] if the surface's size changed, or its card went away, during the
    /// lock. The surface is unlocked all the same.
    #[inline]
    pub fn unlock(mut self) -> Result<()> {
        self.release()
    }

    #[inline]
    fn release(&mut self) -> Result<()> {
        self.back
            .take()
            .map_or(Ok(()), |back| self.surface.link.unlock(back))
    }
}

fn check_unit<P: Pixel>(format: Format) {
    let fits = size_of::<P>() == 1 || size_of::<P>() == format.bytes_per_pixel();
    assert!(
        fits,
        "a {format} frame has no rows of {}",
        std::any::type_name::<P>()
    );
}

impl Drop for Frame<'_> {
    fn drop(&mut self) {
        let _ = self.release();
    }
}

impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frame")
            .field("size", &self.size())
            .field("format", &self.format())
            .field("age", &self.age())
            .finish_non_exhaustive()
    }
}
