//! One initialised display of the driver: on a card through GBM, or surfaceless.

use std::ffi::c_void;
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use gbm::AsRaw;

use super::card::{GbmCard, occupy_virtio_cards};
use super::config::Config;
use super::copier::Copier;
use super::failure::{Failure, Outcome};
use super::private::PrivateContexts;
use super::system::egl::{self, DriverHandle};
use super::system::{self, Library};
use crate::Size;

/// The driver has one surfaceless display for each attribute list, so ours is initialised once and
/// never terminated.
static SURFACELESS: OnceLock<Result<Arc<Platform>, String>> = OnceLock::new();

pub(super) struct Platform {
    pub library: &'static Library,
    pub display: DriverHandle,
    pub configs: Vec<(Config, DriverHandle)>,
    private: PrivateContexts,
    /// What GL_RENDERER says.
    pub renderer: String,
    /// The longest side of a surface or an image.
    pub max_side: u32,
    pub card: Option<GbmCard>,
    extensions: system::Extensions,
    lost: AtomicBool,
}

impl Platform {
    pub fn surfaceless(library: &'static Library) -> Outcome<Arc<Self>> {
        let open = || {
            let _occupied = occupy_virtio_cards();
            Self::open(library, None).map_err(|failure| failure.to_string())
        };
        let shared = SURFACELESS.get_or_init(open).clone();
        shared.map_err(|message| Failure::new(egl::BAD_MATCH, message))
    }

    /// Whether `display` is the surfaceless display that we render on.
    pub fn is_surfaceless(display: DriverHandle) -> bool {
        matches!(SURFACELESS.get(), Some(Ok(platform)) if platform.display == display)
    }

    pub fn gbm(library: &'static Library, path: &Path) -> Outcome<Arc<Self>> {
        let platform = Self::open(library, Some(GbmCard::open(path)?))?;
        let (size, fourcc) = (Size::new(64, 64), platform.configs[0].0.fourcc());
        let card = platform.card.as_ref();
        if card.is_none_or(|card| card.create_surface(size, fourcc, false).is_none()) {
            let message = "GBM makes no surfaces on this card";
            return Err(Failure::new(egl::BAD_MATCH, message));
        }
        Ok(platform)
    }

    fn open(library: &'static Library, card: Option<GbmCard>) -> Outcome<Arc<Self>> {
        let (kind, native) = native_display(library, card.as_ref())?;
        // SAFETY: `native` is what the platform asks for, and `card` outlives the display.
        let (display, extensions) = unsafe {
            // Mesa gives an empty attribute list another display than a null list. So a program
            // that opens and terminates its own surfaceless display does not terminate ours.
            let display = (library.platforms.eglGetPlatformDisplayEXT)(kind, native, &egl::NONE);
            if (library.egl.eglInitialize)(display, ptr::null_mut(), ptr::null_mut()) == 0 {
                return Err(Failure::of_driver(library, "start"));
            }
            let extensions = (library.egl.eglQueryString)(display, egl::EXTENSIONS);
            (display, system::text(extensions))
        };
        let mut platform = Self {
            library,
            display,
            configs: Config::list(library, display, card.is_some()),
            private: PrivateContexts::new(library, display, &[]),
            renderer: String::new(),
            max_side: 0,
            card,
            extensions: system::Extensions::new(&extensions),
            lost: AtomicBool::new(false),
        };
        if platform.configs.is_empty() {
            return Err(Failure::missing("a 565 or 8888 config for OpenGL ES 2"));
        }
        if !platform.has("EGL_KHR_surfaceless_context") {
            return Err(Failure::missing("EGL_KHR_surfaceless_context"));
        }
        (platform.renderer, platform.max_side) =
            platform.privately(|copier| Ok((copier.renderer(), copier.max_side())))?;
        Ok(Arc::new(platform))
    }

    pub fn has(&self, extension: &str) -> bool {
        self.extensions.has(extension)
    }

