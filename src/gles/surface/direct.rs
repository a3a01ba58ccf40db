//! The way to the screen with no copy: the card scans out GBM's own buffers.

use std::sync::{Arc, Mutex};

use gbm::BufferObject;

use super::readback;
use crate::device::{CardId, Foreign, ForeignLayout};
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::system::egl;
use crate::gles::{context, lock};
use crate::pixel::{Pixels, PixelsMut, Target, blit, fill_black};
use crate::{Rect, Window};

/// As many buffers as Mesa gives a surface.
const KNOWN_BUFFERS: usize = 4;

/// A buffer of a GBM surface. The window keeps its framebuffer for as long as this lives.
struct Buffer {
    /// Held from the swap until the buffer has left the screen; dropping it returns it to GBM.
    front: Mutex<Option<BufferObject<u64>>>,
    serial: u64,
    layout: ForeignLayout,
    /// Destroying the drawable would free the buffer, perhaps while it is on screen.
    drawable: Arc<Drawable>,
}

impl Foreign for Buffer {
    fn layout(&self) -> ForeignLayout {
        self.layout
    }

    fn read(&self, into: &mut PixelsMut<'_>) -> bool {
        let Drawable {
            size,
            format,
            platform,
            ..
        } = &*self.drawable;
        let front = lock(&self.front);
        let (Some(front), Some(card)) = (&*front, &platform.card) else {
            return false;
        };
        let _mapping = lock(&card.mapping);
        let copied = front.map(0, 0, size.width, size.height, |mapped| {
            Pixels::new(mapped.buffer(), *size, mapped.stride() as usize, *format)
                .map(|pixels| blit(pixels, into, size.rect(), Target::Cached))
        });
        matches!(copied, Ok(Some(())))
    }
}

/// The buffers that a drawable has shown.
#[derive(Default)]
pub(super) struct Direct {
    /// Least recently shown first.
    buffers: Vec<Arc<Buffer>>,
    serials: u64,
    /// How many frames in a row came this way.
    run: u32,
    /// The card will not scan these buffers out, for their format or their layout.
    refused: bool,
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
        if context::draws_to(drawable)
            && (platform.has("EGL_EXT_buffer_age") || platform.has("EGL_KHR_partial_update"))
        {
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

    /// Shows the back buffer itself. False, with nothing done, if the window cannot take it now.
    pub fn present(
        &mut self,
        drawable: &Arc<Drawable>,
        window: &mut Window,
        damage: Option<&[Rect]>,
    ) -> Outcome<bool> {
        self.release();
        let platform = &drawable.platform;
        let (Some(native), Some(card)) = (&drawable.native, &platform.card) else {
            return Ok(false);
        };
        if self.refused
            || !drawable.scanout
            || !context::draws_to(drawable)
            || !window.takes_foreign(card.id, drawable.size)
        {
            return Ok(false);
        }
        if platform.is_software() {
            // A GPU's unfinished work holds the flip back; llvmpipe's threads would not.
            context::finish();
        }
        // SAFETY: the surface is current on this thread.
        if unsafe { (platform.library.egl.swap_buffers)(platform.display, drawable.handle) } == 0 {
            return Err(platform.failure("swap"));
        }
        self.run = self.run.saturating_add(1);
        // SAFETY: this is the one call after a successful swap.
        let front = unsafe { native.lock_front_buffer() }
            .map_err(|_| Failure::new(egl::BAD_ALLOC, "GBM has no buffer to show"))?;
        let buffer: Arc<dyn Foreign> = self.adopt(front, drawable, card.id);
        if !window.swap_foreign(&buffer, damage)? {
            self.refused = window.takes_foreign(card.id, drawable.size);
            copy_to_screen(&*buffer, window)?;
        }
        drop(buffer);
        self.release();
        if !native.has_free_buffers() {
            window.finish()?;
            self.release();
        }
        Ok(true)
    }

    /// Finds the buffer's entry by the serial number that we gave it: its address could be that
    /// of one that the driver has freed.
    fn adopt(
        &mut self,
        mut front: BufferObject<u64>,
        drawable: &Arc<Drawable>,
        card: CardId,
    ) -> Arc<Buffer> {
        let known = self
            .buffers
            .iter()
            .position(|buffer| Some(&buffer.serial) == front.userdata());
        let buffer = if let Some(index) = known {
            self.buffers.remove(index)
        } else {
            self.serials += 1;
            front.set_userdata(self.serials);
            Arc::new(Buffer {
                front: Mutex::new(None),
                serial: self.serials,
                layout: layout_of(&front, drawable, card),
                drawable: Arc::clone(drawable),
            })
        };
        *lock(&buffer.front) = Some(front);
        if self.buffers.len() == KNOWN_BUFFERS {
            self.buffers.remove(0);
        }
        self.buffers.push(Arc::clone(&buffer));
        buffer
    }

    /// Returns to GBM the buffers that the window has let go of.
    fn release(&self) {
        for buffer in self
            .buffers
            .iter()
            .filter(|buffer| Arc::strong_count(buffer) == 1)
        {
            *lock(&buffer.front) = None;
        }
    }
}

fn layout_of(buffer: &BufferObject<u64>, drawable: &Drawable, card: CardId) -> ForeignLayout {
    let planes = |get: &dyn Fn(i32) -> u32| {
        std::array::from_fn(|plane| {
            if plane < buffer.plane_count() as usize {
                get(plane as i32)
            } else {
                0
            }
        })
    };
    ForeignLayout {
        card,
        size: drawable.size,
        fourcc: drawable.format.fourcc(),
        modifier: None,
        // SAFETY: every member of the union is an integer, and DRM handles are the 32-bit one.
        handles: planes(&|plane| unsafe { buffer.handle_for_plane(plane).u32_ }),
        pitches: planes(&|plane| buffer.stride_for_plane(plane)),
        offsets: planes(&|plane| buffer.offset(plane)),
    }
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
