//! The shader programs that paint one layer.

use std::ffi::CStr;

use crate::Size;
use crate::display::gpu::Picture;
use crate::gles::painter::{self, EXTERNAL, PLAIN, PRECISION};
use crate::gles::system::gl::{self, Gl};

/// A corner of the viewport goes from 0 to 1 on each axis. `mapping[0]` is its texture coordinate's
/// change along both axes, and `mapping[1].xy` is the coordinate at corner 0, 0.
const VERTEX_SHADER: &CStr = c"
    attribute vec2 corner;
    uniform vec4 mapping[2];
    varying vec2 place;
    void main() {
        place = mapping[1].xy + corner.x * mapping[0].xy + corner.y * mapping[0].zw;
        gl_Position = vec4(2.0 * corner - 1.0, 0.0, 1.0);
    }";

/// Mali-400 keeps a texture coordinate precise only if the shader does no arithmetic on it, so the
/// clamp to the crop is left out wherever it can be.
const CLAMPED: &CStr = c"#define PLACE clamp(place, look[1].xy, look[1].zw)\n";
const UNCLAMPED: &CStr = c"#define PLACE place\n";

/// `look[0]` holds the factors of the colour and the alpha, and a constant alpha. `look[1]` is the crop.
const FRAGMENT_SHADER: &CStr = c"
    uniform SAMPLER picture;
    uniform vec4 look[2];
    varying vec2 place;
    void main() {
        gl_FragColor = texture2D(picture, PLACE) * look[0].xxxy + vec4(0.0, 0.0, 0.0, look[0].z);
    }";

#[derive(Clone, Copy)]
struct Program {
    name: u32,
    mapping: i32,
    look: i32,
}

/// The programs of one context, each compiled when it is first needed.
#[derive(Default)]
pub(super) struct Shaders {
    /// By whether the texture is external, and then by whether it is clamped.
    programs: [[Option<Program>; 2]; 2],
    has_corners: bool,
}

impl Shaders {
    /// Paints `picture` over the viewport, from the texture of `size` that is bound. With `is_flipped`
    /// the picture's top goes to the viewport's last row.
    ///
    /// # Safety
    /// The context of these shaders is current.
    pub unsafe fn paint(
        &mut self,
        gl: &Gl,
        picture: &Picture<'_>,
        size: Size,
        is_external: bool,
        is_flipped: bool,
    ) {
        let (width, height) = (f64::from(size.width), f64::from(size.height));
        let [left, top, across, down] = picture.part.0.map(|it| f64::from(it) / 65536.0);
        let [origin, right, below] =
            [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)].map(|(x, y): (f64, f64)| {
                let corner = (x, if is_flipped { 1.0 - y } else { y });
                let (x, y) = picture
                    .transform
                    .inverse()
                    .apply_to_point(corner, Size::new(1, 1));
                [(left + x * across) / width, (top + y * down) / height]
            });
        let change = |to: [f64; 2], axis: usize| to[axis] - origin[axis];
        let mapping = [
            change(right, 0),
            change(right, 1),
            change(below, 0),
            change(below, 1),
            origin[0],
            origin[1],
            0.0,
            0.0,
        ];

        let (crop, opacity) = (picture.crop, f64::from(picture.opacity) / 255.0);
        let (own_alpha, constant_alpha) = if picture.has_alpha {
            (opacity, 0.0)
        } else {
            (0.0, opacity)
        };
        let look = [
            opacity,
            own_alpha,
            constant_alpha,
            0.0,
            (f64::from(crop.x) + 0.5) / width,
            (f64::from(crop.y) + 0.5) / height,
            (f64::from(crop.x + crop.width) - 0.5) / width,
            (f64::from(crop.y + crop.height) - 0.5) / height,
        ];
        let is_clamped = picture.is_scaled && crop != size.rect();
        // SAFETY: by the caller's promise, and each uniform gets the two vectors that it holds.
        unsafe {
            let program = self.program(gl, is_external, is_clamped);
            (gl.glUseProgram)(program.name);
            (gl.glUniform4fv)(program.mapping, 2, mapping.map(|it| it as f32).as_ptr());
            (gl.glUniform4fv)(program.look, 2, look.map(|it| it as f32).as_ptr());
            (gl.glDrawArrays)(gl::TRIANGLE_STRIP, 0, 4);
        }
    }

    /// # Safety
    /// The context of these shaders is current.
    unsafe fn program(&mut self, gl: &Gl, is_external: bool, is_clamped: bool) -> Program {
        // SAFETY: by the caller's promise, and the buffer is given the length of the corners.
        unsafe {
            if !std::mem::replace(&mut self.has_corners, true) {
                let (mut buffer, corners) = (0, &painter::CORNERS);
                (gl.glGenBuffers)(1, &mut buffer);
                (gl.glBindBuffer)(gl::ARRAY_BUFFER, buffer);
                (gl.glBufferData)(
                    gl::ARRAY_BUFFER,
                    size_of_val(corners) as isize,
                    corners.as_ptr().cast(),
                    gl::STATIC_DRAW,
                );
                (gl.glVertexAttribPointer)(0, 2, gl::FLOAT, 0, 0, std::ptr::null());
                (gl.glEnableVertexAttribArray)(0);
                (gl.glBlendFunc)(gl::ONE, gl::ONE_MINUS_SRC_ALPHA);
                (gl.glDisable)(gl::DITHER);
            }
            *self.programs[usize::from(is_external)][usize::from(is_clamped)].get_or_insert_with(
                || {
                    let sampler = if is_external { EXTERNAL } else { PLAIN };
                    let place = if is_clamped { CLAMPED } else { UNCLAMPED };
                    let name = painter::link(
                        gl,
                        VERTEX_SHADER,
                        &[sampler, place, PRECISION, FRAGMENT_SHADER],
                    );
                    let [mapping, look] = [c"mapping", c"look"]
                        .map(|it| (gl.glGetUniformLocation)(name, it.as_ptr()));
                    Program {
                        name,
                        mapping,
                        look,
                    }
                },
            )
        }
    }
}
