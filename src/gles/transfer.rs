//! Moves pixels between memory and GL, in our own context.

use std::ffi::CStr;
use std::ptr;

use super::failure::{Failure, Outcome};
use super::private::Own;
use super::system::{egl, gl};
use crate::pixel::{Pixels, PixelsMut, Target, blit};
use crate::{Format, Rect, Size};

const VERTEX_SHADER: &CStr = c"
    attribute vec2 corner;
    varying vec2 place;
    void main() {
        place = corner;
        gl_Position = vec4(2.0 * corner.x - 1.0, 1.0 - 2.0 * corner.y, 0.0, 1.0);
    }";

const FRAGMENT_SHADER: &CStr = c"
    #ifdef GL_FRAGMENT_PRECISION_HIGH
    precision highp float;
    #else
    precision mediump float;
    #endif
    uniform sampler2D picture;
    varying vec2 place;
    void main() { gl_FragColor = texture2D(picture, place); }";

static CORNERS: [f32; 8] = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0];

const BGRA_READS: &str = "GL_EXT_read_format_bgra";
const BGRA_TEXTURES: &str = "GL_EXT_texture_format_BGRA8888";

/// Pixels pass through a buffer of about this size, which stays in the CPU's cache.
const BAND_BYTES: usize = 256 << 10;

