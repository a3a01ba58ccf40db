//! A surface of the driver, of one fixed size: a pbuffer, or on GBM a window.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use gbm::{AsRaw, BufferObjectFlags};

use super::config::Config;
use super::context;
use super::failure::{Failure, Outcome};
use super::fence::Fence;
use super::platform::Platform;
use super::private::Own;
use super::system::egl::{self, Handle};
use crate::pixel::{Pixels, PixelsMut, Target};
use crate::{Format, Image, Rect, Size};

pub(super) struct Drawable {
    pub handle: Handle,
    pub config: Handle,
    pub size: Size,
    pub format: Format,
    multisampled: bool,
    /// On GBM. Each of its buffers carries a serial number.
    pub native: Option<gbm::Surface<u64>>,
    /// Whether the card can scan its buffers out.
    pub scanout: bool,
    /// How many times a thread's binding names it.
    pub bindings: AtomicUsize,
    /// Follows the last commands of a context that has moved on.
    rendered: Mutex<Option<Fence>>,
    pub platform: Arc<Platform>,
}

impl Drawable {
    pub fn new(
        platform: Arc<Platform>,
        config: &Config,
        size: Size,
        scanout: bool,
    ) -> Outcome<Arc<Self>> {
        let limit = platform.max_side;
        if size.width > limit || size.height > limit {
            return Err(Failure::new(
                egl::BAD_ALLOC,
                format!(
                    "a GL surface of {size} is past the driver's limit of {limit} pixels a side"
                ),
            ));
        }
        let (format, fourcc) = (config.format, config.fourcc());
        let multisampled = config.samples > 0;
        let config = platform.config(config)?;
        // EGL allows an empty pbuffer; drivers do not always.
        let (width, height) = (size.width.max(1), size.height.max(1));
        let (library, display) = (platform.library, platform.display);
        let (handle, native, scanout) = if let Some(card) = &platform.card {
            let refused = || {
                Failure::new(
                    egl::BAD_ALLOC,
                    format!("GBM cannot make a {size} {format} surface"),
                )
            };
            let shown = BufferObjectFlags::RENDERING | BufferObjectFlags::SCANOUT;
            let scanout = scanout && card.device.is_format_supported(fourcc, shown);
            let usage = if scanout {
                shown
            } else {
                BufferObjectFlags::RENDERING
            };
            let native = card
                .device
                .create_surface(width, height, fourcc, usage)
                .map_err(|_| refused())?;
            // SAFETY: the GBM surface is this display's, and is dropped after the EGL surface.
            let handle = unsafe {
                (library.platforms.create_window)(
                    display,
                    config,
                    native.as_raw_mut().cast(),
                    ptr::null(),
                )
            };
            (handle, Some(native), scanout)
        } else {
            let list = [
                egl::WIDTH,
                width as i32,
                egl::HEIGHT,
                height as i32,
                egl::NONE,
            ];
            // SAFETY: the config is this display's, and the list is terminated.
            let handle = unsafe { (library.egl.create_pbuffer)(display, config, list.as_ptr()) };
            (handle, None, false)
        };
        if handle == Handle::NONE {
            return Err(platform.failure(&format!("create a {size} surface")));
        }
        Ok(Arc::new(Self {
            handle,
            config,
            size,
            format,
            multisampled,
            native,
            scanout,
            bindings: AtomicUsize::new(0),
            rendered: Mutex::new(None),
            platform,
        }))
    }

    pub fn is_current_elsewhere(&self) -> bool {
        self.bindings.load(Ordering::Relaxed) > 0 && !context::uses(self)
    }

    /// Called while the context that drew here is still current, before it moves on.
    pub fn leave(&self) {
        let fence = Fence::new(&self.platform).ok();
        if fence.is_none() {
            context::finish();
        }
        *super::lock(&self.rendered) = fence;
    }

    /// Waits for everything that was drawn here.
    pub fn finish(&self) -> Outcome<()> {
        if self.is_current_elsewhere() {
            return Err(Failure::new(
                egl::BAD_ACCESS,
                "the surface is current on another thread",
            ));
        }
        if let Some(fence) = super::lock(&self.rendered).take() {
            fence.wait(false, u64::MAX)?;
        }
        if context::draws_to(self) {
            context::finish();
        }
        Ok(())
    }

    /// Copies `areas` of the back buffer to the same places in `into`.
    pub fn read(&self, areas: &[Rect], into: &mut PixelsMut<'_>, target: Target) -> Outcome<()> {
        let mut read = |own: &mut Own<'_>| {
            areas
                .iter()
                .try_for_each(|area| own.read(self.size, *area, into, target))
        };
        self.platform.privately(Some(self), |own| {
            // llvmpipe's glReadPixels takes only the first sample of each pixel.
            if self.multisampled && self.platform.is_software() {
                own.resolved(self.size, self.format.has_alpha(), read)
            } else {
                read(own)
            }
        })
    }

    /// A copy of the back buffer.
    pub fn to_image(&self, format: Format) -> Outcome<Image> {
        let mut image = Image::new(self.size, format).ok_or_else(|| {
            Failure::new(
                egl::BAD_ALLOC,
                format!("no memory for a copy of a {} surface", self.size),
            )
        })?;
        self.read(&[self.size.rect()], &mut image.pixels_mut(), Target::Cached)?;
        Ok(image)
    }

    /// Replaces the back buffer's picture.
    pub fn write(&self, from: Pixels<'_>) -> Outcome<()> {
        self.platform
            .privately(Some(self), |own| own.write(self.size, from))
    }
}

impl Drop for Drawable {
    fn drop(&mut self) {
        // SAFETY: a binding would hold the drawable, so it is current nowhere.
        unsafe { (self.platform.library.egl.destroy_surface)(self.platform.display, self.handle) };
    }
}
