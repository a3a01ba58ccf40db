//! The GL driver of one display, and the objects that it creates.

use std::fmt;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;

use super::binding;
use super::config::Config;
use super::context::RawContext;
use super::dma_buf_formats;
use super::drawable::DrawableSpec;
use super::failure::{Failure, Outcome};
use super::fence::RawFence;
use super::image::RawImage;
use super::probe;
use super::replica::Pixmap;
use super::selection::Selection;
use super::surface::{RawSurface, Texture};
use super::system::{Library, egl};
use crate::{Display, Error, Gl, Result, Size, Surface};

/// The longest side of a pbuffer, where the driver allows as much.
const MAX_PBUFFER_SIDE: u32 = 4096;

/// The system's GL driver, opened for one display.
#[derive(Clone)]
pub struct RawDriver {
    selection: Arc<Selection>,
    configs: Arc<[Config]>,
    /// The index of the first config with more than 8 bits a colour. Only pbuffers have such
    /// configs.
    first_deep: usize,
    has_srgb: bool,
}

impl RawDriver {
    /// Loads the driver. Fails with [`Error::Unsupported`] if there is no driver or GL is off.
    pub fn open(display: &Display) -> Result<Self> {
        let card = display.main_card().map(|(_, path)| path);
        let driver = Self::open_off_screen(display.gl_setting(), card.as_deref())?;
        driver.follow(display);
        Ok(driver)
    }

    /// Like [`open`](Self::open), for a display that is not open yet and will be on `card`.
    pub fn open_off_screen(setting: Gl, card: Option<&Path>) -> Result<Self> {
        if setting == Gl::Off {
            return Err(Error::Unsupported(
                "OpenGL is switched off (SCANOUT_GL=off)".into(),
            ));
        }
        let selection = Library::get()
            .map_err(|reason| Failure::new(egl::BAD_MATCH, reason))
            .and_then(|library| Selection::new(library, setting, card))
            .map_err(|failure| {
                let (level, remedy) = match setting {
                    Gl::Gbm => (
                        log::Level::Warn,
                        "SCANOUT_GL=gbm needs a card and a driver with GBM",
                    ),
                    _ => (
                        log::Level::Info,
                        "install Mesa (Debian: libegl1 and libgl1-mesa-dri)",
                    ),
                };
                let text = format!("there is no OpenGL: {failure}; {remedy}");
                log::log!(level, "{text}");
                Error::Unsupported(text)
            })?;
        let renderer = selection.latest();
        let configs: Arc<[_]> = probe::working_configs(&renderer.platform).into();
        Ok(Self {
            has_srgb: probe::has_srgb(&renderer.platform),
            selection,
            first_deep: configs.partition_point(|config| !config.is_deep()),
            configs,
        })
    }

    /// Ties the driver to `display`. The driver then keeps the display open, and follows it from
    /// card to card.
    pub fn follow(&self, display: &Display) {
        self.selection.display.get_or_init(|| display.clone());
    }

    /// The configs for windows. Within a format they are sorted by samples, depth bits and stencil
    /// bits.
    pub fn configs(&self) -> &[Config] {
        &self.configs[..self.first_deep]
    }

    /// The configs with more than 8 bits a colour, which are for plain pbuffers only.
    pub fn deep_configs(&self) -> &[Config] {
        &self.configs[self.first_deep..]
    }

    /// Whether the driver shares buffers with the card.
    pub fn uses_gbm(&self) -> bool {
        self.selection.latest().readback_reason.is_none()
    }

    /// Whether libEGL can offer the EGL extension `name` with this driver. `name` must be an
    /// extension that libEGL implements.
    pub fn has_extension(&self, name: &str) -> bool {
        let platform = &self.selection.latest().platform;
        match name {
            "EGL_KHR_image_pixmap" | "EGL_MESA_unsynchronized_image" => {
                platform.has("EGL_KHR_gl_texture_2D_image")
            }
            "EGL_EXT_image_dma_buf_import" => platform.imports_dma_bufs(),
            dma_buf_formats::EXTENSION => dma_buf_formats::queries(platform).is_ok(),
            "EGL_ANDROID_native_fence_sync" => platform.has_native_fences(),
            "EGL_KHR_gl_colorspace" => self.has_srgb,
            _ => platform.has(name),
        }
    }

