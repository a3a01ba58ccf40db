//! Windows and pbuffers that contexts draw to.

use std::fmt;

use crate::gles::Config;
use crate::gles::raw::{self, Backing};
use crate::{Display, Error, Frame, Image, Layer, Rect, Result, Size, Window, WindowBuilder};

/// What a context can be made current with: a [`WindowSurface`] or a [`Pbuffer`].
pub trait Surface: sealed::Sealed {}

pub(super) mod sealed {
    pub trait Sealed {
        /// Prepares the surface for a context to draw to, and returns its raw form.
        #[doc(hidden)]
        fn ready(&self) -> crate::Result<&crate::gles::raw::RawSurface>;
    }
}

/// Describes a [`WindowSurface`]. Start with [`Driver::window`](crate::gles::Driver::window).
#[derive(Debug)]
#[must_use]
pub struct WindowSurfaceBuilder<'a> {
    driver: &'a raw::RawDriver,
    window: WindowBuilder,
    config: Config,
    preserved: bool,
}

impl<'a> WindowSurfaceBuilder<'a> {
    pub(super) fn new(driver: &'a raw::RawDriver, display: &Display, config: &Config) -> Self {
        Self {
            driver,
            window: display.window().format(config.format),
            config: *config,
            preserved: false,
        }
    }

    /// Chooses the output by name, such as `HDMI-A-1`.
    pub fn output(self, name: &str) -> Self {
        let window = self.window.output(name);
        Self { window, ..self }
    }

    /// Makes each frame start as a copy of the last frame, and allows [`WindowSurface::with_lock`].
    /// A preserved window's damage is always copied to the screen.
    pub fn preserved(self, preserved: bool) -> Self {
        Self { preserved, ..self }
    }

    /// Creates the window.
    pub fn build(self) -> Result<WindowSurface> {
        let window = self.window.preserved(self.preserved).build()?;
        WindowSurface::new(self.driver, &self.config, window.into_any(), self.preserved)
    }
}

/// A full-screen window, or a layer, that GL draws to.
///
/// Damage rectangles have their origin at the top left, as everywhere in this crate, while GL's
/// own coordinates start at the bottom left.
pub struct WindowSurface {
    raw: raw::RawSurface,
    surface: crate::Surface,
    is_lockable: bool,
    /// Kept alive, because the driver chooses the surface's next renderer if the card is replaced.
    _driver: raw::RawDriver,
}

impl WindowSurface {
    pub(super) fn new(
        driver: &raw::RawDriver,
        config: &Config,
        mut surface: crate::Surface,
        preserved: bool,
    ) -> Result<Self> {
        let window = &mut surface;
        let raw = driver.create_window(config, window, preserved, false)?;
        raw.set_preserved(window, preserved);
        raw.move_to_gl(Backing::Window(window))?;
        Ok(Self {
            raw,
            surface,
            is_lockable: preserved && config.samples == 0,
            _driver: driver.clone(),
        })
    }

    /// The size of the next frame. Ask before each frame, and set the viewport to the answer.
    pub fn size(&mut self) -> Size {
        self.raw.size(&mut self.surface)
    }

    /// How many frames old the back buffer's contents are; 0 means that everything must be drawn.
    pub fn age(&mut self) -> Result<u32> {
        Ok(self.raw.age(&mut self.surface)?)
    }

    /// Shows the frame.
    ///
    /// # Errors
    /// [`Error::ContextLost`] if the card that the driver rendered on has gone. Make a new
    /// context current with this surface, and load everything again.
    pub fn swap(&mut self) -> Result<()> {
        Ok(self.raw.swap(&mut self.surface, None)?)
    }

    /// Like [`swap`](Self::swap), for a frame that differs from the last frame only within
    /// `damage`.
    pub fn swap_with_damage(&mut self, damage: &[Rect]) -> Result<()> {
        Ok(self.raw.swap(&mut self.surface, Some(damage))?)
    }

