//! A window: a surface that fills a screen.

use std::fmt;
use std::sync::Arc;

use super::{Cursor, Frame};
use crate::display::CanvasLink;
use crate::{Format, Image, Rect, Result, Size};

/// The most refreshes that a frame can be made to last.
const MAX_INTERVAL: u32 = 60;

/// A surface that fills a screen. Dropping it gives the screen back as it was found.
///
/// Locks and swaps succeed whether or not the screen is there. While it is unplugged, off or on
/// another VT a timer paces them, and the newest frame shows when it returns.
pub struct Window {
    pub(crate) link: CanvasLink,
}

impl Window {
    /// Maps the next frame for drawing, once the last swap has reached the screen.
    ///
    /// # Errors
    ///
    /// If there is no memory for a shadow that is needed.
    #[inline]
    pub fn lock(&mut self) -> Result<Frame<'_>> {
        let back = self.link.lock()?;
        Ok(Frame::new(self, back))
    }

    /// Queues the frame for the screen, without saying what changed.
    ///
    /// Where pixels cost something to send, scanout compares the frame with the last to find out.
    /// [`swap_with_damage`](Self::swap_with_damage) is cheaper.
    ///
    /// # Errors
    ///
    /// If memory runs out, or the card refuses the mode of the window's first frame. A frame that
    /// the card refuses later is tried again until it shows.
    #[inline]
    pub fn swap(&mut self) -> Result<()> {
        self.link.swap(None)
    }

    /// Queues the frame for the screen. `damage` must cover every pixel that differs from the last
    /// frame; only that is copied and sent.
    ///
    /// Rectangles may overlap or lie outside the frame, and there may be any number. None at all
    /// means that nothing changed. The first frame, and the first after a resize, is sent whole.
    ///
    /// # Errors
    ///
    /// As for [`swap`](Self::swap).
    #[inline]
    pub fn swap_with_damage(&mut self, damage: &[Rect]) -> Result<()> {
        self.link.swap(Some(damage))
    }

    /// Waits until the last swap is on every screen that is lit.
    ///
    /// # Errors
    ///
    /// If the card has not taken the frame after three seconds. It is still tried again.
    pub fn finish(&mut self) -> Result<()> {
        self.link.finish()
    }

    /// The [age](Frame::age) that the next lock will have, unless the window is resized first.
    /// Like a lock, this waits for the last swap.
    ///
    /// # Errors
    ///
    /// As for [`lock`](Self::lock).
    pub fn age(&mut self) -> Result<u32> {
        self.link.inspect(|back| back.age)
    }

    /// The size that the next frame will have, as far as is known now.
    pub fn size(&self) -> Size {
        self.link.read(|canvas| canvas.size())
    }

    /// The format of its frames.
    pub fn format(&self) -> Format {
        self.link.read(|canvas| canvas.format)
    }

    /// The output that it is on, or was last. Events name the window by this.
    pub fn output(&self) -> Arc<str> {
        self.link.read(|canvas| Arc::clone(&canvas.output))
    }

    /// Whether each frame starts as a copy of the last, from the next frame on.
    ///
    /// That costs a copy of the last frame's damage. Turn it off if you redraw everything, or
    /// repair frames yourself from their [age](Frame::age).
    pub fn set_preserved(&mut self, preserved: bool) {
        self.link.quietly(|canvas| canvas.preserved = preserved);
    }

    /// Shows each frame for at least this many refreshes, up to 60. The default is 1.
    ///
    /// At 0 a lock does not wait for the screen. Frames then flip at once where the card can do
    /// that, which tears; elsewhere the newest one shows at each refresh.
    pub fn set_swap_interval(&mut self, refreshes: u32) {
        let interval = refreshes.min(MAX_INTERVAL);
        if self.link.read(|canvas| canvas.interval) != interval {
            self.link.change(|canvas| canvas.interval = interval);
        }
    }

    /// A copy of the last frame swapped, upright and without the cursor.
    ///
    /// # Errors
    ///
    /// If there has been no swap, or memory runs out.
    pub fn screenshot(&self) -> Result<Image> {
        self.link.screenshot()
    }

    /// Shows a cursor, or none. It starts in the middle and follows the pointer, without any frame
    /// being drawn, and never appears in a frame's pixels.
    pub fn set_cursor(&mut self, cursor: Option<&Cursor>) {
        self.link
            .change(|canvas| canvas.set_cursor(cursor.map(|cursor| Arc::clone(&cursor.0))));
    }

    /// Puts the cursor's hotspot on this pixel, or the nearest one in the window, until the pointer
    /// next moves.
    pub fn move_cursor(&mut self, x: i32, y: i32) {
        self.link.change(|canvas| canvas.move_cursor(x, y));
    }
}

#[cfg(feature = "gles")]
impl Window {
    /// Whether a GL buffer of this card and size could be shown as it is.
    pub(crate) fn takes_foreign(&self, card: crate::device::CardId, size: Size) -> bool {
        self.link.takes_foreign(card, size)
    }

    /// Shows a GL buffer after waiting for the last swap. Returns false if it must be read back.
    ///
    /// A clone of `buffer` is held for as long as it is on screen or queued.
    pub(crate) fn swap_foreign(
        &mut self,
        buffer: &Arc<dyn crate::device::Foreign>,
        damage: Option<&[Rect]>,
    ) -> Result<bool> {
        self.link.swap_foreign(buffer, damage)
    }
}

impl fmt::Debug for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Window")
            .field("output", &self.output())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
