//! Pictures that become textures without `glTexImage2D`.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::gles::raw;
use crate::pixel::Pixels;
use crate::sys::lock;
use crate::{Image, Rect, Result};

/// An EGL image of another context's texture, or of a dma-buf.
pub struct SharedImage(pub(super) raw::RawImage);

impl SharedImage {
    /// Makes this picture the storage of the texture bound to `GL_TEXTURE_2D` in the current
    /// context.
    pub fn bind_texture(&self) -> Result<()> {
        Ok(self.0.attach()?)
    }
}

impl fmt::Debug for SharedImage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedImage").finish_non_exhaustive()
    }
}

/// A picture that the CPU draws and GL samples. Its top row is at texture coordinate 0.
pub struct Pixmap {
    image: raw::RawImage,
    memory: Arc<Memory>,
}

struct Memory(Mutex<Image>);

impl raw::Pixmap for Memory {
    fn read(&self, with: &mut dyn FnMut(Pixels<'_>)) {
        with(lock(&self.0).pixels());
    }
}

impl Pixmap {
    pub(super) fn new(driver: &raw::RawDriver, image: Image) -> Result<Self> {
        let memory = Arc::new(Memory(Mutex::new(image)));
        let image = driver.create_pixmap_image(memory.clone())?;
        // Stop the automatic copying: from now on, `update` reports every change.
        image.invalidate(Some(&[]))?;
        Ok(Self { image, memory })
    }

    /// Makes this picture the storage of the texture bound to `GL_TEXTURE_2D` in the current
    /// context.
    pub fn bind_texture(&self) -> Result<()> {
        Ok(self.image.attach()?)
    }

    /// Lets `draw` change the picture, then uploads the `changed` areas to every texture made from
    /// the pixmap. The textures keep the picture's original size.
    pub fn update<T>(&mut self, changed: &[Rect], draw: impl FnOnce(&mut Image) -> T) -> Result<T> {
        let result = draw(&mut lock(&self.memory.0));
        self.image.invalidate(Some(changed))?;
        Ok(result)
    }
}

impl fmt::Debug for Pixmap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pixmap")
            .field("size", &self.image.size())
            .finish_non_exhaustive()
    }
}