    /// Lets `draw` work on the frame with the CPU. `draw` sees what GL drew, and GL then sees what
    /// `draw` drew. This costs one copy of the frame in each direction.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless the window is preserved and has no multisampling.
    /// [`Error::ModeChanged`] if the window's size changed during the lock.
    pub fn with_lock<T>(&mut self, draw: impl FnOnce(&mut Frame<'_>) -> T) -> Result<T> {
        if !self.is_lockable {
            return Err(Error::Invalid(
                "only a preserved GL window without multisampling can be locked".into(),
            ));
        }
        self.raw.move_to_cpu(Backing::Window(&mut self.surface))?;
        let drawn = self.surface.lock().and_then(|mut frame| {
            let result = draw(&mut frame);
            frame.unlock().map(|()| result)
        });
        self.raw.move_to_gl(Backing::Window(&mut self.surface))?;
        drawn
    }

    /// A copy of the frame being drawn.
    pub fn read(&mut self) -> Result<Image> {
        Ok(self.raw.to_image()?)
    }

    /// The window underneath, for its swap interval, cursor, screenshots and
    /// [`finish`](Window::finish). Lock and swap through the `WindowSurface`, not through the
    /// window.
    pub fn window(&mut self) -> &mut Window {
        self.surface.as_window()
    }

    /// The layer underneath, for placing it, or `None` unless
    /// [`build_gl`](crate::LayerBuilder::build_gl) made this surface.
    /// Lock and swap through the `WindowSurface`, not through the layer.
    pub fn layer(&mut self) -> Option<&mut Layer> {
        self.surface.as_layer()
    }
}

impl Surface for WindowSurface {}

impl sealed::Sealed for WindowSurface {
    fn ready(&self) -> Result<&raw::RawSurface> {
        self.raw.fit(Some(&self.surface))?;
        Ok(&self.raw)
    }
}

impl fmt::Debug for WindowSurface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WindowSurface")
            .field("surface", &self.surface)
            .finish_non_exhaustive()
    }
}

/// An off-screen surface. [`Driver::pbuffer`](crate::gles::Driver::pbuffer) creates a pbuffer.
pub struct Pbuffer {
    raw: raw::RawSurface,
    size: Size,
    /// Kept alive, because the driver chooses the surface's next renderer if the card is replaced.
    _driver: raw::RawDriver,
}

impl Pbuffer {
    pub(super) fn new(driver: &raw::RawDriver, config: &Config, size: Size) -> Result<Self> {
        let texture = raw::Texture {
            alpha: config.format.has_alpha(),
            mipmap: false,
        };
        let raw = driver.create_pbuffer(config, size, Some(texture), false)?;
        Ok(Self {
            raw,
            size,
            _driver: driver.clone(),
        })
    }

    /// The pbuffer's size, which never changes.
    pub fn size(&self) -> Size {
        self.size
    }

    /// A copy of the pbuffer's picture.
    pub fn read(&self) -> Result<Image> {
        Ok(self.raw.to_image()?)
    }

    /// Replaces the pbuffer's picture with `image`, at the top left and with black around it.
    pub fn write(&mut self, image: &Image) -> Result<()> {
        Ok(self.raw.write(image.pixels())?)
    }

    /// Copies the pbuffer's picture into the texture bound to `GL_TEXTURE_2D` in the current
    /// context. The bottom row is at texture coordinate 0.
    pub fn bind_texture(&self) -> Result<()> {
        Ok(self.raw.bind_texture()?)
    }
}

impl Surface for Pbuffer {}

impl sealed::Sealed for Pbuffer {
    fn ready(&self) -> Result<&raw::RawSurface> {
        self.raw.move_to_gl(Backing::None)?;
        Ok(&self.raw)
    }
}

impl fmt::Debug for Pbuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pbuffer")
            .field("size", &self.size)
            .finish_non_exhaustive()
    }
}
