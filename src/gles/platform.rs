//! One initialised display of the driver: on a card through GBM, or surfaceless.

use std::ffi::c_void;
use std::os::fd::OwnedFd;
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use gbm::AsRaw;

use super::config::Config;
use super::failure::{Failure, Outcome};
use super::private::Private;
use super::system::egl::{self, Handle};
use super::system::{self, Library};
use crate::device::CardId;

/// The card that a GBM platform renders for.
pub(super) struct Card {
    pub device: gbm::Device<OwnedFd>,
    pub id: CardId,
    /// Mesa maps all buffers of a device through one context, which is for one thread at a time.
    pub mapping: Mutex<()>,
}

pub(super) struct Platform {
    pub library: &'static Library,
    pub display: Handle,
    pub configs: Vec<(Config, Handle)>,
    pub private: Mutex<Private>,
    /// What GL_RENDERER says.
    pub renderer: String,
    /// The longest side of a surface or an image.
    pub max_side: u32,
    pub card: Option<Card>,
    extensions: String,
    lost: AtomicBool,
}

impl Platform {
    /// The driver has one surfaceless display a process, which others may use too, so it is
    /// initialised once and never terminated.
    pub fn surfaceless(library: &'static Library) -> Outcome<Arc<Self>> {
        static SHARED: OnceLock<Outcome<Arc<Platform>>> = OnceLock::new();
        SHARED.get_or_init(|| Self::open(library, None)).clone()
    }

    pub fn gbm(library: &'static Library, fd: OwnedFd, id: CardId) -> Outcome<Arc<Self>> {
        let device = gbm::Device::new(fd).map_err(|error| {
            Failure::new(egl::BAD_MATCH, format!("GBM refuses the card: {error}"))
        })?;
        let mapping = Mutex::new(());
        Self::open(
            library,
            Some(Card {
                device,
                id,
                mapping,
            }),
        )
    }

    fn open(library: &'static Library, card: Option<Card>) -> Outcome<Arc<Self>> {
        let (kind, native, names): (_, *mut c_void, &[_]) = match &card {
            Some(card) => (
                egl::PLATFORM_GBM,
                card.device.as_raw_mut().cast(),
                &["EGL_KHR_platform_gbm", "EGL_MESA_platform_gbm"],
            ),
            None => (
                egl::PLATFORM_SURFACELESS,
                ptr::null_mut(),
                &["EGL_MESA_platform_surfaceless"],
            ),
        };
        if !names
            .iter()
            .any(|name| system::lists(&library.client_extensions, name))
        {
            return Err(Failure::missing(names[0]));
        }
        // SAFETY: `native` is what the platform asks for, and `card` outlives the display.
        let (display, extensions) = unsafe {
            let display = (library.platforms.get_display)(kind, native, ptr::null());
            if (library.egl.initialize)(display, ptr::null_mut(), ptr::null_mut()) == 0 {
                return Err(Failure::of_driver(library, "start"));
            }
            let extensions = (library.egl.query_string)(display, egl::EXTENSIONS);
            (display, system::text(extensions))
        };
        let mut platform = Self {
            library,
            display,
            configs: Config::list(library, display, card.is_some()),
            private: Mutex::default(),
            renderer: String::new(),
            max_side: 0,
            card,
            extensions,
            lost: AtomicBool::new(false),
        };
        if platform.configs.is_empty() {
            return Err(Failure::missing("a 565 or 8888 config for OpenGL ES 2"));
        }
        if !platform.has("EGL_KHR_surfaceless_context") {
            return Err(Failure::missing("EGL_KHR_surfaceless_context"));
        }
        (platform.renderer, platform.max_side) =
            platform.privately(None, |own| Ok((own.renderer(), own.max_side())))?;
        Ok(Arc::new(platform))
    }

    pub fn has(&self, extension: &str) -> bool {
        system::lists(&self.extensions, extension)
    }

    /// A software renderer needs a card to map them through, and one that we can ask first.
    pub fn imports_dma_bufs(&self) -> bool {
        self.has("EGL_EXT_image_dma_buf_import") && (self.card.is_some() || !self.is_software())
    }

    /// Whether the CPU does the rendering.
    pub fn is_software(&self) -> bool {
        ["llvmpipe", "softpipe", "swrast"]
            .iter()
            .any(|name| self.renderer.contains(name))
    }

    /// The driver's name for `config`.
    pub fn config(&self, config: &Config) -> Outcome<Handle> {
        let found = self
            .configs
            .iter()
            .find(|(ours, _)| ours.key() == config.key());
        found
            .map(|(_, handle)| *handle)
            .ok_or_else(|| Failure::new(egl::BAD_CONFIG, "the GL driver has no such config"))
    }

    /// Records that the card is gone, and with it every context and surface made here.
    pub fn lose(&self) {
        self.lost.store(true, Ordering::Relaxed);
    }

    pub fn check_alive(&self) -> Outcome<()> {
        if self.lost.load(Ordering::Relaxed) {
            Err(Failure::lost())
        } else {
            Ok(())
        }
    }

    pub fn failure(&self, action: &str) -> Failure {
        Failure::of_driver(self.library, action)
    }

    /// Creates a context of the driver, which the caller must destroy.
    pub fn create_context(
        &self,
        config: Handle,
        api: u32,
        share: Handle,
        attributes: &[i32],
    ) -> Outcome<Handle> {
        let egl = &self.library.egl;
        let attributes = egl::terminated(attributes);
        // SAFETY: the driver checks handles, and the list is terminated.
        unsafe {
            let bound = (egl.query_api)();
            if (egl.bind_api)(api) == 0 {
                return Err(self.failure("offer this API"));
            }
            let context =
                match (egl.create_context)(self.display, config, share, attributes.as_ptr()) {
                    Handle::NONE => Err(self.failure("create such a context")),
                    context => Ok(context),
                };
            (egl.bind_api)(bound);
            context
        }
    }
}

impl Drop for Platform {
    fn drop(&mut self) {
        for context in super::lock(&self.private).contexts() {
            // SAFETY: our own contexts are current only within `privately`.
            unsafe { (self.library.egl.destroy_context)(self.display, context) };
        }
        if self.card.is_some() {
            // SAFETY: everything made on this display holds the platform, so nothing is left.
            unsafe { (self.library.egl.terminate)(self.display) };
        }
    }
}
