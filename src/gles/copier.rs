//! Moves pixels between memory, textures and surfaces, in a private context.

use std::ptr;

use super::failure::{Failure, Outcome};
use super::painter::{self, Painter};
use super::system::egl::{self, DriverHandle};
use super::system::gl::{self, Gl};
use super::system::{Extensions, text};
use crate::pixel::{MemoryKind, Pixels, PixelsMut, blit};
use crate::{Format, Rect, Rotation, Size};

const BGRA_READS: &str = "GL_EXT_read_format_bgra";
const BGRA_TEXTURES: &str = "GL_EXT_texture_format_BGRA8888";

/// Pixels pass through a buffer of about this size, which stays in the CPU's cache.
const BAND_BYTES: usize = 256 << 10;

/// The state that a private context keeps from one use to the next.
#[derive(Default)]
pub(super) struct CopierCache {
    extensions: Option<Extensions>,
    painter: Option<Painter>,
    external_painter: Option<Painter>,
    scratch: Vec<u8>,
}

/// The kind of texture that a surface is copied to.
#[derive(Clone, Copy)]
pub(super) struct Texels {
    pub alpha: bool,
    /// True for an sRGB texture. GL copies only between a surface and a texture with the same
    /// encoding.
    pub srgb: bool,
}

impl Texels {
    /// GL's internal format for a texture of these texels.
    pub fn internal_format(self) -> u32 {
        match (self.srgb, self.alpha) {
            (false, false) => gl::RGB,
            (false, true) => gl::RGBA,
            (true, false) => gl::SRGB8,
            (true, true) => gl::SRGB8_ALPHA8,
        }
    }
}

/// The copy operations. A copier exists only while a private context is current on this thread.
pub(super) struct Copier<'a> {
    pub gl: &'a Gl,
    pub context: DriverHandle,
    cache: &'a mut CopierCache,
}

impl<'a> Copier<'a> {
    /// # Safety
    /// `context` stays current, with default pixel packing, for as long as the copier lives.
    pub unsafe fn new(gl: &'a Gl, context: DriverHandle, cache: &'a mut CopierCache) -> Self {
        let copier = Self { gl, context, cache };
        if copier.cache.extensions.is_none() {
            copier.cache.extensions = Some(Extensions::new(&copier.string(gl::EXTENSIONS)));
        }
        copier
    }

    fn string(&self, name: u32) -> String {
        // SAFETY: a context is current, and the result is null or a C string.
        unsafe { text((self.gl.glGetString)(name)) }
    }

    pub fn has(&self, extension: &str) -> bool {
        self.cache
            .extensions
            .as_ref()
            .is_some_and(|it| it.has(extension))
    }

    pub fn renderer(&self) -> String {
        self.string(gl::RENDERER)
    }

    pub fn max_side(&self) -> u32 {
        let mut side = 0;
        // SAFETY: a context is current, and the answer is one integer.
        unsafe { (self.gl.glGetIntegerv)(gl::MAX_TEXTURE_SIZE, &mut side) };
        side.max(0) as u32
    }

    /// Whether the bound floating-point surface wrongly clamps a negative colour to 0.
    pub fn clamps(&self) -> Outcome<bool> {
        let mut rgba = [0f32; 4];
        // SAFETY: our context is current with default packing, so one pixel fills `rgba`.
        unsafe {
            (self.gl.glClearColor)(-1.0, 0.0, 0.0, 1.0);
            (self.gl.glClear)(gl::COLOR_BUFFER_BIT);
            (self.gl.glReadPixels)(0, 0, 1, 1, gl::RGBA, gl::FLOAT, rgba.as_mut_ptr().cast());
        }
        self.check("read a float").map(|()| rgba[0] == 0.0)
    }

    /// The GL format, and our matching format, in which to move pixels. It is BGRA, as screens use,
    /// if the driver has `extension`, and otherwise RGBA.
    fn byte_order(&self, extension: &str) -> (u32, Format) {
        if self.has(extension) {
            (gl::BGRA_EXT, Format::Argb8888)
        } else {
            (gl::RGBA, Format::Abgr8888)
        }
    }

    /// Fails if any GL call since the last check has failed. `action` completes "cannot ...".
    pub fn check(&self, action: &str) -> Outcome<()> {
        // SAFETY: a context is current.
        match unsafe { (self.gl.glGetError)() } {
            gl::NO_ERROR => Ok(()),
            error => Err(Failure::new(
                egl::BAD_ALLOC,
                format!("the GL driver cannot {action} (GL error {error:#06x})"),
            )),
        }
    }

