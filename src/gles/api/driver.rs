//! The driver, from which contexts, surfaces and images are created.

use std::ffi::{CStr, c_void};
use std::fmt;
use std::os::fd::BorrowedFd;

use super::context::ContextBuilder;
use super::image::{Pixmap, SharedImage};
use super::surface::{Pbuffer, WindowSurface, WindowSurfaceBuilder};
use crate::gles::{Config, entry, raw};
use crate::{Display, Error, Format, Image, LayerBuilder, Result, Size};

/// The system's GL driver, opened for one display. The driver keeps that display open.
#[derive(Clone)]
pub struct Driver {
    raw: raw::RawDriver,
    display: Display,
}

impl Driver {
    /// Loads the driver.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if no driver is installed, or if the GL setting is `off`.
    pub fn open(display: &Display) -> Result<Self> {
        Ok(Self {
            raw: raw::RawDriver::open(display)?,
            display: display.clone(),
        })
    }

    /// The address of a GL function, for a binding such as glow. Null if the driver lacks the
    /// function.
    pub fn proc_address(&self, name: &CStr) -> *const c_void {
        entry::lookup(name)
    }

    /// Whether the driver shares buffers with the card, so that frames need no copy.
    pub fn uses_gbm(&self) -> bool {
        self.raw.uses_gbm()
    }

    /// Every config of the driver. Each config suits both windows and pbuffers.
    pub fn configs(&self) -> &[Config] {
        self.raw.configs()
    }

    /// The config in `format` with the fewest samples, depth bits and stencil bits that has at
    /// least the numbers given.
    pub fn choose_config(
        &self,
        format: Format,
        depth_bits: u8,
        stencil_bits: u8,
        samples: u8,
    ) -> Result<Config> {
        let fits = |config: &&Config| {
            config.format == format
                && config.depth_bits >= depth_bits
                && config.stencil_bits >= stencil_bits
                && config.samples >= samples
        };
        self.configs().iter().find(fits).copied().ok_or_else(|| {
            Error::Unsupported(format!(
                "the GL driver has no {format} config with {depth_bits} depth bits, \
                 {stencil_bits} stencil bits and {samples} samples"
            ))
        })
    }

    /// Describes a context for surfaces of `config`. The default is OpenGL ES 2.0 or later.
    pub fn context(&self, config: &Config) -> ContextBuilder<'_> {
        ContextBuilder::new(&self.raw, config)
    }

    /// Describes a full-screen window. By default the window is on the main output, and is not
    /// preserved.
    pub fn window(&self, config: &Config) -> WindowSurfaceBuilder<'_> {
        WindowSurfaceBuilder::new(&self.raw, &self.display, config)
    }

    /// Creates an off-screen surface of at most 4096 pixels a side.
    pub fn pbuffer(&self, config: &Config, size: Size) -> Result<Pbuffer> {
        Pbuffer::new(&self.raw, config, size)
    }

    /// Makes `image` available to GL, while the program goes on drawing in it.
    pub fn pixmap(&self, image: Image) -> Result<Pixmap> {
        Pixmap::new(&self.raw, image)
    }

    /// Imports a linear dma-buf with no copy. `offset` and `pitch` are in bytes.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `fd` is not a dma-buf. [`Error::Unsupported`] if the driver cannot
    /// import the buffer.
    pub fn import_dma_buf(
        &self,
        fd: BorrowedFd<'_>,
        size: Size,
        format: Format,
        offset: u32,
        pitch: u32,
    ) -> Result<SharedImage> {
        let buffer = raw::DmaBuf {
            fd,
            size,
            format,
            offset,
            pitch,
        };
        Ok(SharedImage(
            self.raw.create_dma_buf_image(&buffer.attributes())?,
        ))
    }
}

impl LayerBuilder {
    /// Creates a layer in `config`'s format for GL to draw to.
    ///
    /// A preserved layer can be locked too, but its damage is always copied. Turn
    /// [`preserved`](Self::preserved) off so that a plane can show GL's own buffers.
    ///
    /// # Errors
    ///
    /// The same as for [`build`](Self::build), or if the driver cannot make a surface of this size.
    pub fn build_gl(self, driver: &Driver, config: &Config) -> Result<WindowSurface> {
        let preserved = self.preserved;
        let layer = self.format(config.format).build()?;
        WindowSurface::new(&driver.raw, config, layer.into_any(), preserved)
    }
}

impl fmt::Debug for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.raw.fmt(f)
    }
}
