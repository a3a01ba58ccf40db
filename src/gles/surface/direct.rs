//! The way to the screen with no copy: the card scans out GBM's own buffers.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex};

use gbm::{BufferObject, Modifier};

use super::readback;
use crate::device::{Foreign, ForeignLayout};
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::mutex::lock;
use crate::gles::selection::SelectionLink;
use crate::gles::system::egl;
use crate::pixel::{Pixels, PixelsMut, Projection, Target, fill_black};
use crate::{Rect, Rotation, Size, Window};

/// As many buffers as Mesa gives a surface.
const KNOWN_BUFFERS: usize = 4;

/// How a frame of `size` must be turned for the window's screen, or why it must be read back.
pub(super) fn rotation_for(
    selection: &SelectionLink,
    window: &Window,
    size: Size,
) -> Result<Rotation, &'static str> {
    let card = selection.display().and_then(|display| display.card_id());
    match card.is_some_and(|card| window.takes_foreign(card, size)) {
        true => Ok(Rotation::Upright),
        false => Err("the screen cannot show them as they are"),
    }
}

/// A finished buffer, on its way to the screen.
pub(super) struct Front {
    buffer: BufferObject<u64>,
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
            (platform.library.gl.finish)();
        }
        if (platform.library.egl.swap_buffers)(platform.display, drawable.handle) == 0 {
            return Err(platform.failure("swap"));
        }
        native
            .surface
            .lock_front_buffer()
            .map_err(|_| no_buffer())?
    };
    Ok(Front {
        buffer,
        drawable: Arc::clone(drawable),
    })
}

/// A buffer of a GBM surface. The window keeps its framebuffer for as long as this lives.
struct GbmBuffer {
    /// Held from the swap until the buffer has left the screen; dropping it returns it to GBM.
    front: Mutex<Option<BufferObject<u64>>>,
    serial: u64,
    /// How its picture is turned.
    rotation: Rotation,
    layout: ForeignLayout,
    /// The display's own file, where the layout's handles are.
    card: OwnedFd,
    /// Destroying the drawable would free the buffer, perhaps while it is on screen.
    drawable: Arc<Drawable>,
}

impl Drop for GbmBuffer {
    fn drop(&mut self) {
        let handles = self.layout.handles;
        for (plane, &handle) in handles.iter().enumerate() {
            if handle != 0 && !handles[..plane].contains(&handle) {
                let _ = drm_ffi::gem::close(self.card.as_fd(), handle);
            }
        }
    }
}

impl Foreign for GbmBuffer {
    fn layout(&self) -> ForeignLayout {
        self.layout
    }

    /// Gives the picture upright.
    fn read(&self, into: &mut PixelsMut<'_>) -> bool {
        let (size, format) = (self.drawable.size, self.drawable.format());
        let front = lock(&self.front);
        let (Some(front), Some(card)) = (&*front, &self.drawable.platform.card) else {
            return false;
        };
        let back =
            Rotation::from_degrees((360 - self.rotation.degrees()) % 360).unwrap_or_default();
        let (projection, all) = (
            Projection::centred(size, into.size(), back),
            into.size().rect(),
        );
        let _mapping = lock(&card.mapping);
        let copied = front.map(0, 0, size.width, size.height, |mapped| {
            Pixels::new(mapped.buffer(), size, mapped.stride() as usize, format)
                .map(|pixels| projection.draw(pixels, into, all, Target::Cached))
        });
        matches!(copied, Ok(Some(())))
    }
}

/// The buffers that a drawable has shown.
#[derive(Default)]
pub(super) struct Direct {
    /// Least recently shown first.
    buffers: Vec<Arc<GbmBuffer>>,
    serials: u64,
    /// How many frames in a row came this way.
    run: u32,
}

