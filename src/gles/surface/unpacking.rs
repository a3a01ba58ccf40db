//! Changes the program's pixel unpacking state for an upload of ours, and restores it afterwards.

use crate::gles::system;
use crate::gles::system::gl::{self, Gl};

/// While this value lives, the program's context unpacks tightly packed rows from client memory.
pub(super) struct PlainUnpacking<'a> {
    gl: &'a Gl,
    saved: Vec<(u32, i32)>,
}

impl<'a> PlainUnpacking<'a> {
    pub fn new(gl: &'a Gl) -> Self {
        // SAFETY: a context is current, and the result is null or a C string.
        let string = |name| unsafe { system::text((gl.glGetString)(name)) };
        // Asking for state that this version lacks would set the program's error flag.
        let version = string(gl::VERSION);
        let early = version.starts_with("OpenGL ES-C") || version.starts_with("OpenGL ES 2");
        let has =
            |extension| !early || system::Extensions::new(&string(gl::EXTENSIONS)).has(extension);
        let mut plain = vec![(gl::UNPACK_ALIGNMENT, 1)];
        if has("GL_EXT_unpack_subimage") {
            plain.extend(
                [
                    gl::UNPACK_ROW_LENGTH,
                    gl::UNPACK_SKIP_ROWS,
                    gl::UNPACK_SKIP_PIXELS,
                ]
                .map(|name| (name, 0)),
            );
        }
        if has("GL_NV_pixel_buffer_object") {
            plain.push((gl::PIXEL_UNPACK_BUFFER_BINDING, 0));
        }
        let mut this = Self {
            gl,
            saved: Vec::new(),
        };
        for (name, value) in plain {
            let mut saved = 0;
            // SAFETY: a context is current, and each of these is one integer.
            unsafe { (gl.glGetIntegerv)(name, &mut saved) };
            this.saved.push((name, saved));
            this.set(name, value);
        }
        this
    }

    fn set(&self, name: u32, value: i32) {
        // SAFETY: a context is current.
        unsafe {
            match name {
                gl::PIXEL_UNPACK_BUFFER_BINDING => {
                    (self.gl.glBindBuffer)(gl::PIXEL_UNPACK_BUFFER, value as u32)
                }
                _ => (self.gl.glPixelStorei)(name, value),
            }
        }
    }
}

impl Drop for PlainUnpacking<'_> {
    fn drop(&mut self) {
        for (name, value) in &self.saved {
            self.set(*name, *value);
        }
    }
}
