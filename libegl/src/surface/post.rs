//! Posting the colour buffer (EGL 1.4 §3.9), and the damage region (EGL_KHR_partial_update).

use scanout::raw::{self, MemoryKind};

use super::object::{EglSurface, Role, Store};
use crate::claim::Exclusive;
use crate::config::{LONGEST_SWAP_INTERVAL, Layout};
use crate::failure::{Result, require};
use crate::ffi::RectList;
use crate::handle::EglHandle;
use crate::native::Pixmap;
use crate::tokens::Int;

fn clamp_interval(interval: Int) -> u32 {
    interval.clamp(0, LONGEST_SWAP_INTERVAL) as u32
}

impl EglSurface {
    /// A surface can be posted if it is current on this thread, or is lockable and current nowhere
    /// (lock_surface3 §3.9.3).
    #[inline(always)]
    fn check_postable(&self, role: Role) -> Result<()> {
        let ours = role != Role::None;
        require!(
            ours || !self.is_taken(),
            BAD_SURFACE,
            "the surface is current on another thread"
        );
        require!(
            ours || self.config.lockable(),
            BAD_SURFACE,
            "the surface is neither current nor lockable"
        );
        Ok(())
    }

    /// Posts a window's frame and returns true. Returns false for a pbuffer or a pixmap, which has
    /// nothing to post.
    pub fn swap(&self, damage: Option<(&RectList, Int)>, role: Role) -> Result<bool> {
        self.with_unlocked(|state| {
            self.check_postable(role)?;
            let rects = damage.map_or(Ok(None), |(rects, count)| rects.read(count))?;
            state.store.check_native()?;
            let Store::Window(window) = &mut state.store else {
                return Ok(false);
            };
            let interval = match role {
                Role::None => window.free_interval,
                _ => window.context_interval,
            };
            if window.last_interval.replace(interval) != Some(interval) {
                window.surface.set_swap_interval(interval);
            }
            window.swap(state.gl.as_ref(), rects).map(|()| true)
        })
    }

    pub fn copy_to(&self, target: EglHandle, role: Role) -> Result<()> {
        self.with_unlocked(|state| {
            self.check_postable(role)?;
            let target = Pixmap::find(target)?;
            let (shape, size) = (target.shape, state.size());
            let sizes = Layout::of(shape.format).map(|layout| layout.sizes);
            require!(
                shape.size == size && sizes == Some(self.config.layout.sizes),
                BAD_MATCH,
                "the surface is {size} {} and the pixmap is {} {}",
                self.config.format,
                shape.size,
                shape.format
            );
            match (&state.gl, &mut state.store) {
                (Some(gl), store) => target.write(|into| Ok(gl.read(store.backing(), into)?)),
                (None, Store::Window(window)) => {
                    target.write(|into| Ok(raw::read(&mut window.surface, into)?))
                }
                (None, Store::Pbuffer(pbuffer)) => target.write(|into| {
                    if let Some(pixels) = pbuffer.pixels() {
                        raw::blit(pixels.as_pixels(), into, size.rect(), MemoryKind::Cached);
                    }
                    Ok(())
                }),
                // Copy through an image, because the two pixmaps may share memory or be the same
                // pixmap.
                (None, Store::Pixmap(source)) => target.fill_from(&source.to_image()?),
            }
        })
    }

    /// Checks a call of eglSetDamageRegionKHR. The region only permits us to discard pixels. Our
    /// back buffers keep all their pixels, as EGL_EXT_buffer_age asks, so the region is not stored.
    pub fn set_damage_region(&self, rects: &RectList, count: Int, role: Role) -> Result<()> {
        self.with_unlocked(|state| {
            let preserved = state.preserved;
            let window = state.window()?;
            require!(
                window.context_free || role == Role::Draw,
                BAD_MATCH,
                "the surface is not the current draw surface"
            );
            require!(
                !preserved,
                BAD_MATCH,
                "a damage region is for a window whose EGL_SWAP_BEHAVIOR is EGL_BUFFER_DESTROYED; on a preserved \
                 window, pass what has changed to eglSwapBuffersWithDamageKHR"
            );
            require!(
                !window.frame.damage_region_set,
                BAD_ACCESS,
                "the damage region was already set in this frame"
            );
            require!(
                window.frame.age_queried,
                BAD_ACCESS,
                "query EGL_BUFFER_AGE_KHR before setting the damage region"
            );
            rects.read(count)?;
            window.frame.damage_region_set = true;
            Ok(())
        })
    }

    /// eglSwapInterval, which has no effect on a pbuffer.
    pub fn set_context_interval(&self, interval: Int) -> Result<()> {
        self.with(|state| {
            if let Store::Window(window) = &mut state.store {
                window.context_interval = clamp_interval(interval);
            }
            Ok(())
        })
    }

    pub fn scale(&self) -> Result<f64> {
        self.with(|state| Ok(state.window()?.surface.as_window().scale()))
    }

    pub fn set_free_interval(&self, interval: Int) -> Result<()> {
        self.with(|state| {
            state.window()?.free_interval = clamp_interval(interval);
            Ok(())
        })
    }
}
