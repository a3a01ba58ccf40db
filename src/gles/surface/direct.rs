//! The way to the screen with no copy: the card scans out GBM's own buffers.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};

use gbm::{BufferObject, Modifier};

use crate::buffer::{ReadBack, Rendered};
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::fence::RawFence;
use crate::gles::mutex::lock;
use crate::gles::platform::Platform;
use crate::gles::system::egl;
use crate::pixel::{MemoryKind, Pixels, PixelsMut, Projection};
use crate::{Buffer, BufferLayout, Rect, Rotation, Surface};

/// As many buffers as Mesa gives a surface.
const KNOWN_BUFFERS: usize = 4;

/// A finished buffer, on its way to the screen.
pub(super) struct Front {
    buffer: BufferObject<u64>,
    /// Signalled once the GPU has drawn it. Without one the kernel goes by the buffer's own fences.
    fence: Option<OwnedFd>,
    drawable: Arc<Drawable>,
}

/// Ends the frame of a GBM drawable that is the draw surface of this thread's context.
pub(super) fn swap(drawable: &Arc<Drawable>) -> Outcome<Front> {
    let no_buffer = || Failure::new(egl::BAD_ALLOC, "GBM has no buffer to show");
    let (platform, native) = (
        &drawable.platform,
        drawable.native.as_ref().ok_or_else(no_buffer)?,
    );
    // SAFETY: a context is current on the surface, and the front buffer is locked once, after a
    // successful swap.
    let buffer = unsafe {
        if platform.is_software() {
            // A GPU's unfinished work holds the flip back; llvmpipe's threads would not.
            (platform.library.gl.glFinish)();
        }
        if (platform.library.egl.eglSwapBuffers)(platform.display, drawable.handle) == 0 {
            return Err(platform.failure("swap"));
        }
        native
            .surface
            .lock_front_buffer()
            .map_err(|_| no_buffer())?
    };
    // After the swap, so that it covers the driver's last work on the buffer.
    let fence = platform.has_native_fences().then(|| sync_file(platform));
    Ok(Front {
        buffer,
        fence: fence.and_then(Result::ok),
        drawable: Arc::clone(drawable),
    })
}

fn sync_file(platform: &Arc<Platform>) -> Outcome<OwnedFd> {
    let fence = RawFence::native(platform, None)?;
    // SAFETY: a context is current.
    unsafe { (platform.library.gl.glFlush)() };
    fence.sync_file()
}

/// A buffer of a GBM surface.
struct GbmBuffer {
    /// Held from the swap until the buffer has left the screen; dropping it returns it to GBM.
    front: Mutex<Option<BufferObject<u64>>>,
    serial: u64,
    /// How its picture is turned.
    rotation: Rotation,
    /// Destroying the drawable would free the buffer, perhaps while it is on screen.
    drawable: Arc<Drawable>,
}

impl ReadBack for GbmBuffer {
    fn read(&self, into: &mut PixelsMut<'_>) -> bool {
        let (size, format) = (self.drawable.size, self.drawable.format());
        let front = lock(&self.front);
        let (Some(front), Some(card)) = (&*front, &self.drawable.platform.card) else {
            return false;
        };
        let back = self.rotation.inverse();
        let (projection, all) = (
            Projection::centred(size, into.size(), back),
            into.size().rect(),
        );
        let _mapping = lock(&card.mapping);
        let copied = front.map(0, 0, size.width, size.height, |mapped| {
            Pixels::new(mapped.buffer(), size, mapped.stride() as usize, format)
                .map(|pixels| projection.draw(pixels, into, all, MemoryKind::Cached))
        });
        matches!(copied, Ok(Some(())))
    }
}

/// The buffers that a drawable has shown.
#[derive(Default)]
pub(super) struct Direct {
    /// Least recently shown first, each with what the window knows it as.
    buffers: Vec<(Arc<GbmBuffer>, Buffer)>,
    serials: u64,
    /// How many frames in a row came this way.
    run: u32,
    /// GBM had no memory for another buffer, so those that it has must do.
    is_starved: bool,
}

impl Direct {
    /// Whether the drawable has never shown a frame this way.
    pub fn is_unused(&self) -> bool {
        self.serials == 0
    }

    /// A frame went another way, which the driver's buffer ages do not count.
    pub fn interrupt(&mut self) {
        self.run = 0;
    }

    /// The back buffer's age, if the last frame came this way.
    pub fn age(&self, drawable: &Drawable) -> Option<u32> {
        if self.run == 0 {
            return None;
        }
        let platform = &drawable.platform;
        let mut age = 0;
        // EGL_KHR_partial_update has an age too, but promises nothing of the pixels that it covers
        // unless a damage region is set.
        if drawable.is_drawn_here() && platform.has("EGL_EXT_buffer_age") {
            // SAFETY: the surface is this display's, and the answer is one integer.
            unsafe {
                (platform.library.egl.eglQuerySurface)(
                    platform.display,
                    drawable.handle,
                    egl::BUFFER_AGE_EXT,
                    &mut age,
                )
            };
        }
        Some(
            u32::try_from(age)
                .ok()
                .filter(|age| *age <= self.run)
                .unwrap_or(0),
        )
    }

