//! A cursor's image, and a handle that moves it.

use std::fmt;

use crate::display::WindowLink;
use crate::{Buffer, BufferLayout, Error, Format, Image, Result, Size};

const MAX_CURSOR_SIDE: u32 = 256;

/// A cursor's image, for [`Window::set_cursor`](crate::Window::set_cursor). Clones share the pixels.
#[derive(Clone)]
pub struct Cursor {
    image: Buffer,
    hotspot: (i32, i32),
    is_for_mouse: bool,
}

/// Sets and moves a window's cursor from any thread. No call waits for a frame.
#[derive(Clone)]
pub struct CursorHandle(pub(super) WindowLink);

impl CursorHandle {
    /// Shows or hides the cursor, like [`Window::set_cursor`](crate::Window::set_cursor).
    ///
    /// # Errors
    ///
    /// If the window has been closed.
    pub fn set(&self, cursor: Option<&Cursor>) -> Result<()> {
        let is_for_mouse = cursor.is_some_and(|it| it.is_for_mouse);
        let image = cursor.map(|it| (&it.image, it.hotspot));
        self.0.set_cursor(image, is_for_mouse)
    }

    /// Moves the cursor, like [`Window::move_cursor`](crate::Window::move_cursor).
    ///
    /// # Errors
    ///
    /// If the window has been closed.
    pub fn move_to(&self, x: i32, y: i32) -> Result<()> {
        self.0.move_cursor(x, y)
    }
}

impl fmt::Debug for CursorHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CursorHandle").field(&self.0.id).finish()
    }
}

impl Cursor {
    /// A white arrow with a black edge.
    pub fn arrow() -> Self {
        const SIDE: i32 = 24;
        let is_inside = |x: i32, y: i32| 0 <= x && x <= y && x + 2 * y < 2 * SIDE;
        let pixel = |at: i32| {
            let (x, y) = (at % SIDE, at / SIDE);
            let is_edge = !(is_inside(x - 1, y) && is_inside(x + 1, y) && is_inside(x, y + 1));
            match (is_inside(x, y), is_edge) {
                (false, _) => [0; 4],
                (true, true) => [0, 0, 0, 0xff],
                (true, false) => [0xff; 4],
            }
        };
        let layout = BufferLayout::new(Size::new(SIDE as u32, SIDE as u32), Format::Argb8888);
        let image = Buffer::from_memory(Vec::from_iter((0..SIDE * SIDE).flat_map(pixel)), layout);
        Self {
            image: image.expect("four bytes for each pixel"),
            hotspot: (0, 0),
            is_for_mouse: false,
        }
    }

    /// Makes a cursor from `image`, which is ARGB8888 with premultiplied alpha. `hotspot` is the
    /// pixel of the image that lies at the pointer's position.
    ///
    /// Most cursor planes take up to 64 pixels a side; a larger cursor is drawn in software.
    ///
    /// # Errors
    ///
    /// If the image has another format or a side above 256, or the hotspot is outside the image.
    pub fn new(image: Image, hotspot: (i32, i32)) -> Result<Self> {
        let (size, format, (x, y)) = (image.size(), image.format(), hotspot);
        if format != Format::Argb8888 {
            Err(Error::Invalid(format!(
                "a cursor must be ARGB8888, not {format}"
            )))
        } else if size.width.max(size.height) > MAX_CURSOR_SIDE {
            Err(Error::Invalid(format!(
                "a {size} cursor is too large; the limit is {MAX_CURSOR_SIDE} a side"
            )))
        } else if !size.rect().contains(x, y) {
            Err(Error::Invalid(format!(
                "the hotspot {x},{y} is outside the {size} cursor"
            )))
        } else {
            let image =
                Buffer::from_memory(image.bytes().to_vec(), BufferLayout::new(size, format))?;
            Ok(Self {
                image,
                hotspot,
                is_for_mouse: false,
            })
        }
    }

    /// Leaves it to [`SCANOUT_CURSOR`](crate::CursorMode) when this cursor shows. By default it
    /// then shows only while a mouse is in use, so it does not stay on a touch kiosk or a sign.
    #[must_use]
    pub fn for_mouse(mut self) -> Self {
        self.is_for_mouse = true;
        self
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor")
            .field("size", &self.image.size())
            .field("hotspot", &self.hotspot)
            .finish()
    }
}
