//! A window: a surface that fills a screen.

use std::sync::Arc;

use super::{Cursor, CursorHandle, Surface};
use crate::{Image, Rect, Result, Rotation, WindowId};

/// A [`Surface`] that fills a screen. Dropping the window gives the screen back as it was found.
///
/// Locks and swaps succeed whether or not the screen is there. While the screen is unplugged, off or
/// on another VT, a timer paces the frames, and the newest frame shows when the screen returns.
pub type Window = Surface<WindowKind>;

/// The kind of surface that a [`Window`] is.
pub enum WindowKind {}

impl Window {
    /// The id by which events name this window.
    pub fn id(&self) -> WindowId {
        self.link.window.id
    }

    /// The name of the window's output. While the window has no screen, this is its last output.
    pub fn output(&self) -> Arc<str> {
        self.link.window.output()
    }

    /// How far scanout turns the window's picture for its screen. A layer whose
    /// [transform](crate::Layer::set_transform) undoes this rotation is shown as it lies in its buffer.
    /// While the window has no screen, it is upright.
    pub fn rotation(&self) -> Rotation {
        self.link.window.rotation()
    }

    /// How many pixels the user wants for each unit of a layout (`SCANOUT_SCALE`). scanout itself scales
    /// nothing by this number. Under `auto` it follows the screen, so ask again when the screen changes.
    pub fn scale(&self) -> f64 {
        self.link.window.scale()
    }

    /// A copy of the last frame swapped, with the window's layers, upright and without the cursor.
    ///
    /// # Errors
    ///
    /// If there has been no swap, or memory runs out.
    pub fn screenshot(&self) -> Result<Image> {
        self.link.window.screenshot()
    }

    /// Shows a cursor, or with `None` hides it. The cursor starts in the middle of the window and
    /// follows the pointer without any frame being drawn. It never appears in a frame's pixels.
    pub fn set_cursor(&mut self, cursor: Option<&Cursor>) {
        let _ = self.cursor_handle().set(cursor);
    }

    /// Puts the cursor's hotspot on this pixel, or on the nearest pixel of the window, until the
    /// pointer next moves.
    pub fn move_cursor(&mut self, x: i32, y: i32) {
        let _ = self.link.window.move_cursor(x, y);
    }

    /// Keeps the pointer within `area` of the window, or with `None` frees it. A pointer that is
    /// outside moves to the nearest point of `area` at once, with no event.
    ///
    /// An area of one pixel holds the pointer still. The `motion` of
    /// [`Event::Input`](crate::Event::Input) still says how the mouse moves.
    pub fn confine_pointer(&mut self, area: Option<Rect>) {
        let _ = self.link.window.confine_pointer(area);
    }

    /// A handle with which other threads set and move the cursor while this thread draws.
    pub fn cursor_handle(&self) -> CursorHandle {
        CursorHandle(self.link.window.clone())
    }
}

impl Surface {
    /// Gives access to the calls that concern a whole window: its id, output, cursor, screenshot
    /// and batches. On a layer they reach the window that the layer lies over.
    #[doc(hidden)]
    pub fn as_window(&mut self) -> &mut Window {
        self.cast()
    }
}