    /// Copies `area` of the bound surface, whose size is `size`, to the same place in `into`.
    pub fn read(
        &mut self,
        size: Size,
        area: Rect,
        into: &mut PixelsMut<'_>,
        target: MemoryKind,
    ) -> Outcome<()> {
        let area = area.intersect(size.rect()).intersect(into.size().rect());
        let (order, format) = self.byte_order(BGRA_READS);
        let into_format = into.format();
        // XRGB ignores its fourth byte, so ARGB pixels can be copied into it without conversion.
        let format = match (format, into_format) {
            (Format::Argb8888, Format::Xrgb8888) => into_format,
            _ => format,
        };
        let line = Size::new(area.width.max(0) as u32, 1);
        let pitch = line.width as usize * 4;
        for band in bands(area) {
            let scratch = room(&mut self.cache.scratch, band)?;
            let bottom = size.height as i32 - band.y - band.height;
            // SAFETY: our context is current with default packing, so the band fills `scratch`.
            unsafe {
                let data = scratch.as_mut_ptr().cast();
                (self.gl.glReadPixels)(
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
            for (y, row) in (band.y..).zip(scratch.chunks_exact(pitch).rev()) {
                if let Some(from) = Pixels::new(row, line, pitch, format) {
                    let to = &mut into.part(Rect::new(band.x, y, band.width, 1));
                    blit(from, to, line.rect(), target);
                }
            }
        }
        self.check("read the surface")
    }

    /// Runs `read` on a resolved copy of the bound surface, in which each pixel's samples are
    /// blended.
    pub fn resolved(
        &mut self,
        size: Size,
        texels: Texels,
        read: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let texture = self.copy_to_texture(size, texels)?;
        self.on_texture(texture, read)
    }

    /// Copies an image of `size` into `into`. `attach` is called with a texture target, and must
    /// attach the image to the texture that is bound there.
    pub fn read_external(
        &mut self,
        size: Size,
        attach: impl FnOnce(u32),
        into: &mut PixelsMut<'_>,
    ) -> Outcome<()> {
        let (gl, mut source) = (self.gl, 0);
        let target = self.create_texture(size)?;
        self.on_texture(target, |copier| {
            // SAFETY: our context is current, and one name is asked for.
            unsafe {
                (gl.glGenTextures)(1, &mut source);
                (gl.glBindTexture)(gl::TEXTURE_EXTERNAL_OES, source);
                attach(gl::TEXTURE_EXTERNAL_OES);
                let painter = &mut copier.cache.external_painter;
                let painter = painter.get_or_insert_with(|| Painter::new(gl, painter::EXTERNAL));
                painter.paint(gl, size.rect(), &painter::CORNERS, false);
            }
            copier.delete_texture(source);
            copier.check("sample the dma-buf")?;
            copier.read(size, size.rect(), into, MemoryKind::Cached)
        })
    }

    /// Runs `work` with `texture` as the framebuffer, and then deletes the texture.
    fn on_texture(
        &mut self,
        texture: u32,
        work: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let mut framebuffer = 0;
        // SAFETY: our context is current, and one name is asked for.
        unsafe {
            (self.gl.glGenFramebuffers)(1, &mut framebuffer);
            (self.gl.glBindFramebuffer)(gl::FRAMEBUFFER, framebuffer);
            (self.gl.glFramebufferTexture2D)(
                gl::FRAMEBUFFER,
                gl::COLOR_ATTACHMENT0,
                gl::TEXTURE_2D,
                texture,
                0,
            );
        }
        let result = work(self);
        // SAFETY: as above. Deleting the framebuffer binds the surface again.
        unsafe { (self.gl.glDeleteFramebuffers)(1, &framebuffer) };
        self.delete_texture(texture);
        result
    }

    /// Replaces the bound surface's picture with `from`, at the top left and black around it.
    pub fn write(&mut self, size: Size, srgb: bool, from: Pixels<'_>) -> Outcome<()> {
        let area = from.size().rect().intersect(size.rect());
        if area.is_empty() {
            return Ok(());
        }
        let texture = self.create_texture(Size::new(area.width as u32, area.height as u32))?;
        let uploaded = self.upload(texture, from, area);
        let viewport = Rect {
            y: size.height as i32 - area.height,
            ..area
        };
        // The bytes must arrive unchanged, but an sRGB surface would encode them again. So turn the
        // encoding off, or else have the shader decode them first.
        let can_stop_encoding = self.has("GL_EXT_sRGB_write_control");
        let gl = self.gl;
        // SAFETY: our context is current.
        unsafe {
            (gl.glClearColor)(0.0, 0.0, 0.0, 1.0);
            (gl.glClear)(gl::COLOR_BUFFER_BIT);
            if can_stop_encoding {
                (gl.glDisable)(gl::FRAMEBUFFER_SRGB_EXT);
            }
            self.painter()
                .paint(gl, viewport, &painter::CORNERS, srgb && !can_stop_encoding);
            if can_stop_encoding {
                (gl.glEnable)(gl::FRAMEBUFFER_SRGB_EXT);
            }
        }
        self.finish();
        self.delete_texture(texture);
        uploaded.and(self.check("draw into the surface"))
    }

    /// Fills the bound surface, whose size is `size`, with a texture from `copy_to_texture`.
    pub fn paint_turned(&mut self, size: Size, texture: u32, rotation: Rotation) -> Outcome<()> {
        let gl = self.gl;
        // SAFETY: our context is current.
        unsafe {
            // A tiling GPU would otherwise load the buffer's old pixels first.
            (gl.glClear)(gl::COLOR_BUFFER_BIT);
            (gl.glBindTexture)(gl::TEXTURE_2D, texture);
            self.painter()
                .paint(gl, size.rect(), &painter::turned(rotation), false);
            (gl.glBindTexture)(gl::TEXTURE_2D, 0);
        }
        self.check("draw the frame for the screen")
    }

    /// Creates a complete texture of `size` with undefined contents, and leaves it bound.
    pub fn create_texture(&mut self, size: Size) -> Outcome<u32> {
        let (order, _) = self.byte_order(BGRA_TEXTURES);
        let (width, height) = (size.width as i32, size.height as i32);
        self.define_texture(|gl| {
            // SAFETY: our context is current, and no data is passed.
            unsafe {
                (gl.glTexImage2D)(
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

    /// Creates a texture with the picture of the bound surface, whose size is `size`.
    pub fn copy_to_texture(&mut self, size: Size, texels: Texels) -> Outcome<u32> {
        let format = texels.internal_format();
        let (width, height) = (size.width as i32, size.height as i32);
        // SAFETY: our context is current.
        self.define_texture(|gl| unsafe {
            (gl.glCopyTexImage2D)(gl::TEXTURE_2D, 0, format, 0, 0, width, height, 0);
        })
    }

    /// Brings `areas` of a texture from `copy_to_texture` up to date with the bound surface.
    pub fn update_texture(&mut self, texture: u32, size: Size, areas: &[Rect]) -> Outcome<()> {
        // SAFETY: our context is current.
        unsafe {
            (self.gl.glBindTexture)(gl::TEXTURE_2D, texture);
            for area in areas.iter().map(|area| area.intersect(size.rect())) {
                if !area.is_empty() {
                    let (x, y) = (area.x, size.height as i32 - area.y - area.height);
                    (self.gl.glCopyTexSubImage2D)(
                        gl::TEXTURE_2D,
                        0,
                        x,
                        y,
                        x,
                        y,
                        area.width,
                        area.height,
                    );
                }
            }
        }
        self.check("copy the frame to a texture")
    }

    fn define_texture(&mut self, define: impl FnOnce(&Gl)) -> Outcome<u32> {
        let mut texture = 0;
        // SAFETY: our context is current, and one name is asked for.
        unsafe {
            (self.gl.glGenTextures)(1, &mut texture);
            (self.gl.glBindTexture)(gl::TEXTURE_2D, texture);
            for (parameter, value) in [
                (gl::TEXTURE_MIN_FILTER, gl::NEAREST),
                (gl::TEXTURE_MAG_FILTER, gl::NEAREST),
                (gl::TEXTURE_WRAP_S, gl::CLAMP_TO_EDGE),
                (gl::TEXTURE_WRAP_T, gl::CLAMP_TO_EDGE),
            ] {
                (self.gl.glTexParameteri)(gl::TEXTURE_2D, parameter, value as i32);
            }
        }
        define(self.gl);
        self.check("make a texture")
            .inspect_err(|_| self.delete_texture(texture))?;
        Ok(texture)
    }

    /// Copies `area` of `from` to the same place in a texture from `create_texture`. The picture's
    /// top row becomes the texture's first row.
    pub fn upload(&mut self, texture: u32, from: Pixels<'_>, area: Rect) -> Outcome<()> {
        let area = area.intersect(from.size().rect());
        let (order, format) = self.byte_order(BGRA_TEXTURES);
        // SAFETY: our context is current.
        unsafe { (self.gl.glBindTexture)(gl::TEXTURE_2D, texture) };
        for band in bands(area) {
            let scratch = room(&mut self.cache.scratch, band)?;
            let size = band.size();
            if let Some(mut to) = PixelsMut::new(scratch, size, size.width as usize * 4, format) {
                blit(from.part(band), &mut to, size.rect(), MemoryKind::Cached);
            }
            // SAFETY: our context is current with default unpacking, and `scratch` is the band.
            unsafe {
                let data = scratch.as_ptr().cast();
                (self.gl.glTexSubImage2D)(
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
        unsafe { (self.gl.glDeleteTextures)(1, &texture) };
    }

    /// Makes our work visible to other contexts.
    pub fn finish(&self) {
        // SAFETY: our context is current.
        unsafe { (self.gl.glFinish)() };
    }

    fn painter(&mut self) -> Painter {
        // SAFETY: our context is current.
        *self
            .cache
            .painter
            .get_or_insert_with(|| unsafe { Painter::new(self.gl, painter::PLAIN) })
    }
}

/// Cuts `area` into bands of whole rows, each of about [`BAND_BYTES`].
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

/// Grows `scratch` to hold `band` at four bytes a pixel, and returns that part.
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