impl Direct {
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
                (platform.library.egl.query_surface)(
                    platform.display,
                    drawable.handle,
                    egl::BUFFER_AGE,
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
        selection: &SelectionLink,
        front: Front,
        rotation: Rotation,
        window: &mut Window,
        damage: Option<&[Rect]>,
    ) -> Outcome<()> {
        self.run = self.run.saturating_add(1);
        let drawable = Arc::clone(&front.drawable);
        let buffer: Arc<dyn Foreign> = self.adopt(selection, front, rotation)?;
        if !window.swap_foreign(&buffer, damage)? {
            copy_to_screen(&*buffer, window)?;
        }
        drop(buffer);
        self.release();
        if drawable
            .native
            .as_ref()
            .is_some_and(|native| !native.surface.has_free_buffers())
        {
            window.finish()?;
            self.release();
        }
        Ok(())
    }

    /// Finds the buffer's entry by the serial number that we gave it: its address could be that
    /// of one that the driver has freed.
    fn adopt(
        &mut self,
        selection: &SelectionLink,
        Front {
            buffer: mut front,
            drawable,
        }: Front,
        rotation: Rotation,
    ) -> Outcome<Arc<GbmBuffer>> {
        let known = self
            .buffers
            .iter()
            .position(|buffer| Some(&buffer.serial) == front.userdata());
        let buffer = if let Some(index) = known {
            self.buffers.remove(index)
        } else {
            self.serials += 1;
            front.set_userdata(self.serials);
            let (card, layout) = import(selection, &front, &drawable).ok_or_else(|| {
                Failure::new(egl::BAD_ALLOC, "the card cannot import GBM's buffer")
            })?;
            Arc::new(GbmBuffer {
                front: Mutex::new(None),
                serial: self.serials,
                rotation,
                layout,
                card,
                drawable,
            })
        };
        *lock(&buffer.front) = Some(front);
        if self.buffers.len() == KNOWN_BUFFERS {
            self.buffers.remove(0);
        }
        self.buffers.push(Arc::clone(&buffer));
        Ok(buffer)
    }

    /// Returns to GBM the buffers that the window has let go of.
    pub fn release(&self) {
        for buffer in self
            .buffers
            .iter()
            .filter(|buffer| Arc::strong_count(buffer) == 1)
        {
            *lock(&buffer.front) = None;
        }
    }
}

/// Makes the buffer known on the display's own file of the card.
fn import(
    selection: &SelectionLink,
    buffer: &BufferObject<u64>,
    drawable: &Drawable,
) -> Option<(OwnedFd, ForeignLayout)> {
    let (card, id) = selection.display()?.card_fd()?;
    let explicit = drawable.native.as_ref()?.needs_modifier
        && !matches!(buffer.modifier(), Modifier::Invalid | Modifier::Linear);
    let mut layout = ForeignLayout {
        card: id,
        size: drawable.size,
        fourcc: drawable.format().fourcc(),
        modifier: explicit.then(|| buffer.modifier().into()),
        handles: [0; 4],
        pitches: [0; 4],
        offsets: [0; 4],
    };
    for plane in 0..buffer.plane_count().min(4) as usize {
        let fd = buffer.fd_for_plane(plane as i32).ok()?;
        layout.handles[plane] = drm_ffi::gem::fd_to_handle(card.as_fd(), fd.as_fd())
            .ok()?
            .handle;
        layout.pitches[plane] = buffer.stride_for_plane(plane as i32);
        layout.offsets[plane] = buffer.offset(plane as i32);
    }
    Some((card, layout))
}

/// Shows a finished buffer that the window refused at the last moment.
fn copy_to_screen(buffer: &dyn Foreign, window: &mut Window) -> Outcome<()> {
    let copied = readback::with_back_buffer(window, |pixels, _| {
        let all = pixels.size().rect();
        if pixels.size() != buffer.layout().size {
            fill_black(pixels, all);
        }
        buffer.read(pixels)
    })?;
    if !copied {
        return Err(Failure::new(egl::BAD_ALLOC, "GBM cannot map the frame"));
    }
    readback::swap(window, None)
}