    /// The EGLDeviceEXT that renders, or `None` if the driver lacks EGL_EXT_device_query.
    pub fn device(&self) -> Option<isize> {
        self.selection.latest().platform.device()
    }

    /// The size of the largest pbuffer.
    pub fn max_pbuffer(&self) -> Size {
        let side = self
            .selection
            .latest()
            .platform
            .max_side
            .min(MAX_PBUFFER_SIDE);
        Size::new(side, side)
    }

    /// Creates a context. `attributes` are EGL's pairs, with no terminator.
    pub fn create_context(
        &self,
        config: Option<&Config>,
        api: i32,
        share: Option<&RawContext>,
        attributes: &[i32],
    ) -> Outcome<RawContext> {
        let (link, renderer) = (self.selection.link(), self.selection.best_renderer()?);
        RawContext::new(link, renderer, config, api, share, attributes)
    }

    /// Creates the GL side of a window or a layer. A `lockable` surface's frames are always read
    /// back.
    pub fn create_window(
        &self,
        config: &Config,
        window: &Surface,
        lockable: bool,
        srgb: bool,
    ) -> Outcome<RawSurface> {
        let spec = DrawableSpec {
            config: *config,
            srgb,
            scanout: !lockable,
        };
        RawSurface::new(self.selection.link(), spec, window.size(), None)
    }

    /// Creates an off-screen surface.
    pub fn create_pbuffer(
        &self,
        config: &Config,
        size: Size,
        texture: Option<Texture>,
        srgb: bool,
    ) -> Outcome<RawSurface> {
        let max = self.max_pbuffer();
        if size.width > max.width || size.height > max.height {
            let message = format!("a pbuffer of {size} is past the limit of {max}");
            return Err(Failure::new(egl::BAD_ALLOC, message));
        }
        let spec = DrawableSpec {
            config: *config,
            srgb,
            scanout: false,
        };
        RawSurface::new(self.selection.link(), spec, size, texture)
    }

    /// Puts a fence after the current context's commands.
    pub fn create_fence(&self) -> Outcome<RawFence> {
        RawFence::new(context_for_fence()?.platform())
    }

    /// Creates a native fence from `sync_file`. With `None`, the fence follows the current
    /// context's commands.
    pub fn create_native_fence(&self, sync_file: Option<OwnedFd>) -> Outcome<RawFence> {
        RawFence::native(context_for_fence()?.platform(), sync_file)
    }

    /// Makes an image of a texture or a renderbuffer of `context`.
    pub fn create_gl_image(
        &self,
        context: &RawContext,
        target: i32,
        name: u32,
        attributes: &[i32],
    ) -> Outcome<RawImage> {
        let platform = &self.selection.renderer()?.platform;
        RawImage::of_gl_object(
            platform,
            context.handle_on(platform)?,
            target,
            name,
            attributes,
        )
    }

    /// Makes an image from an EGL_LINUX_DMA_BUF_EXT attribute list.
    pub fn create_dma_buf_image(&self, attributes: &[i32]) -> Outcome<RawImage> {
        RawImage::of_dma_buf(&self.selection.renderer()?.platform, attributes)
    }

    /// Makes an image of a pixmap. The image shares the pixels if the driver imports the pixmap's
    /// dma-buf, and is otherwise a copy.
    pub fn create_pixmap_image(&self, pixmap: Arc<dyn Pixmap>) -> Outcome<RawImage> {
        RawImage::of_pixmap(&*self.selection.renderer()?, pixmap)
    }

    /// The fourcc codes of the dma-bufs that the driver imports.
    pub fn dma_buf_formats(&self) -> Outcome<Vec<i32>> {
        dma_buf_formats::formats(&self.selection.renderer()?.platform)
    }

    /// The modifiers that the driver imports in `format`. Each comes with an EGLBoolean that is
    /// true if only external textures can use it.
    pub fn dma_buf_modifiers(&self, format: i32) -> Outcome<Vec<(u64, u32)>> {
        dma_buf_formats::modifiers(&self.selection.renderer()?.platform, format)
    }
}

impl fmt::Debug for RawDriver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Driver")
            .field("uses_gbm", &self.uses_gbm())
            .finish_non_exhaustive()
    }
}

fn context_for_fence() -> Outcome<RawContext> {
    binding::current()
        .ok_or_else(|| Failure::new(egl::BAD_MATCH, "a fence needs a current context"))
}
