//! A surface's side of eglMakeCurrent, and of binding to a texture (EGL 1.4 §3.6).

use std::sync::Arc;

use super::object::{EglSurface, Store, SurfaceState};
use crate::claim::Claim;
use crate::failure::{Result, failure, require};
use crate::gl;
use crate::tokens::{BACK_BUFFER, Int};

impl EglSurface {
    /// Claims the surface for this thread's context. It cannot be locked while the claim lasts.
    pub fn claim(self: &Arc<Self>) -> Result<Claim<Self>> {
        self.with_unlocked(|_| {
            Claim::take(self)
                .ok_or_else(|| failure!(BAD_ACCESS, "the surface is current on another thread"))
        })
    }

    /// Hands a claimed surface's pixels to GL, for a context of `config`.
    pub fn prepare_for(&self, config: Option<gl::Config>) -> Result<gl::RawSurface> {
        self.with(|state| {
            let compatible = config.is_none() || config == self.config.gl;
            let Some(gl) = state.gl.clone().filter(|_| compatible) else {
                return Err(failure!(
                    BAD_MATCH,
                    "the surface's config, {}, does not suit the context",
                    self.config.id
                ));
            };
            state.store.check_native()?;
            gl.move_to_gl(state.store.backing())?;
            Ok(gl)
        })
    }

    pub fn note_made_current(&self) {
        let _ = self.with(|state| state.window().map(|window| window.context_free = false));
    }

    /// True unless the surface or its native window has been destroyed.
    pub fn is_valid(&self) -> bool {
        self.with(|state| state.store.check_native()).is_ok()
    }

    pub fn bind_texture(&self, buffer: Int, has_context: bool) -> Result<()> {
        self.with_unlocked(|state| {
            let gl = state.texture(buffer)?;
            require!(
                !gl.is_texture_bound(),
                BAD_ACCESS,
                "the pbuffer is already bound to a texture"
            );
            if has_context {
                gl.move_to_gl(state.store.backing())?;
                gl.bind_texture()?;
            }
            Ok(())
        })
    }

    pub fn release_texture(&self, buffer: Int) -> Result<()> {
        self.with_unlocked(|state| state.texture(buffer).map(|gl| gl.release_texture()))
    }
}

impl SurfaceState {
    fn texture(&self, buffer: Int) -> Result<gl::RawSurface> {
        let (Store::Pbuffer(pbuffer), Some(gl)) = (&self.store, &self.gl) else {
            return Err(failure!(
                BAD_SURFACE,
                "the surface is not a pbuffer that can be a texture"
            ));
        };
        require!(
            pbuffer.attributes.texture().is_some(),
            BAD_MATCH,
            "the pbuffer's EGL_TEXTURE_FORMAT is EGL_NO_TEXTURE"
        );
        require!(
            buffer == BACK_BUFFER,
            BAD_PARAMETER,
            "the buffer must be EGL_BACK_BUFFER"
        );
        Ok(gl.clone())
    }
}
