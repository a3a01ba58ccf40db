//! The GL driver as one display sees it: which platform it uses, and what can be made there.

use std::sync::{Arc, Mutex, Weak};

use super::config::Config;
use super::context::{self, Context};
use super::failure::{Failure, Outcome};
use super::fence::Fence;
use super::image::{self, Image, Pixmap};
use super::platform::Platform;
use super::surface::{Surface, Texture};
use super::system::{Library, egl};
use crate::{Display, Error, Gl, Result, Size, Window};

/// The longest side of a pbuffer, where the driver allows as much.
const MAX_PBUFFER_SIDE: u32 = 4096;

/// The driver's extensions that work through this layer as they are.
const PASSED_ON: [&str; 12] = [
    "EGL_EXT_create_context_robustness",
    "EGL_KHR_create_context",
    "EGL_KHR_create_context_no_error",
    "EGL_KHR_fence_sync",
    "EGL_KHR_gl_renderbuffer_image",
    "EGL_KHR_gl_texture_2D_image",
    "EGL_KHR_gl_texture_3D_image",
    "EGL_KHR_gl_texture_cubemap_image",
    "EGL_KHR_image_base",
    "EGL_KHR_no_config_context",
    "EGL_KHR_surfaceless_context",
    "EGL_KHR_wait_sync",
];

/// The system's GL driver, opened for one display.
#[derive(Clone)]
pub struct Driver(Arc<Inner>);

struct Inner {
    display: Display,
    configs: Vec<Config>,
    deep_configs: Vec<Config>,
    /// Replaced when the card of a GBM platform goes away.
    platform: Mutex<Arc<Platform>>,
}

/// The way back from a context or a surface, which must not keep the display open.
#[derive(Clone)]
pub(super) struct Link(Weak<Inner>);

impl Driver {
    /// Loads the driver. Fails with [`Error::Unsupported`] if there is none or GL is off.
    pub fn open(display: &Display) -> Result<Self> {
        let wanted = display.gl_setting();
        if wanted == Gl::Off {
            return Err(Error::Unsupported(
                "OpenGL is switched off (SCANOUT_GL=off)".into(),
            ));
        }
        let platform = Library::get()
            .map_err(|reason| Failure::new(egl::BAD_MATCH, reason))
            .and_then(|library| choose_platform(library, display, wanted))
            .map_err(|Failure { message, .. }| {
                let (level, remedy) = match wanted {
                    Gl::Gbm => (
                        log::Level::Warn,
                        "SCANOUT_GL=gbm needs a card and a driver with GBM",
                    ),
                    _ => (
                        log::Level::Info,
                        "install Mesa (Debian: libegl1 and libgl1-mesa-dri)",
                    ),
                };
                let text = format!("there is no OpenGL: {message}; {remedy}");
                log::log!(level, "{text}");
                Error::Unsupported(text)
            })?;
        let route = if platform.card.is_some() {
            "GBM"
        } else {
            "readback"
        };
        log::info!("OpenGL by {:?}, through {route}", platform.renderer);
        let (deep_configs, configs) = platform
            .configs
            .iter()
            .map(|(config, _)| *config)
            .partition(Config::is_deep);
        Ok(Self(Arc::new(Inner {
            display: display.clone(),
            configs,
            deep_configs,
            platform: Mutex::new(platform),
        })))
    }

    /// The display that the driver was opened for.
    pub fn display(&self) -> &Display {
        &self.0.display
    }

    /// Every config, plainest first within each format.
    pub fn configs(&self) -> &[Config] {
        &self.0.configs
    }

    /// The configs with 10, 10, 10 and 2 bits, which are for plain pbuffers only.
    pub fn deep_configs(&self) -> &[Config] {
        &self.0.deep_configs
    }

    /// Whether the driver shares buffers with the card.
    pub fn uses_gbm(&self) -> bool {
        self.latest().card.is_some()
    }

    /// Whether an EGL extension works through this layer.
    pub fn has_extension(&self, name: &str) -> bool {
        let platform = self.latest();
        match name {
            "EGL_KHR_image_pixmap" | "EGL_MESA_unsynchronized_image" => {
                platform.has("EGL_KHR_gl_texture_2D_image")
            }
            "EGL_EXT_image_dma_buf_import" => platform.imports_dma_bufs(),
            _ => PASSED_ON.contains(&name) && platform.has(name),
        }
    }

    /// The largest pbuffer.
    pub fn max_pbuffer(&self) -> Size {
        let side = self.latest().max_side.min(MAX_PBUFFER_SIDE);
        Size::new(side, side)
    }

