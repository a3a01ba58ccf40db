//! Shows GL frames without a copy: the card scans out GBM's own buffers.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};

use gbm::{BufferObject, Modifier};

use crate::buffer::{ReadBack, Rendered};
use crate::gles::card;
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::fence::RawFence;
use crate::gles::system::egl;
use crate::pixel::{MemoryKind, Pixels, PixelsMut, Projection};
use crate::sys::lock;
use crate::{Buffer, Rect, Rotation, Surface};

/// How many buffers we remember. Mesa gives a surface at most four.
const KNOWN_BUFFERS: usize = 4;

/// A finished buffer, on its way to the screen.
pub(super) struct Front {
    buffer: BufferObject<u64>,
    /// Signalled once the GPU has drawn the buffer. With `None`, the kernel waits for the buffer's
    /// implicit fences.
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
    // The fence comes after the swap, so that it covers the driver's last work on the buffer.
    let fence = platform
        .has_native_fences()
        .then(|| RawFence::flush_to_sync_file(platform));
    Ok(Front {
        buffer,
        fence: fence.and_then(Result::ok),
        drawable: Arc::clone(drawable),
    })
}

/// A buffer of a GBM surface.
struct GbmBuffer {
    /// Held from the swap until the buffer has left the screen; dropping it returns it to GBM.
    front: Mutex<Option<BufferObject<u64>>>,
    serial: u64,
    /// The rotation that has been applied to the buffer's picture.
    rotation: Rotation,
    /// Kept alive, because destroying the drawable would free the buffer, perhaps while it is on
    /// screen.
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
    /// Least recently shown first. Each GBM buffer comes with the `Buffer` that the window holds it
    /// by.
    buffers: Vec<(Arc<GbmBuffer>, Buffer)>,
    serials: u64,
    /// How many frames in a row have been scanned out directly.
    run: u32,
    /// True once GBM has had no memory for another buffer. GL must then wait for a buffer that it
    /// already has.
    is_starved: bool,
}

impl Direct {
    /// Whether no frame of the drawable has been scanned out directly yet.
    pub fn is_unused(&self) -> bool {
        self.serials == 0
    }

    /// Records that a frame was copied instead. The driver's buffer ages do not count such a frame.
    pub fn interrupt(&mut self) {
        self.run = 0;
    }

    /// The back buffer's age, or `None` unless the last frame was scanned out directly.
    pub fn age(&self, drawable: &Drawable) -> Option<u32> {
        if self.run == 0 {
            return None;
        }
        let platform = &drawable.platform;
        let mut age = 0;
        // The age of EGL_KHR_partial_update will not do: it promises nothing about the pixels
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

    /// Shows a buffer whose picture has been turned by `rotation`. `damage` is in the window's own
    /// coordinates.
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
            // Waiting fails within a batch, or if the card refuses the frame. The next swap then
            // finds that GL had no buffer, and falls back to readback.
            let _ = window.link.window.finish();
            self.release();
        }
        Ok(())
    }

    /// Whether GL has a buffer for its next frame, without waiting for the window to release one.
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

    /// Returns the `Buffer` for a front buffer, exporting it the first time. A buffer is recognised
    /// by our serial number, because the driver may reuse a freed buffer's address. If the export
    /// fails, the error carries the buffer, so that the caller can copy from it.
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

    /// Returns to GBM the buffers that the window has released.
    pub fn release(&self) {
        for (buffer, _) in self.buffers.iter().filter(|(_, shared)| shared.is_free()) {
            *lock(&buffer.front) = None;
        }
    }
}

/// Shows a frame by copying it into the window's own buffers, after its export ended in `failure`.
/// An export usually fails for lack of a file descriptor, and the copy needs none.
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

/// Exports the buffer as dma-bufs, for a card to import.
fn export(front: &BufferObject<u64>, buffer: &Arc<GbmBuffer>) -> Outcome<Buffer> {
    let drawable = &buffer.drawable;
    let needs_modifier =
        front.plane_count() > 1 || drawable.native.as_ref().is_some_and(|it| it.needs_modifier);
    let (mut layout, fds) = card::export(front, drawable.size, drawable.format())?;
    if needs_modifier {
        layout = layout.modifier(front.modifier().into());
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
        reader: buffer.clone(),
    };
    Ok(Buffer::rendered(layout, fds, rendered)?)
}