    /// Shows a buffer whose picture is turned by `rotation`. `damage` is upright.
    pub fn show(
        &mut self,
        mut front: Front,
        rotation: Rotation,
        window: &mut Surface,
        damage: Option<&[Rect]>,
    ) -> Outcome<()> {
        self.run = self.run.saturating_add(1);
        let drawable = Arc::clone(&front.drawable);
        let fence = front.fence.take();
        match self.adopt(front, rotation) {
            Ok(buffer) => window.link.swap_rendered(&buffer, damage, fence)?,
            Err((buffer, failure)) => copy_to_window(&buffer, failure, window)?,
        }
        self.release();
        if !self.has_next_buffer(&drawable) {
            // This fails within a batch, or if the card refuses the frame. The next swap then finds
            // that GL had no buffer, and turns to readback.
            let _ = window.finish();
            self.release();
        }
        Ok(())
    }

    /// Whether GL can draw its next frame before the window lets go of another buffer.
    fn has_next_buffer(&mut self, drawable: &Drawable) -> bool {
        if (self.buffers.iter()).any(|(buffer, _)| lock(&buffer.front).is_none()) {
            return true;
        }
        if (drawable.native.as_ref()).is_some_and(|native| !native.surface.has_free_buffers()) {
            return false;
        }
        self.is_starved = self.is_starved || !drawable.has_room(1);
        !self.is_starved
    }

    /// Finds the buffer's entry by the serial number that we gave it: its address could be that
    /// of one that the driver has freed. A buffer that cannot be exported comes with the failure.
    fn adopt(
        &mut self,
        Front {
            buffer: mut front,
            drawable,
            ..
        }: Front,
        rotation: Rotation,
    ) -> Result<Buffer, (Arc<GbmBuffer>, Failure)> {
        let known = self
            .buffers
            .iter()
            .position(|(buffer, _)| Some(&buffer.serial) == front.userdata());
        let (ours, shared) = if let Some(index) = known {
            self.buffers.remove(index)
        } else {
            self.serials += 1;
            front.set_userdata(self.serials);
            let ours = Arc::new(GbmBuffer {
                front: Mutex::new(None),
                serial: self.serials,
                rotation,
                drawable,
            });
            match export(&front, &ours) {
                Ok(shared) => (ours, shared),
                Err(failure) => {
                    *lock(&ours.front) = Some(front);
                    return Err((ours, failure));
                }
            }
        };
        *lock(&ours.front) = Some(front);
        if self.buffers.len() == KNOWN_BUFFERS {
            self.buffers.remove(0);
        }
        self.buffers.push((ours, shared.clone()));
        Ok(shared)
    }

    /// Returns to GBM the buffers that the window has let go of.
    pub fn release(&self) {
        for (buffer, _) in self.buffers.iter().filter(|(_, shared)| shared.is_free()) {
            *lock(&buffer.front) = None;
        }
    }
}

/// Shows a frame through the window's own buffers. That needs no descriptor, which is what an
/// export usually lacks when it ends in `failure`.
#[cold]
fn copy_to_window(buffer: &GbmBuffer, failure: Failure, window: &mut Surface) -> Outcome<()> {
    log::debug!("copying a GL frame: {failure}");
    match window
        .link
        .with_back_buffer(|pixels, _| buffer.read(pixels))?
    {
        true => Ok(window.swap()?),
        false => Err(failure),
    }
}

/// The buffer as dma-bufs, for a card to import.
fn export(front: &BufferObject<u64>, buffer: &Arc<GbmBuffer>) -> Outcome<Buffer> {
    let drawable = &buffer.drawable;
    let mut layout = BufferLayout::new(drawable.size, drawable.format());
    let planes = front.plane_count().min(4) as i32;
    if planes > 1 || drawable.native.as_ref().is_some_and(|it| it.needs_modifier) {
        layout = layout.modifier(front.modifier().into());
    }
    let mut fds = Vec::new();
    for plane in 0..planes {
        let (offset, pitch) = (front.offset(plane), front.stride_for_plane(plane));
        layout = layout.plane(plane as usize, offset as usize, pitch as usize);
        let fd = front.fd_for_plane(plane);
        fds.push(fd.map_err(|_| Failure::new(egl::BAD_ALLOC, "GBM cannot export its buffer"))?);
    }
    let has_known_tiling = layout.modifier.is_some() || front.modifier() == Modifier::Linear;
    let card = drawable
        .platform
        .card
        .as_ref()
        .filter(|_| !has_known_tiling);
    let rendered = Rendered {
        turned: buffer.rotation,
        only_card: card.map(|card| Arc::clone(&card.path)),
    };
    Ok(Buffer::rendered(layout, fds, rendered, buffer.clone())?)
}