    /// Whether dma-bufs can be imported. A software renderer maps them through a card, so it can
    /// import only on GBM, where we can check first that the mapping will work.
    pub fn imports_dma_bufs(&self) -> bool {
        self.has("EGL_EXT_image_dma_buf_import") && (self.card.is_some() || !self.is_software())
    }

    pub fn has_native_fences(&self) -> bool {
        self.has("EGL_ANDROID_native_fence_sync") && self.library.native_fences.is_some()
    }

    /// Whether the CPU does the rendering.
    pub fn is_software(&self) -> bool {
        ["llvmpipe", "softpipe", "swrast"]
            .iter()
            .any(|name| self.renderer.contains(name))
    }

    /// The driver's handle of `config`.
    pub fn config(&self, config: &Config) -> Outcome<DriverHandle> {
        let found = self
            .configs
            .iter()
            .find(|(ours, _)| ours.key() == config.key());
        found
            .map(|(_, handle)| *handle)
            .ok_or_else(|| Failure::new(egl::BAD_CONFIG, "the GL driver has no such config"))
    }

    /// The config with the same colour buffer as `config`, and the fewest samples, depth bits and
    /// stencil bits.
    pub fn plainest_like(&self, config: &Config) -> Config {
        let mut all = self.configs.iter().map(|(ours, _)| *ours);
        all.find(|ours| ours.fourcc() == config.fourcc())
            .unwrap_or(*config)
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

    /// Runs `work` in a private context with no surface.
    pub fn privately<T>(&self, work: impl FnOnce(&mut Copier<'_>) -> Outcome<T>) -> Outcome<T> {
        self.privately_on(DriverHandle::NONE, self.configs[0].1, work)
    }

    /// Runs `work` in a private context, on a surface of `config`.
    pub fn privately_on<T>(
        &self,
        surface: DriverHandle,
        config: DriverHandle,
        work: impl FnOnce(&mut Copier<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.check_alive()?;
        let any_config = self.has("EGL_KHR_no_config_context");
        let config = if any_config {
            DriverHandle::NONE
        } else {
            config
        };
        self.private.run(config, surface, work)
    }

    /// The driver's EGLDeviceEXT, or `None` if the driver lacks EGL_EXT_device_query.
    pub fn device(&self) -> Option<isize> {
        let (devices, mut device) = (self.library.devices.as_ref()?, 0);
        // SAFETY: the display is initialised, and the answer is one EGLAttrib.
        (unsafe { (devices.eglQueryDisplayAttribEXT)(self.display, egl::DEVICE_EXT, &mut device) }
            != 0)
            .then_some(device)
    }
}

/// The platform and native display for eglGetPlatformDisplay. Without a card, a driver that has no
/// surfaceless platform renders on its first EGL device, which we then treat as surfaceless.
fn native_display(library: &Library, card: Option<&GbmCard>) -> Outcome<(i32, *mut c_void)> {
    let has = |name: &str| library.has_client_extension(name);
    match card {
        Some(card) if has("EGL_KHR_platform_gbm") || has("EGL_MESA_platform_gbm") => {
            Ok((egl::PLATFORM_GBM_KHR, card.device.as_raw_mut().cast()))
        }
        Some(_) => Err(Failure::missing("EGL_KHR_platform_gbm")),
        None if has("EGL_MESA_platform_surfaceless") => {
            Ok((egl::PLATFORM_SURFACELESS_MESA, ptr::null_mut()))
        }
        None => has("EGL_EXT_platform_device")
            .then(|| library.first_device())
            .flatten()
            .map(|device| (egl::PLATFORM_DEVICE_EXT, device))
            .ok_or_else(|| Failure::missing("EGL_MESA_platform_surfaceless, and an EGL device")),
    }
}

impl Drop for Platform {
    fn drop(&mut self) {
        self.private.destroy();
        if self.card.is_some() {
            // SAFETY: everything made on this display holds the platform, so nothing is left.
            unsafe { (self.library.egl.eglTerminate)(self.display) };
        }
    }
}
