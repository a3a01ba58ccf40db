//! An EGL surface of the driver, with a fixed size: a window surface on GBM, and otherwise a
//! pbuffer.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use gbm::AsRaw;

use super::card::GbmSurface;
use super::config::Config;
use super::copier::{Copier, Texels};
use super::failure::{Failure, Outcome};
use super::fence::RawFence;
use super::platform::Platform;
use super::system::egl::{self, DriverHandle};
use crate::pixel::{MemoryKind, Pixels, PixelsMut};
use crate::sys::lock;
use crate::{Format, Image, Rect, Size};

/// The properties that a surface keeps when a resize or a new renderer gives it a new drawable.
#[derive(Clone, Copy)]
pub(super) struct DrawableSpec {
    pub config: Config,
    pub srgb: bool,
    /// True if the buffers should be allocated for scanout.
    pub scanout: bool,
}

pub(super) struct Drawable {
    pub handle: DriverHandle,
    config: DriverHandle,
    pub spec: DrawableSpec,
    pub size: Size,
    pub native: Option<GbmSurface>,
    /// The threads that have the drawable as their draw surface and as their read surface, or 0.
    threads: [AtomicUsize; 2],
    /// A fence after the last commands of the context that drew here and has since left.
    rendered: Mutex<Option<RawFence>>,
    pub platform: Arc<Platform>,
}

/// The calling thread's id, which is never 0. Unlike std's id, it is available while the thread
/// exits.
fn this_thread() -> usize {
    // SAFETY: pthread_self has no preconditions.
    unsafe { nix::libc::pthread_self() as usize }
}

impl Drawable {
    pub fn new(platform: &Arc<Platform>, spec: DrawableSpec, size: Size) -> Outcome<Arc<Self>> {
        let limit = platform.max_side;
        if size.width > limit || size.height > limit {
            return Err(Failure::new(
                egl::BAD_ALLOC,
                format!(
                    "a GL surface of {size} is past the driver's limit of {limit} pixels a side"
                ),
            ));
        }
        let config = platform.config(&spec.config)?;
        // EGL allows an empty pbuffer; drivers do not always.
        let real = Size::new(size.width.max(1), size.height.max(1));
        let (library, display) = (platform.library, platform.display);
        let mut attributes = Vec::new();
        if spec.srgb {
            attributes.extend([egl::GL_COLORSPACE, egl::GL_COLORSPACE_SRGB]);
        }
        let (handle, native) = if let Some(card) = &platform.card {
            let native = card.create_surface(real, spec.config.fourcc(), spec.scanout);
            let native = native.ok_or_else(|| {
                let message = format!("GBM cannot make a {size} {} surface", spec.config.format);
                Failure::new(egl::BAD_ALLOC, message)
            })?;
            let (window, list) = (native.surface.as_raw_mut(), egl::terminated(&attributes));
            // SAFETY: the GBM surface is this display's, and is dropped after the EGL surface.
            let handle = unsafe {
                (library.platforms.eglCreatePlatformWindowSurfaceEXT)(
                    display,
                    config,
                    window.cast(),
                    list.as_ptr(),
                )
            };
            (handle, Some(native))
        } else {
            attributes.extend([
                egl::WIDTH,
                real.width as i32,
                egl::HEIGHT,
                real.height as i32,
            ]);
            let list = egl::terminated(&attributes);
            // SAFETY: the config is this display's, and the list is terminated.
            let handle =
                unsafe { (library.egl.eglCreatePbufferSurface)(display, config, list.as_ptr()) };
            (handle, None)
        };
        if handle == DriverHandle::NONE {
            let kind = if spec.srgb { " sRGB" } else { "" };
            return Err(platform.failure(&format!("create a {size}{kind} surface")));
        }
        Ok(Arc::new(Self {
            handle,
            config,
            spec,
            size,
            native,
            threads: Default::default(),
            rendered: Mutex::new(None),
            platform: Arc::clone(platform),
        }))
    }

    pub fn format(&self) -> Format {
        self.spec.config.format
    }

    /// Whether GBM has the memory for `count` more buffers of this drawable.
    pub fn has_room(&self, count: usize) -> bool {
        let gbm = self.platform.card.as_ref().zip(self.native.as_ref());
        let fourcc = self.spec.config.fourcc();
        gbm.is_some_and(|(card, native)| card.has_room(native, self.size, fourcc, count))
    }