impl Own<'_> {
    /// Copies `area` of the bound surface, whose size is `size`, to the same place in `into`.
    pub fn read(
        &mut self,
        size: Size,
        area: Rect,
        into: &mut PixelsMut<'_>,
        target: Target,
    ) -> Outcome<()> {
        let area = area.intersect(size.rect()).intersect(into.size().rect());
        let (order, format) = self.byte_order(BGRA_READS);
        let (into_format, step) = (into.format(), into.format().bytes_per_pixel());
        // An X byte may hold anything, so this case is a plain copy.
        let format = match (format, into_format) {
            (Format::Argb8888, Format::Xrgb8888) => into_format,
            _ => format,
        };
        let line = Size::new(area.width.max(0) as u32, 1);
        let pitch = line.width as usize * 4;
        for band in bands(area) {
            let scratch = room(&mut self.kit.scratch, band)?;
            let bottom = size.height as i32 - band.y - band.height;
            // SAFETY: our context is current with default packing, so the band fills `scratch`.
            unsafe {
                let data = scratch.as_mut_ptr().cast();
                (self.gl.read_pixels)(
                    band.x,
                    bottom,
                    band.width,
                    band.height,
                    order,
                    gl::UNSIGNED_BYTE,
                    data,
                );
            }
            // GL's rows run upwards.
            for (y, row) in (band.y as u32..).zip(scratch.chunks_exact(pitch).rev()) {
                let place = &mut into.row_mut(y)[band.x as usize * step..];
                let length = place.len();
                if let Some(from) = Pixels::new(row, line, pitch, format)
                    && let Some(mut to) = PixelsMut::new(place, line, length, into_format)
                {
                    blit(from, &mut to, line.rect(), target);
                }
            }
        }
        self.check("read the surface")
    }

    /// Runs `read` on a copy of the bound surface in which each pixel's samples are blended.
    pub fn resolved(
        &mut self,
        size: Size,
        alpha: bool,
        read: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let texture = self.copy_to_texture(size, alpha)?;
        let mut framebuffer = 0;
        // SAFETY: our context is current, and one name is asked for.
        unsafe {
            (self.gl.gen_framebuffers)(1, &mut framebuffer);
            (self.gl.bind_framebuffer)(gl::FRAMEBUFFER, framebuffer);
            (self.gl.framebuffer_texture)(
                gl::FRAMEBUFFER,
                gl::COLOR_ATTACHMENT0,
                gl::TEXTURE_2D,
                texture,
                0,
            );
        }
        let result = read(self);
        // SAFETY: as above. Deleting the framebuffer binds the surface again.
        unsafe { (self.gl.delete_framebuffers)(1, &framebuffer) };
        self.delete_texture(texture);
        result
    }

    /// Replaces the bound surface's picture with `from`, at the top left and black around it.
    pub fn write(&mut self, size: Size, from: Pixels<'_>) -> Outcome<()> {
        let area = from.size().rect().intersect(size.rect());
        if area.is_empty() {
            return Ok(());
        }
        let texture = self.create_texture(Size::new(area.width as u32, area.height as u32))?;
        let uploaded = self.upload(texture, from, area);
        let painter = self.painter();
        let gl = self.gl;
        // SAFETY: our context is current, and `CORNERS` holds the four vertices that are drawn.
        unsafe {
            (gl.clear_color)(0.0, 0.0, 0.0, 1.0);
            (gl.clear)(gl::COLOR_BUFFER_BIT);
            (gl.disable)(gl::DITHER);
            (gl.viewport)(0, size.height as i32 - area.height, area.width, area.height);
            (gl.use_program)(painter);
            (gl.vertex_attrib_pointer)(0, 2, gl::FLOAT, 0, 0, CORNERS.as_ptr().cast());
            (gl.enable_vertex_attrib_array)(0);
            (gl.draw_arrays)(gl::TRIANGLE_STRIP, 0, 4);
        }
        self.finish();
        self.delete_texture(texture);
        uploaded.and(self.check("draw into the surface"))
    }

    /// A complete texture of `size` with undefined contents, left bound.
    pub fn create_texture(&mut self, size: Size) -> Outcome<u32> {
        let (order, _) = self.byte_order(BGRA_TEXTURES);
        let (width, height) = (size.width as i32, size.height as i32);
        self.define_texture(|gl| {
            // SAFETY: our context is current, and no data is passed.
            unsafe {
                (gl.tex_image)(
                    gl::TEXTURE_2D,
                    0,
                    order as i32,
                    width,
                    height,
                    0,
                    order,
                    gl::UNSIGNED_BYTE,
                    ptr::null(),
                );
            }
        })
    }

    /// A texture with the picture of the bound surface, whose size is `size`.
    pub fn copy_to_texture(&mut self, size: Size, alpha: bool) -> Outcome<u32> {
        let format = if alpha { gl::RGBA } else { gl::RGB };
        let (width, height) = (size.width as i32, size.height as i32);
        // SAFETY: our context is current.
        self.define_texture(|gl| unsafe {
            (gl.copy_tex_image)(gl::TEXTURE_2D, 0, format, 0, 0, width, height, 0);
        })
    }

    fn define_texture(&mut self, define: impl FnOnce(&gl::Gl)) -> Outcome<u32> {
        let mut texture = 0;
        // SAFETY: our context is current, and one name is asked for.
        unsafe {
            (self.gl.gen_textures)(1, &mut texture);
            (self.gl.bind_texture)(gl::TEXTURE_2D, texture);
            for (parameter, value) in [
                (gl::TEXTURE_MIN_FILTER, gl::NEAREST),
                (gl::TEXTURE_MAG_FILTER, gl::NEAREST),
                (gl::TEXTURE_WRAP_S, gl::CLAMP_TO_EDGE),
                (gl::TEXTURE_WRAP_T, gl::CLAMP_TO_EDGE),
            ] {
                (self.gl.tex_parameter)(gl::TEXTURE_2D, parameter, value);
            }
        }
        define(self.gl);
        self.check("make a texture")
            .inspect_err(|_| self.delete_texture(texture))?;
        Ok(texture)
    }

    /// Copies `area` of `from` to the same place in a texture from `create_texture`. The top row
    /// is the texture's first.
    pub fn upload(&mut self, texture: u32, from: Pixels<'_>, area: Rect) -> Outcome<()> {
        let area = area.intersect(from.size().rect());
        let (order, format) = self.byte_order(BGRA_TEXTURES);
        let step = from.format().bytes_per_pixel();
        let line = Size::new(area.width.max(0) as u32, 1);
        let pitch = line.width as usize * 4;
        // SAFETY: our context is current.
        unsafe { (self.gl.bind_texture)(gl::TEXTURE_2D, texture) };
        for band in bands(area) {
            let scratch = room(&mut self.kit.scratch, band)?;
            for (y, row) in (band.y as u32..).zip(scratch.chunks_exact_mut(pitch)) {
                let place = &from.row(y)[band.x as usize * step..];
                if let Some(from) = Pixels::new(place, line, place.len(), from.format())
                    && let Some(mut to) = PixelsMut::new(row, line, pitch, format)
                {
                    blit(from, &mut to, line.rect(), Target::Cached);
                }
            }
            // SAFETY: our context is current with default unpacking, and `scratch` is the band.
            unsafe {
                let data = scratch.as_ptr().cast();
                (self.gl.tex_sub_image)(
                    gl::TEXTURE_2D,
                    0,
                    band.x,
                    band.y,
                    band.width,
                    band.height,
                    order,
                    gl::UNSIGNED_BYTE,
                    data,
                );
            }
        }
        self.check("fill a texture")
    }

    pub fn delete_texture(&self, texture: u32) {
        // SAFETY: our context is current, and one name is passed.
        unsafe { (self.gl.delete_textures)(1, &texture) };
    }

    /// Makes our work visible to other contexts.
    pub fn finish(&self) {
        // SAFETY: our context is current.
        unsafe { (self.gl.finish)() };
    }

    /// The program that paints the bound texture.
    fn painter(&mut self) -> u32 {
        if self.kit.painter == 0 {
            let gl = self.gl;
            // SAFETY: our context is current, and each source is one C string.
            unsafe {
                let program = (gl.create_program)();
                for (kind, source) in [
                    (gl::VERTEX_SHADER, VERTEX_SHADER),
                    (gl::FRAGMENT_SHADER, FRAGMENT_SHADER),
                ] {
                    let shader = (gl.create_shader)(kind);
                    (gl.shader_source)(shader, 1, &source.as_ptr(), ptr::null());
                    (gl.compile_shader)(shader);
                    (gl.attach_shader)(program, shader);
                    (gl.delete_shader)(shader);
                }
                (gl.bind_attrib_location)(program, 0, c"corner".as_ptr());
                (gl.link_program)(program);
                self.kit.painter = program;
            }
        }
        self.kit.painter
    }
}

/// Cuts `area` into runs of whole rows.
fn bands(area: Rect) -> impl Iterator<Item = Rect> {
    let rows = (BAND_BYTES / 4 / area.width.max(1) as usize).max(1);
    let height = if area.is_empty() { 0 } else { area.height };
    (0..height).step_by(rows).map(move |top| {
        Rect::new(
            area.x,
            area.y + top,
            area.width,
            (height - top).min(rows as i32),
        )
    })
}

/// Enough of `scratch` for `band` at four bytes a pixel.
fn room(scratch: &mut Vec<u8>, band: Rect) -> Outcome<&mut [u8]> {
    let length = band.width as usize * band.height as usize * 4;
    if scratch.len() < length {
        scratch
            .try_reserve_exact(length - scratch.len())
            .map_err(|_| Failure::new(egl::BAD_ALLOC, "no memory to copy GL pixels through"))?;
        scratch.resize(length, 0);
    }
    Ok(&mut scratch[..length])
}
