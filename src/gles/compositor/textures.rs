//! The textures of one painter: one for each layer's frame, and a framebuffer for each target.

use std::sync::{Arc, Weak};

use super::image::{Imported, Importer};
use crate::display::gpu::Texels;
use crate::gles::copier::Copier;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::system::egl;
use crate::gles::system::gl::{self, Gl};
use crate::{Buffer, Size};

/// What a texture's storage is.
enum Storage {
    /// The uploaded pixels of the layer with this source.
    Uploaded(u64, Size),
    /// A dma-buf that is sampled.
    Sampled(Weak<Imported>),
    /// A dma-buf that is painted.
    Painted(Weak<Imported>),
    /// A picture that is painted and then read back.
    OffScreen(Size),
}

struct Entry {
    storage: Storage,
    texture: u32,
    /// 0 for a texture that is not painted.
    framebuffer: u32,
}

/// A texture that can be sampled.
#[derive(Clone, Copy)]
pub(super) struct Texture {
    pub name: u32,
    pub target: u32,
    pub size: Size,
}

/// Every method takes the copier of the painter's context, which proves that the context is current.
#[derive(Default)]
pub(super) struct Textures(Vec<Entry>);

fn is(known: &Weak<Imported>, image: &Arc<Imported>) -> bool {
    known.as_ptr() == Arc::as_ptr(image)
}

impl Textures {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Deletes the textures of dma-bufs that have been dropped, and the uploads of the sources that
    /// `is_shown` refuses.
    pub fn prune(&mut self, copier: &Copier<'_>, is_shown: impl Fn(u64) -> bool) {
        self.delete_if(copier, |storage| match storage {
            &Storage::Uploaded(source, _) => !is_shown(source),
            Storage::Sampled(image) | Storage::Painted(image) => image.strong_count() == 0,
            Storage::OffScreen(_) => false,
        });
    }

    pub fn clear(&mut self, copier: &Copier<'_>) {
        self.delete_if(copier, |_| true);
    }

    fn delete_if(&mut self, copier: &Copier<'_>, is_unused: impl Fn(&Storage) -> bool) {
        for entry in self.0.extract_if(.., |it| is_unused(&it.storage)) {
            // SAFETY: our context is current, and one name is passed. GL ignores the name 0.
            unsafe { (copier.gl.glDeleteFramebuffers)(1, &entry.framebuffer) };
            copier.delete_texture(entry.texture);
        }
    }

    fn find(&self, is_wanted: impl Fn(&Storage) -> bool) -> Option<&Entry> {
        self.0.iter().find(|it| is_wanted(&it.storage))
    }

    fn add(&mut self, storage: Storage, texture: u32) -> u32 {
        self.0.push(Entry {
            storage,
            texture,
            framebuffer: 0,
        });
        texture
    }

    /// An up-to-date texture of the frame of `source`.
    pub fn of_layer(
        &mut self,
        copier: &mut Copier<'_>,
        importer: &Importer,
        source: u64,
        texels: &Texels<'_>,
    ) -> Outcome<Texture> {
        match *texels {
            Texels::DmaBuf(buffer, _) => {
                let (image, target) = (import(importer, buffer)?, gl::TEXTURE_EXTERNAL_OES);
                let known =
                    self.find(|it| matches!(it, Storage::Sampled(known) if is(known, &image)));
                // An external texture follows its dma-buf's pixels without being attached again.
                let name = match known {
                    Some(entry) => entry.texture,
                    None => self.add(
                        Storage::Sampled(Arc::downgrade(&image)),
                        attach(copier, &image, target),
                    ),
                };
                Ok(Texture {
                    name,
                    target,
                    size: buffer.layout().size,
                })
            }
            Texels::Memory(pixels, changed) => {
                let size = pixels.size();
                self.delete_if(copier, |it| matches!(*it, Storage::Uploaded(known, old) if known == source && old != size));
                let whole = [size.rect()];
                let (name, stale) = match self
                    .find(|it| matches!(*it, Storage::Uploaded(known, _) if known == source))
                {
                    Some(entry) => (entry.texture, changed),
                    None => (
                        self.add(
                            Storage::Uploaded(source, size),
                            copier.create_texture(size)?,
                        ),
                        &whole[..],
                    ),
                };
                stale
                    .iter()
                    .try_for_each(|&area| copier.upload(name, pixels, area))?;
                Ok(Texture {
                    name,
                    target: gl::TEXTURE_2D,
                    size,
                })
            }
        }
    }

    /// Makes `buffer` the framebuffer.
    pub fn paint_into(
        &mut self,
        copier: &Copier<'_>,
        importer: &Importer,
        buffer: &Buffer,
    ) -> Outcome<()> {
        let image = import(importer, buffer)?;
        if !self.bind_known(
            copier.gl,
            |it| matches!(it, Storage::Painted(known) if is(known, &image)),
        ) {
            let texture = attach(copier, &image, gl::TEXTURE_2D);
            self.bind_new(copier.gl, Storage::Painted(Arc::downgrade(&image)), texture);
        }
        Ok(())
    }

    /// Makes a texture of `size` the framebuffer.
    pub fn paint_off_screen(&mut self, copier: &mut Copier<'_>, size: Size) -> Outcome<()> {
        if !self.bind_known(
            copier.gl,
            |it| matches!(*it, Storage::OffScreen(known) if known == size),
        ) {
            let texture = copier.create_texture(size)?;
            self.bind_new(copier.gl, Storage::OffScreen(size), texture);
        }
        Ok(())
    }

    fn bind_known(&self, gl: &Gl, is_wanted: impl Fn(&Storage) -> bool) -> bool {
        // SAFETY: the callers hold a copier, so our context is current.
        let bind =
            |entry: &Entry| unsafe { (gl.glBindFramebuffer)(gl::FRAMEBUFFER, entry.framebuffer) };
        self.find(is_wanted).map(bind).is_some()
    }

    fn bind_new(&mut self, gl: &Gl, storage: Storage, texture: u32) {
        let mut framebuffer = 0;
        // SAFETY: the callers hold a copier, so our context is current. One name is asked for.
        unsafe {
            (gl.glGenFramebuffers)(1, &mut framebuffer);
            (gl.glBindFramebuffer)(gl::FRAMEBUFFER, framebuffer);
            (gl.glFramebufferTexture2D)(
                gl::FRAMEBUFFER,
                gl::COLOR_ATTACHMENT0,
                gl::TEXTURE_2D,
                texture,
                0,
            );
        }
        self.0.push(Entry {
            storage,
            texture,
            framebuffer,
        });
    }
}

fn import(importer: &Importer, buffer: &Buffer) -> Outcome<Arc<Imported>> {
    importer
        .image(buffer)
        .map_err(|cause| Failure::new(egl::BAD_MATCH, cause))
}

/// Makes a texture of `image`.
fn attach(copier: &Copier<'_>, image: &Imported, target: u32) -> u32 {
    let (gl, mut texture) = (copier.gl, 0);
    // SAFETY: a context of the image's display is current, and one name is asked for.
    unsafe {
        (gl.glGenTextures)(1, &mut texture);
        (gl.glBindTexture)(target, texture);
        image.image.attach_to(target);
    }
    texture
}
