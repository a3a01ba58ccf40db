//! Binding a pbuffer to a texture (EGL 1.4 §3.6). The picture is copied, since GBM has no pbuffers.

use std::collections::BTreeMap;

use super::bound::BoundTexture;
use super::unpacking::PlainUnpacking;
use crate::gles::binding;
use crate::gles::copier::Texels;
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::image::RawImage;
use crate::gles::system::{egl, gl};
use crate::{Format, Size};

/// The kind of texture that a pbuffer can be bound to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Texture {
    /// True for an RGBA texture, and false for RGB.
    pub alpha: bool,
    /// True if the pbuffer has a picture for each mipmap level.
    pub mipmap: bool,
}

/// The mipmap levels of a pbuffer. The drawable holds the current level, at its bottom left.
pub(super) struct Levels {
    texture: Texture,
    current: u32,
    others: BTreeMap<u32, crate::Image>,
    bound: Option<BoundTexture>,
}

impl Levels {
    pub fn new(texture: Texture) -> Self {
        Self {
            texture,
            current: 0,
            others: BTreeMap::new(),
            bound: None,
        }
    }

    /// Copies the pbuffer's picture into the current context's bound 2D texture.
    pub fn bind(&mut self, drawable: &Drawable) -> Outcome<()> {
        let Some(context) = binding::current() else {
            return Err(Failure::new(
                egl::BAD_PARAMETER,
                "binding a texture needs a current context",
            ));
        };
        context.handle_on(&drawable.platform)?;
        let bound = BoundTexture::new(&context, drawable.size);
        if drawable.size.rect().is_empty() {
            bound.empty();
        } else if self.texture.mipmap
            || drawable.spec.srgb
            || !drawable.platform.has("EGL_KHR_gl_texture_2D_image")
        {
            // Not every driver makes images of sRGB textures.
            self.upload(drawable)?;
        } else {
            attach_copy(drawable, self.texture.alpha)?;
        }
        self.bound = Some(bound);
        Ok(())
    }

    pub fn is_bound(&mut self) -> bool {
        self.bound.take_if(|bound| !bound.holds());
        self.bound.is_some()
    }

    pub fn release(&mut self) {
        if let Some(bound) = self.bound.take().filter(BoundTexture::holds) {
            bound.empty();
        }
    }

    /// Saves the current level and loads `level` into the drawable. A level out of range is
    /// clamped.
    pub fn select(&mut self, drawable: &Drawable, level: i32) -> Outcome<()> {
        let level = (level.max(0) as u32).min(last_level(drawable.size));
        if self.texture.mipmap && level != self.current {
            let left = drawable.to_image(self.format())?;
            if let Some(picture) = self.others.get(&level) {
                drawable.write(picture.pixels())?;
            }
            self.others.remove(&level);
            self.others.insert(self.current, left);
            self.current = level;
        }
        Ok(())
    }

    /// The format with the byte order of GL_RGBA or GL_RGB, which every GL accepts.
    fn format(&self) -> Format {
        if self.texture.alpha {
            Format::Abgr8888
        } else {
            Format::Bgr888
        }
    }

    /// Defines every level of the bound texture, in the program's context.
    fn upload(&self, drawable: &Drawable) -> Outcome<()> {
        let gl = &drawable.platform.library.gl;
        let current = drawable.to_image(self.format())?;
        let (alpha, srgb) = (self.texture.alpha, drawable.spec.srgb);
        let order = if alpha { gl::RGBA } else { gl::RGB };
        let internal = Texels { alpha, srgb }.internal_format();
        let step = self.format().bytes_per_pixel();
        let _unpacking = PlainUnpacking::new(gl);
        // Level 0 comes last, so that GL_GENERATE_MIPMAP can replace the others.
        let last = if self.texture.mipmap {
            last_level(drawable.size)
        } else {
            0
        };
        for level in (0..=last).rev() {
            let Size { width, height } = drawable.size;
            let (columns, rows) = ((width >> level).max(1), (height >> level).max(1));
            let picture = if level == self.current {
                Some(&current)
            } else {
                self.others.get(&level)
            };
            let size = Size::new(columns, rows);
            let mut texels = crate::Image::new(size, self.format()).ok_or_else(|| {
                Failure::new(egl::BAD_ALLOC, format!("no memory for a {size} texture"))
            })?;
            let bytes = texels.bytes_mut();
            if let Some(picture) = picture {
                for (row, y) in bytes
                    .chunks_exact_mut(columns as usize * step)
                    .zip((0..height).rev())
                {
                    row.copy_from_slice(&picture.pixels().row(y)[..row.len()]);
                }
            }
            // SAFETY: a context is current and unpacks tight rows from memory, as `bytes` holds.
            unsafe {
                let (columns, rows, data) = (columns as i32, rows as i32, bytes.as_ptr().cast());
                (gl.glTexImage2D)(
                    gl::TEXTURE_2D,
                    level as i32,
                    internal as i32,
                    columns,
                    rows,
                    0,
                    order,
                    gl::UNSIGNED_BYTE,
                    data,
                );
            }
        }
        Ok(())
    }
}

fn last_level(size: Size) -> u32 {
    size.width.max(size.height).max(1).ilog2()
}

/// Defines the bound texture through an image, so that the pixels stay on the GPU.
fn attach_copy(drawable: &Drawable, alpha: bool) -> Outcome<()> {
    let image = drawable.privately(|copier| {
        let texture = copier.copy_to_texture(drawable.size, drawable.texels(alpha))?;
        let image = RawImage::of_texture(&drawable.platform, copier.context, texture);
        copier.finish();
        copier.delete_texture(texture);
        image
    })?;
    image.attach()
}
