//! Binding a pbuffer to a texture (EGL 1.4 §3.6). It is a copy, since GBM has no pbuffers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Surface;
use super::bound::Bound;
use super::unpacking::PlainUnpacking;
use crate::gles::context;
use crate::gles::drawable::Drawable;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::image::Image;
use crate::gles::system::{egl, gl};
use crate::{Format, Size};

/// The kind of texture that a pbuffer can be bound to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Texture {
    /// RGBA, not RGB.
    pub alpha: bool,
    /// The pbuffer has a picture for each mipmap level.
    pub mipmap: bool,
}

/// The mipmap levels of a pbuffer. The drawable holds one of them at its bottom left.
pub(super) struct Levels {
    texture: Texture,
    current: u32,
    others: BTreeMap<u32, crate::Image>,
    bound: Option<Bound>,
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

    /// The format whose bytes are in the order that every GL takes.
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
        let order = if self.texture.alpha {
            gl::RGBA
        } else {
            gl::RGB
        };
        let step = self.format().bytes_per_pixel();
        let _unpacking = PlainUnpacking::new(gl);
        // Level 0 comes last, so that GL_GENERATE_MIPMAP can replace the others.
        for level in (0..=last_level(drawable.size)).rev() {
            let Size { width, height } = drawable.size;
            let (columns, rows) = ((width >> level).max(1), (height >> level).max(1));
            let picture = if level == self.current {
                Some(&current)
            } else {
                self.others.get(&level)
            };
            let mut bytes = vec![0; columns as usize * rows as usize * step];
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
                (gl.tex_image)(
                    gl::TEXTURE_2D,
                    level as i32,
                    order as i32,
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
    let platform = &drawable.platform;
    let image = platform.privately(Some(drawable), |own| {
        let texture = own.copy_to_texture(drawable.size, alpha && drawable.format.has_alpha())?;
        let image = Image::of_texture(Arc::clone(platform), own.context, texture);
        own.finish();
        own.delete_texture(texture);
        image
    })?;
    image.attach()
}

impl Surface {
    /// Makes the pbuffer's picture that of the current context's bound 2D texture.
    pub fn bind_texture(&self) -> Outcome<()> {
        let state = &mut *self.state();
        let drawable = &state.drawable;
        let Some(levels) = &mut state.levels else {
            return Err(Failure::new(
                egl::BAD_MATCH,
                "the surface was not made to be a texture",
            ));
        };
        let Some(context) = context::current() else {
            return Err(Failure::new(
                egl::BAD_PARAMETER,
                "binding a texture needs a current context",
            ));
        };
        context.handle_on(&drawable.platform)?;
        let bound = Bound::new(&context, drawable.size);
        if drawable.size.rect().is_empty() {
            bound.empty();
        } else if levels.texture.mipmap || !drawable.platform.has("EGL_KHR_gl_texture_2D_image") {
            levels.upload(drawable)?;
        } else {
            attach_copy(drawable, levels.texture.alpha)?;
        }
        levels.bound = Some(bound);
        Ok(())
    }

    /// Whether the texture of the last `bind_texture` still has the pbuffer's picture.
    pub fn is_texture_bound(&self) -> bool {
        self.state().levels.as_mut().is_some_and(|levels| {
            levels.bound.take_if(|bound| !bound.holds());
            levels.bound.is_some()
        })
    }

    /// Takes the picture back from the texture.
    pub fn release_texture(&self) -> Outcome<()> {
        let bound = self
            .state()
            .levels
            .as_mut()
            .and_then(|levels| levels.bound.take());
        if let Some(bound) = bound.filter(Bound::holds) {
            bound.empty();
        }
        Ok(())
    }

    /// Chooses the level that is drawn to, or the nearest one that exists (EGL 1.4 §3.5.6).
    pub fn set_mipmap_level(&self, level: i32) -> Outcome<()> {
        let state = &mut *self.state();
        let drawable = &state.drawable;
        let level = (level.max(0) as u32).min(last_level(drawable.size));
        if let Some(levels) = &mut state.levels
            && levels.texture.mipmap
            && level != levels.current
        {
            let left = drawable.to_image(levels.format())?;
            if let Some(picture) = levels.others.get(&level) {
                drawable.write(picture.pixels())?;
            }
            levels.others.remove(&level);
            levels.others.insert(levels.current, left);
            levels.current = level;
        }
        Ok(())
    }
}
