//! The shader program that paints a texture over a rectangle.

use std::ffi::CStr;
use std::ptr;

use super::system::gl::{self, Gl};
use crate::{Rect, Rotation};

const VERTEX_SHADER: &CStr = c"
    attribute vec2 corner;
    attribute vec2 source;
    varying vec2 place;
    void main() {
        place = source;
        gl_Position = vec4(2.0 * corner.x - 1.0, 1.0 - 2.0 * corner.y, 0.0, 1.0);
    }";

/// The first lines of the fragment shader for a 2D texture. `EXTERNAL` has those for an external
/// texture.
pub(super) const PLAIN: &CStr = c"#define SAMPLER sampler2D\n";
pub(super) const EXTERNAL: &CStr =
    c"#extension GL_OES_EGL_image_external : require\n#define SAMPLER samplerExternalOES\n";

pub(super) const PRECISION: &CStr = c"
    #ifdef GL_FRAGMENT_PRECISION_HIGH
    precision highp float;
    #else
    precision mediump float;
    #endif
";

const FRAGMENT_SHADER: &CStr = c"
    uniform SAMPLER picture;
    uniform bool decode;
    varying vec2 place;
    void main() {
        vec4 colour = texture2D(picture, place);
        if (decode)
            colour.rgb = mix(colour.rgb / 12.92, pow((colour.rgb + 0.055) / 1.055, vec3(2.4)),
                             step(0.04045, colour.rgb));
        gl_FragColor = colour;
    }";

/// A point for each corner of the rectangle: top left, top right, bottom left, bottom right.
pub(super) type Quad = [[f32; 2]; 4];

/// The rectangle's own corners. As texture coordinates they suit a texture that holds its top row
/// first.
pub(super) static CORNERS: Quad = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

/// The texture coordinates that apply `rotation` to a texture that holds its bottom row first, as a
/// copy of a GL surface does.
pub(super) fn turned(rotation: Rotation) -> Quad {
    CORNERS.map(|[x, y]| match rotation {
        Rotation::Upright => [x, 1.0 - y],
        Rotation::Right => [y, x],
        Rotation::UpsideDown => [1.0 - x, y],
        Rotation::Left => [1.0 - y, 1.0 - x],
    })
}

/// Builds a program whose attributes `corner` and `source` have the indices 0 and 1. `fragment` is
/// the parts of its fragment shader. A failure shows as a GL error when the program is used.
///
/// # Safety
/// A private context is current.
pub(super) unsafe fn link(gl: &Gl, vertex: &CStr, fragment: &[&CStr]) -> u32 {
    // SAFETY: by the caller's promise, and each source is as many C strings as GL is told.
    unsafe {
        let program = (gl.glCreateProgram)();
        for (kind, parts) in [
            (gl::VERTEX_SHADER, &[vertex][..]),
            (gl::FRAGMENT_SHADER, fragment),
        ] {
            let (shader, parts) = (
                (gl.glCreateShader)(kind),
                Vec::from_iter(parts.iter().map(|it| it.as_ptr())),
            );
            (gl.glShaderSource)(shader, parts.len() as i32, parts.as_ptr(), ptr::null());
            (gl.glCompileShader)(shader);
            (gl.glAttachShader)(program, shader);
            (gl.glDeleteShader)(shader);
        }
        (gl.glBindAttribLocation)(program, 0, c"corner".as_ptr());
        (gl.glBindAttribLocation)(program, 1, c"source".as_ptr());
        (gl.glLinkProgram)(program);
        program
    }
}

#[derive(Clone, Copy)]
pub(super) struct Painter {
    program: u32,
    decode: i32,
}

impl Painter {
    /// # Safety
    /// A private context is current.
    pub unsafe fn new(gl: &Gl, sampler: &CStr) -> Self {
        // SAFETY: by the caller's promise.
        unsafe {
            let program = link(gl, VERTEX_SHADER, &[sampler, PRECISION, FRAGMENT_SHADER]);
            let decode = (gl.glGetUniformLocation)(program, c"decode".as_ptr());
            Self { program, decode }
        }
    }

    /// Paints the bound texture over `viewport`, which counts from the bottom left. With `decode`,
    /// the texture's colours are converted from sRGB to linear.
    ///
    /// # Safety
    /// The context that made the painter is current.
    pub unsafe fn paint(self, gl: &Gl, viewport: Rect, source: &Quad, decode: bool) {
        // SAFETY: by the caller's promise, and both arrays hold the four vertices that are drawn.
        unsafe {
            (gl.glDisable)(gl::DITHER);
            (gl.glViewport)(viewport.x, viewport.y, viewport.width, viewport.height);
            (gl.glUseProgram)(self.program);
            (gl.glUniform1i)(self.decode, decode.into());
            for (index, points) in [(0, &CORNERS), (1, source)] {
                (gl.glVertexAttribPointer)(index, 2, gl::FLOAT, 0, 0, points.as_ptr().cast());
                (gl.glEnableVertexAttribArray)(index);
            }
            (gl.glDrawArrays)(gl::TRIANGLE_STRIP, 0, 4);
        }
    }
}