    /// The kind of texture that can hold the drawable's picture. `alpha` asks to keep the alpha
    /// channel.
    pub fn texels(&self, alpha: bool) -> Texels {
        Texels {
            alpha: alpha && self.format().has_alpha(),
            srgb: self.spec.srgb,
        }
    }

    pub fn mark_bound(draw: &Self, read: &Self) {
        draw.threads[0].store(this_thread(), Ordering::Relaxed);
        read.threads[1].store(this_thread(), Ordering::Relaxed);
    }

    /// Clears only this thread's marks. The driver has released the drawable already, so another
    /// thread may have bound it by now.
    pub fn mark_unbound(&self) {
        for thread in &self.threads {
            let _ = thread.compare_exchange(this_thread(), 0, Ordering::Relaxed, Ordering::Relaxed);
        }
    }

    fn threads(&self) -> [usize; 2] {
        self.threads
            .each_ref()
            .map(|thread| thread.load(Ordering::Relaxed))
    }

    /// Whether the drawable is this thread's draw surface.
    pub fn is_drawn_here(&self) -> bool {
        self.threads()[0] == this_thread()
    }

    pub fn is_current_here(&self) -> bool {
        self.threads().contains(&this_thread())
    }

    pub fn is_current_elsewhere(&self) -> bool {
        self.threads() != [0; 2] && !self.is_current_here()
    }

    /// Fences what the current context has drawn here. Call it just before the context leaves the
    /// drawable.
    pub fn leave(&self) {
        *lock(&self.rendered) = RawFence::or_finish(&self.platform);
    }

    fn check_available(&self) -> Outcome<()> {
        self.platform.check_alive()?;
        if self.is_current_elsewhere() {
            return Err(Failure::new(
                egl::BAD_ACCESS,
                "the surface is current on another thread",
            ));
        }
        Ok(())
    }

    /// Runs `work` on the drawable in a private context, once all rendering to the drawable has
    /// finished.
    pub fn privately<T>(&self, work: impl FnOnce(&mut Copier<'_>) -> Outcome<T>) -> Outcome<T> {
        self.check_available()?;
        if let Some(fence) = lock(&self.rendered).take() {
            fence.wait(false, u64::MAX)?;
        }
        if self.is_drawn_here() {
            // SAFETY: a context is current.
            unsafe { (self.platform.library.gl.glFinish)() };
        }
        self.platform.privately_on(self.handle, self.config, work)
    }

    /// Like [`privately`](Self::privately), but the GPU waits for the rendering and this thread
    /// does not.
    pub fn queue_privately<T>(
        &self,
        work: impl FnOnce(&mut Copier<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.check_available()?;
        let earlier = lock(&self.rendered).take();
        let latest = self
            .is_drawn_here()
            .then(|| RawFence::or_finish(&self.platform));
        self.platform
            .privately_on(self.handle, self.config, |copier| {
                for fence in [earlier, latest.flatten()].iter().flatten() {
                    fence.wait_in_context()?;
                }
                work(copier)
            })
    }

    /// Copies `areas` of the back buffer to the same places in `into`.
    pub fn read(
        &self,
        areas: &[Rect],
        into: &mut PixelsMut<'_>,
        memory: MemoryKind,
    ) -> Outcome<()> {
        let mut read = |copier: &mut Copier<'_>| {
            areas
                .iter()
                .try_for_each(|area| copier.read(self.size, *area, into, memory))
        };
        let texels = self.texels(true);
        // llvmpipe's glReadPixels takes only the first sample of each pixel, so we resolve into a
        // texture first. sRGB without alpha cannot be resolved, since OpenGL ES cannot read from
        // such a texture.
        let resolve = self.spec.config.samples > 0
            && self.platform.is_software()
            && (texels.alpha || !texels.srgb);
        self.privately(|copier| match resolve {
            true => copier.resolved(self.size, texels, read),
            false => read(copier),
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
        self.read(
            &[self.size.rect()],
            &mut image.pixels_mut(),
            MemoryKind::Cached,
        )?;
        Ok(image)
    }

    /// Replaces the back buffer's picture.
    pub fn write(&self, from: Pixels<'_>) -> Outcome<()> {
        self.privately(|copier| copier.write(self.size, self.spec.srgb, from))
    }
}

impl Drop for Drawable {
    fn drop(&mut self) {
        // SAFETY: a binding would hold the drawable, so it is current nowhere.
        unsafe {
            (self.platform.library.egl.eglDestroySurface)(self.platform.display, self.handle)
        };
    }
}
