//! The texture that a pbuffer is bound to. We do not see the program's GL calls, so we have to ask
//! GL whether the texture has been deleted or redefined.

use std::sync::Arc;

use super::unpacking::PlainUnpacking;
use crate::Size;
use crate::gles::binding;
use crate::gles::context::{RawContext, TextureClaim};
use crate::gles::system::{self, Library, gl};

pub(super) struct BoundTexture {
    claim: Arc<TextureClaim>,
    size: Size,
    library: &'static Library,
}

impl BoundTexture {
    /// Claims the 2D texture that is bound in `context`, which must be current.
    pub fn new(context: &RawContext, size: Size) -> Self {
        let library = context.platform().library;
        Self {
            claim: context.claim(bound_texture(library)),
            size,
            library,
        }
    }

    /// Whether the texture still holds the pbuffer's picture. It is false once the texture is known
    /// to be deleted or redefined (EGL 1.4 §3.6.1).
    pub fn holds(&self) -> bool {
        if !self.claim.stands() {
            return false;
        }
        if !self.is_reachable() {
            return true;
        }
        let gl = &self.library.gl;
        // SAFETY: a context is current, and the result is null or a C string.
        let (exists, version) = unsafe {
            let exists = self.claim.texture == 0 || (gl.glIsTexture)(self.claim.texture) != 0;
            (exists, system::text((gl.glGetString)(gl::VERSION)))
        };
        let early = ["OpenGL ES-C", "OpenGL ES 2", "OpenGL ES 3.0"];
        match &self.library.levels {
            Some(levels) if exists && !early.iter().any(|early| version.starts_with(early)) => {
                let sides = self.while_bound(|| {
                    [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT].map(|side| {
                        let mut length = 0;
                        // SAFETY: the context has this function, and the answer is one integer.
                        unsafe {
                            (levels.glGetTexLevelParameteriv)(gl::TEXTURE_2D, 0, side, &mut length)
                        };
                        length as u32
                    })
                });
                self.size.rect().is_empty() || sides == [self.size.width, self.size.height]
            }
            _ => exists,
        }
    }

    /// Leaves the texture with no picture, if its context is current.
    pub fn empty(&self) {
        if self.is_reachable() {
            let gl = &self.library.gl;
            let _unpacking = PlainUnpacking::new(gl);
            // SAFETY: a context is current, and no data is passed.
            self.while_bound(|| unsafe {
                let none = std::ptr::null();
                (gl.glTexImage2D)(
                    gl::TEXTURE_2D,
                    0,
                    gl::RGBA as i32,
                    0,
                    0,
                    0,
                    gl::RGBA,
                    gl::UNSIGNED_BYTE,
                    none,
                );
            });
        }
    }

    fn is_reachable(&self) -> bool {
        binding::current().is_some_and(|context| context.made(&self.claim))
    }

    fn while_bound<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: callers have checked that the texture's context is current.
        let bind = |texture| unsafe { (self.library.gl.glBindTexture)(gl::TEXTURE_2D, texture) };
        let saved = bound_texture(self.library);
        bind(self.claim.texture);
        let result = work();
        bind(saved);
        result
    }
}

fn bound_texture(library: &Library) -> u32 {
    let mut texture = 0;
    // SAFETY: a context is current, and the answer is one integer.
    unsafe { (library.gl.glGetIntegerv)(gl::TEXTURE_BINDING_2D, &mut texture) };
    texture as u32
}
