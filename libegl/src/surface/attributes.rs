//! eglQuerySurface and eglSurfaceAttrib (EGL 1.4 §3.5.6).

use scanout::Size;

use super::lock::PointerWidth;
use super::object::{EglSurface, Role, Store, SurfaceState};
use crate::failure::{Failure, Result, failure, require};
use crate::tokens::*;

impl SurfaceState {
    pub(super) fn size(&mut self) -> Size {
        // lock_surface3 §3.5.5ls: the size cannot change during a lock.
        if let Some(frame) = self.lock.as_ref().and_then(|lock| lock.frame.as_ref()) {
            return frame.size();
        }
        match &mut self.store {
            Store::Window(window) => window.size(self.gl.as_ref()),
            Store::Pbuffer(pbuffer) => pbuffer.attributes.size,
            Store::Pixmap(pixmap) => pixmap.shape.size,
        }
    }

    fn age(&mut self, is_draw_surface: bool) -> Result<Int> {
        let context_free = matches!(&self.store, Store::Window(window) if window.context_free);
        require!(
            is_draw_surface || context_free,
            BAD_SURFACE,
            "buffer age needs the current draw surface, or a lockable window that was not made \
             current since its last lock"
        );
        let Store::Window(window) = &mut self.store else {
            return Ok(0);
        };
        let age = match self.lock.as_ref().and_then(|lock| lock.frame.as_ref()) {
            Some(frame) => frame.age(),
            None => window.age(self.gl.as_ref())?,
        };
        window.frame.age_queried = true;
        Ok(age.try_into().unwrap_or(0))
    }

    fn resolution(&mut self, index: usize) -> Int {
        match &mut self.store {
            Store::Window(window) => window.resolution().map_or(UNKNOWN, |all| all[index]),
            _ => UNKNOWN,
        }
    }

    fn pbuffer_attribute(&self, name: Int) -> Option<Int> {
        let Store::Pbuffer(pbuffer) = &self.store else {
            return None;
        };
        Some(match name {
            LARGEST_PBUFFER => pbuffer.attributes.largest.into(),
            TEXTURE_FORMAT => pbuffer.attributes.texture_format,
            TEXTURE_TARGET => pbuffer.attributes.texture_target,
            MIPMAP_TEXTURE => pbuffer.attributes.mipmap.into(),
            _ => pbuffer.mipmap_level,
        })
    }
}

impl EglSurface {
    /// The value of attribute `name`. `None` means that the query succeeds but leaves the program's
    /// variable unchanged.
    pub fn query(&self, name: Int, width: PointerWidth, role: Role) -> Result<Option<isize>> {
        let [red, green, blue, alpha] = self.config.layout.offsets;
        self.with(|state| {
            let value = match name {
                CONFIG_ID => self.config.id,
                WIDTH => state.size().rect().width,
                HEIGHT => state.size().rect().height,
                HORIZONTAL_RESOLUTION => state.resolution(0),
                VERTICAL_RESOLUTION => state.resolution(1),
                PIXEL_ASPECT_RATIO => state.resolution(2),
                LARGEST_PBUFFER | TEXTURE_FORMAT | TEXTURE_TARGET | MIPMAP_TEXTURE
                | MIPMAP_LEVEL => {
                    return Ok(state.pbuffer_attribute(name).map(|value| value as isize));
                }
                RENDER_BUFFER => match &state.store {
                    Store::Window(window) => window.render_buffer,
                    Store::Pbuffer(_) => BACK_BUFFER,
                    Store::Pixmap(_) => SINGLE_BUFFER,
                },
                SWAP_BEHAVIOR if state.preserved => BUFFER_PRESERVED,
                SWAP_BEHAVIOR => BUFFER_DESTROYED,
                MULTISAMPLE_RESOLVE => MULTISAMPLE_RESOLVE_DEFAULT,
                GL_COLORSPACE => self.colourspace as Int,
                VG_COLORSPACE => VG_COLORSPACE_sRGB,
                VG_ALPHA_FORMAT => VG_ALPHA_FORMAT_NONPRE,
                BUFFER_AGE_EXT => state.age(role == Role::Draw)?,
                BITMAP_POINTER_KHR => return state.map(width).map(Some),
                BITMAP_PITCH_KHR => match &state.lock {
                    Some(lock) => lock.pitch as Int,
                    None => return Err(failure!(BAD_ACCESS, "the surface is not locked")),
                },
                BITMAP_ORIGIN_KHR => UPPER_LEFT_KHR,
                BITMAP_PIXEL_RED_OFFSET_KHR => red,
                BITMAP_PIXEL_GREEN_OFFSET_KHR => green,
                BITMAP_PIXEL_BLUE_OFFSET_KHR => blue,
                BITMAP_PIXEL_ALPHA_OFFSET_KHR => alpha,
                BITMAP_PIXEL_LUMINANCE_OFFSET_KHR => 0,
                BITMAP_PIXEL_SIZE_KHR => self.config.format.bytes_per_pixel() as Int * 8,
                _ => return Err(Failure::bad_attribute(name)),
            };
            Ok(Some(value as isize))
        })
    }

    pub fn set(&self, name: Int, value: Int) -> Result<()> {
        self.with_unlocked(|state| match (name, value) {
            (SWAP_BEHAVIOR, BUFFER_PRESERVED | BUFFER_DESTROYED) => {
                let preserved = value == BUFFER_PRESERVED;
                let is_met = !preserved || self.config.supports(SWAP_BEHAVIOR_PRESERVED_BIT);
                self.config
                    .require(is_met, "EGL_SWAP_BEHAVIOR_PRESERVED_BIT")?;
                if let Store::Window(window) = &mut state.store {
                    // The change applies from the next frame, so this frame must still start as a
                    // copy of the last. The copy is made when a frame begins, and asking for the
                    // age begins it.
                    if state.preserved && !preserved {
                        window.age(state.gl.as_ref())?;
                    }
                    window.set_preserved(state.gl.as_ref(), preserved);
                }
                state.preserved = preserved;
                Ok(())
            }
            (MULTISAMPLE_RESOLVE, MULTISAMPLE_RESOLVE_DEFAULT) => Ok(()),
            (MULTISAMPLE_RESOLVE, MULTISAMPLE_RESOLVE_BOX) => Err(failure!(
                BAD_MATCH,
                "no config has EGL_MULTISAMPLE_RESOLVE_BOX_BIT"
            )),
            (SWAP_BEHAVIOR | MULTISAMPLE_RESOLVE, _) => Err(failure!(
                BAD_PARAMETER,
                "{} is not a value of {}",
                Named(value),
                Named(name)
            )),
            (MIPMAP_LEVEL, _) => {
                let Some(gl) = &state.gl else {
                    return Err(failure!(
                        BAD_PARAMETER,
                        "a surface with no GL has no mipmap level"
                    ));
                };
                if let Store::Pbuffer(pbuffer) = &mut state.store {
                    gl.set_mipmap_level(value)?;
                    pbuffer.mipmap_level = value;
                }
                Ok(())
            }
            _ => Err(Failure::bad_attribute(name)),
        })
    }
}
