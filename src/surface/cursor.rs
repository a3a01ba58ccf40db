//! The image of a cursor.

use std::fmt;
use std::sync::Arc;

use crate::display::Sprite;
use crate::{Error, Format, Image, Result};

const MAX_SIDE: u32 = 256;

/// A cursor's image, for [`Window::set_cursor`](crate::Window::set_cursor). Clones share it.
#[derive(Clone)]
pub struct Cursor(pub(super) Arc<Sprite>);

impl Cursor {
    /// `image` is ARGB8888 with premultiplied alpha, and `hotspot` is the pixel in it that points.
    /// Most cursor planes take up to 64 pixels a side; a larger cursor is drawn in software.
    ///
    /// # Errors
    ///
    /// If the image has another format or a side above 256, or the hotspot is outside it.
    pub fn new(image: Image, hotspot: (i32, i32)) -> Result<Self> {
        let (size, format, (x, y)) = (image.size(), image.format(), hotspot);
        if format != Format::Argb8888 {
            Err(Error::Invalid(format!(
                "a cursor must be ARGB8888, not {format}"
            )))
        } else if size.width.max(size.height) > MAX_SIDE {
            Err(Error::Invalid(format!(
                "a {size} cursor is too large; the limit is {MAX_SIDE} a side"
            )))
        } else if !size.rect().contains(x, y) {
            Err(Error::Invalid(format!(
                "the hotspot {x},{y} is outside the {size} cursor"
            )))
        } else {
            Ok(Self(Arc::new(Sprite { image, hotspot })))
        }
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor")
            .field("size", &self.0.image.size())
            .field("hotspot", &self.0.hotspot)
            .finish()
    }
}
