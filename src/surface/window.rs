//! A window: a surface that fills a screen.

use std::fmt;
use std::sync::Arc;

use super::{Cursor, CursorHandle};
use crate::display::SourceLink;
use crate::{Format, Image, Rect, Result, Size, WindowId};

/// The most refreshes that a frame can be made to last.
const MAX_INTERVAL: u32 = 60;

/// A surface that fills a screen. Dropping it gives the screen back as it was found.
///
/// Locks and swaps succeed whether or not the screen is there. While it is unplugged, off or on
/// another VT a timer paces them, and the newest frame shows when it returns.
pub struct Window {
    pub(crate) link: SourceLink,
    /// What [`Frame::add_damage`](crate::Frame::add_damage) has been told of the next frame.
    pub(super) damage: Vec<Rect>,
    pub(super) has_damage: bool,
    /// What [`Window::will_repaint`] has been told of the next lock.
    pub(super) repaint: Vec<Rect>,
}

impl Window {
    pub(crate) fn new(link: SourceLink) -> Self {
        Self {
            link,
            damage: Vec::new(),
            has_damage: false,
            repaint: Vec::new(),
        }
    }

    /// What events call it.
    pub fn id(&self) -> WindowId {
        self.link.window.id
    }

    /// Queues the frame for the screen.
    ///
    /// Unless [`Frame::add_damage`](crate::Frame::add_damage) has said what changed, scanout
    /// compares the frame with the last to find out, where pixels cost something to send.
    ///
    /// # Errors
    ///
    /// If memory runs out, or the card refuses the mode of the window's first frame. A frame that
    /// the card refuses later is tried again until it shows.
    #[inline]
    pub fn swap(&mut self) -> Result<()> {
        let damage = std::mem::take(&mut self.has_damage).then_some(&self.damage[..]);
        let swapped = self.link.swap(damage);
        self.damage.clear();
        swapped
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
        if self.has_damage {
            self.damage.extend_from_slice(damage);
            return self.swap();
        }
        self.link.swap(Some(damage))
    }

    /// Waits until the last swap is on every screen that is lit.
    ///
    /// # Errors
    ///
    /// If the card has not taken the frame after three seconds. It is still tried again.
    pub fn finish(&mut self) -> Result<()> {
        self.link.window.finish()
    }

    /// The [age](crate::Frame::age) that the next lock will have, unless the window is resized first.
    /// Like a lock, this waits for the last swap.
    ///
    /// # Errors
    ///
    /// As for [`lock`](Self::lock).
    pub fn age(&mut self) -> Result<u32> {
        self.link.age()
    }

    /// The size that the next frame will have, as far as is known now.
    pub fn size(&self) -> Size {
        self.link.size()
    }

    /// The format of its frames.
    pub fn format(&self) -> Format {
        self.link.format
    }

    /// The output that it is on, or was last.
    pub fn output(&self) -> Arc<str> {
        self.link.window.output()
    }

    /// Whether each frame starts as a copy of the last, from the next frame on.
    ///
    /// That costs a copy of the last frame's damage. Turn it off if you redraw everything, or
    /// repair frames yourself from their [age](crate::Frame::age).
    pub fn set_preserved(&mut self, preserved: bool) {
        self.link.set_preserved(preserved);
    }

    /// Shows each frame for at least this many refreshes, up to 60. The default is 1.
    ///
    /// At 0 a lock does not wait for the screen. Frames then flip at once where the card can do
    /// that, which tears; elsewhere the newest one shows at each refresh.
    pub fn set_swap_interval(&mut self, refreshes: u32) {
        self.link.set_interval(refreshes.min(MAX_INTERVAL));
    }

    /// A copy of the last frame swapped, with the window's layers, upright and without the cursor.
    ///
    /// # Errors
    ///
    /// If there has been no swap, or memory runs out.
    pub fn screenshot(&self) -> Result<Image> {
        self.link.window.screenshot()
    }

    /// Shows a cursor, or none. It starts in the middle and follows the pointer, without any frame
    /// being drawn, and never appears in a frame's pixels.
    pub fn set_cursor(&mut self, cursor: Option<&Cursor>) {
        let _ = self.cursor_handle().set(cursor);
    }

    /// Puts the cursor's hotspot on this pixel, or the nearest one in the window, until the pointer
    /// next moves.
    pub fn move_cursor(&mut self, x: i32, y: i32) {
        let _ = self.link.window.move_cursor(x, y);
    }

    /// Lets other threads set and move the cursor while this one draws.
    pub fn cursor_handle(&self) -> CursorHandle {
        CursorHandle(self.link.window.clone())
    }
}

#[cfg(feature = "gles")]
impl Window {
    /// The GL buffer that a plane could show as it is, or why a frame must be copied.
    pub(crate) fn scanout_target(
        &self,
    ) -> std::result::Result<crate::display::ScanoutTarget, &'static str> {
        self.link.scanout_target()
    }

    /// Shows a GL buffer after waiting for the last swap. It is not free until it has left the screen.
    pub(crate) fn swap_rendered(
        &mut self,
        buffer: &crate::Buffer,
        damage: Option<&[Rect]>,
        fence: Option<std::os::fd::OwnedFd>,
    ) -> Result<()> {
        self.link.swap_rendered(buffer, damage, fence)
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
