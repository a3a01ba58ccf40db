//! What EGL adds to a window: its native window, and the state of the current frame.

use scanout::raw::{self, Region};
use scanout::{Error, Rect, Size, Surface};

use crate::claim::Claim;
use crate::failure::Result;
use crate::native::NativeWindow;
use crate::tokens::{BACK_BUFFER, DISPLAY_SCALING, Int};
use crate::{damage, gl};

/// What the program has done since the last swap.
#[derive(Default)]
pub(super) struct FrameCalls {
    pub age_queried: bool,
    pub damage_region_set: bool,
    /// The size of the frame that was last unlocked, which spares the swap a query of the core.
    pub unlocked_size: Option<Size>,
}

pub(super) struct EglWindow {
    pub surface: Surface,
    /// `None` for native window 0, the main output.
    native: Option<Claim<NativeWindow>>,
    /// The EGL_RENDER_BUFFER that the program asked for. Drawing always goes to a back buffer, as
    /// eglQueryContext reports.
    pub render_buffer: Int,
    pub frame: FrameCalls,
    /// True if the window is lockable, and has not been made current since its creation or last
    /// lock (EGL_SCANOUT_lock_damage).
    pub context_free: bool,
    /// The interval for swaps with a context, from eglSwapInterval.
    pub context_interval: u32,
    /// The interval for swaps without a context, from scanout_set_swap_interval.
    pub free_interval: u32,
    /// The interval of the last swap. Setting one takes the core's lock, so only changes are set.
    pub last_interval: Option<u32>,
    /// The areas passed to scanout_will_repaint for the next lock.
    pub repaint: Vec<Rect>,
    /// The last swap's damage, whose bounds are the size at that swap. The region is kept so that a
    /// swap allocates nothing.
    damage: Region,
}

impl EglWindow {
    pub fn new(surface: Surface, native: Option<Claim<NativeWindow>>, lockable: bool) -> Self {
        Self {
            damage: Region::new(surface.size()),
            surface,
            native,
            render_buffer: BACK_BUFFER,
            frame: FrameCalls::default(),
            context_free: lockable,
            context_interval: 1,
            free_interval: 1,
            last_interval: None,
            repaint: Vec::new(),
        }
    }

    pub fn is_orphaned(&self) -> bool {
        self.native.as_ref().is_some_and(|n| n.is_destroyed())
    }

    pub fn size(&mut self, gl: Option<&gl::RawSurface>) -> Size {
        match gl {
            Some(gl) => gl.size(&mut self.surface),
            None => self.surface.size(),
        }
    }

    pub fn age(&mut self, gl: Option<&gl::RawSurface>) -> Result<u32> {
        Ok(match gl {
            Some(gl) => gl.age(&mut self.surface)?,
            None => self.surface.age()?,
        })
    }

    /// Whether the window can be locked without waiting. If so, this call has begun the frame, and
    /// the next lock continues it.
    pub fn is_ready(&mut self) -> Result<bool> {
        let Some(frame) = raw::try_lock(&mut self.surface, &self.repaint)? else {
            self.repaint.clear();
            return Ok(false);
        };
        match raw::unlock(&mut self.surface, frame) {
            Ok(()) | Err(Error::ModeChanged { .. }) => Ok(true),
            Err(error) => Err(error.into()),
        }
    }

    pub fn set_preserved(&mut self, gl: Option<&gl::RawSurface>, preserved: bool) {
        match gl {
            Some(gl) => gl.set_preserved(&mut self.surface, preserved),
            None => self.surface.set_preserved(preserved),
        }
    }

    pub fn swap(&mut self, gl: Option<&gl::RawSurface>, rects: Option<&[[Int; 4]]>) -> Result<()> {
        let unlocked_size = self.frame.unlocked_size.filter(|_| gl.is_none());
        let size = unlocked_size.unwrap_or_else(|| self.size(gl));
        // After a resize, damage everything: we cannot know which bottom edge the program counted
        // from.
        let rects = rects.filter(|_| size == self.damage.bounds());
        self.damage.reset(size);
        for &rect in rects.into_iter().flatten() {
            self.damage.add(damage::from_bottom_left(rect, size));
        }
        match (gl, rects.map(|_| self.damage.rects())) {
            (Some(gl), damage) => gl.swap(&mut self.surface, damage)?,
            (None, Some(damage)) => self.surface.swap_with_damage(damage)?,
            (None, None) => self.surface.swap()?,
        }
        self.frame = FrameCalls::default();
        self.repaint.clear();
        Ok(())
    }

    /// The horizontal and vertical resolution in pixels a metre, and the pixel aspect ratio. Each
    /// is multiplied by EGL_DISPLAY_SCALING (EGL 1.4 §3.5.6).
    pub fn resolution(&mut self) -> Option<[Int; 3]> {
        // A layer may be scaled to any size, so it has no fixed resolution.
        if self.surface.as_layer().is_some() {
            return None;
        }
        let (pixels, millimetres) = raw::screen_size(&self.surface)?;
        let scale = i64::from(DISPLAY_SCALING);
        let density =
            |pixels: u32, mm: u32| (i64::from(pixels) * 1000 * scale).checked_div(mm.into());
        let across = density(pixels.width, millimetres.width)?;
        let down = density(pixels.height, millimetres.height)?;
        let aspect = (down * scale).checked_div(across)?;
        Some([
            across.try_into().ok()?,
            down.try_into().ok()?,
            aspect.try_into().ok()?,
        ])
    }
}