    /// Creates a context. `attributes` are EGL's pairs, with no terminator.
    pub fn create_context(
        &self,
        config: Option<&Config>,
        api: u32,
        share: Option<&Context>,
        attributes: &[i32],
    ) -> Outcome<Context> {
        Context::new(
            self.link(),
            self.platform()?,
            config,
            api,
            share,
            attributes,
        )
    }

    /// Creates the GL side of `window`.
    pub fn create_window(
        &self,
        config: &Config,
        window: &Window,
        lockable: bool,
    ) -> Outcome<Surface> {
        Surface::new(
            self.link(),
            self.platform()?,
            config,
            window.size(),
            !lockable,
            None,
        )
    }

    /// Creates an off-screen surface.
    pub fn create_pbuffer(
        &self,
        config: &Config,
        size: Size,
        texture: Option<Texture>,
    ) -> Outcome<Surface> {
        let max = self.max_pbuffer();
        if size.width > max.width || size.height > max.height {
            let message = format!("a pbuffer of {size} is past the limit of {max}");
            return Err(Failure::new(egl::BAD_ALLOC, message));
        }
        Surface::new(self.link(), self.platform()?, config, size, false, texture)
    }

    /// Puts a fence after the current context's commands.
    pub fn create_fence(&self) -> Outcome<Fence> {
        let platform = context::current_platform()
            .ok_or_else(|| Failure::new(egl::BAD_MATCH, "a fence needs a current context"))?;
        Fence::new(&platform)
    }

    /// Makes an image of a texture or a renderbuffer of `context`.
    pub fn create_gl_image(
        &self,
        context: &Context,
        target: u32,
        name: u32,
        attributes: &[i32],
    ) -> Outcome<Image> {
        let platform = self.platform()?;
        let context = context.handle_on(&platform)?;
        Image::of_gl_object(platform, context, target, name, attributes)
    }

    /// Makes an image from an EGL_LINUX_DMA_BUF_EXT attribute list.
    pub fn create_dma_buf_image(&self, attributes: &[i32]) -> Outcome<Image> {
        Image::of_dma_buf(self.platform()?, attributes)
    }

    /// Makes an image of a pixmap: shared if the driver imports its dma-buf, else copied.
    pub fn create_pixmap_image(&self, pixmap: Arc<dyn Pixmap>) -> Outcome<Image> {
        Image::of_pixmap(self.platform()?, pixmap)
    }

    /// Brings the copied images that were never invalidated up to date.
    pub fn refresh_images(&self) {
        image::refresh_all();
    }

    fn link(&self) -> Link {
        Link(Arc::downgrade(&self.0))
    }

    fn latest(&self) -> Arc<Platform> {
        Arc::clone(&super::lock(&self.0.platform))
    }

    /// The platform for new objects: another one once the card has gone.
    fn platform(&self) -> Outcome<Arc<Platform>> {
        let mut platform = super::lock(&self.0.platform);
        if self.link().check_card(&platform).is_err() {
            let (library, display) = (platform.library, &self.0.display);
            *platform = choose_platform(library, display, display.gl_setting())
                .or_else(|_| Platform::surfaceless(library))?;
        }
        Ok(Arc::clone(&platform))
    }
}

impl Link {
    /// Fails with EGL_CONTEXT_LOST if `platform` renders on a card that has gone.
    pub fn check_card(&self, platform: &Platform) -> Outcome<()> {
        if let (Some(card), Some(driver)) = (&platform.card, self.0.upgrade())
            && driver.display.card_id() != Some(card.id)
        {
            platform.lose();
        }
        platform.check_alive()
    }

    pub fn platform(&self) -> Outcome<Arc<Platform>> {
        Driver(self.0.upgrade().ok_or_else(Failure::lost)?).platform()
    }
}

fn choose_platform(
    library: &'static Library,
    display: &Display,
    wanted: Gl,
) -> Outcome<Arc<Platform>> {
    let gbm = || match display.card_fd() {
        Some((fd, id)) => Platform::gbm(library, fd, id),
        None => Err(Failure::new(
            egl::BAD_MATCH,
            "the display has no card for GBM",
        )),
    };
    match wanted {
        Gl::Gbm => gbm(),
        Gl::Readback => Platform::surfaceless(library),
        // A software renderer on GBM draws straight into the card's memory, which may be slow to
        // read and may vanish under it. So it gets GBM only for want of anything else.
        _ => match gbm() {
            Ok(platform) if platform.is_software() => {
                Platform::surfaceless(library).or(Ok(platform))
            }
            Ok(platform) => Ok(platform),
            Err(failure) => {
                log::debug!("not using GBM: {}", failure.message);
                Platform::surfaceless(library)
            }
        },
    }
}
