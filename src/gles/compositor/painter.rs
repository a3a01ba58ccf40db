//! Paints an output's layers in a GL context of its own.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::image::Importer;
use super::shader::Shaders;
use super::textures::{Texture, Textures};
use crate::buffer::cpu_reads;
use crate::display::gpu::{Painter, Picture, Quad, Target, Texels};
use crate::gles::copier::Copier;
use crate::gles::failure::{Failure, Outcome};
use crate::gles::fence::RawFence;
use crate::gles::private::PrivateContexts;
use crate::gles::system::{egl, gl};
use crate::pixel::MemoryKind;
use crate::{Rect, Result};

/// More areas than this are painted as the one rectangle around them, since each costs a draw call
/// for every layer in it.
const MOST_AREAS: usize = 4;

pub(super) struct GlPainter {
    context: PrivateContexts,
    state: GlState,
}

/// What lives in the context.
struct GlState {
    importer: Arc<Importer>,
    shaders: Shaders,
    textures: Textures,
    /// Whether the driver tells the context of a reset of the GPU.
    hears_of_resets: bool,
}

impl GlPainter {
    pub fn new(importer: Arc<Importer>) -> Self {
        let platform = &importer.platform;
        let hears_of_resets = platform.has("EGL_EXT_create_context_robustness");
        let attributes: &[i32] = match hears_of_resets {
            true => &[
                egl::CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT,
                egl::LOSE_CONTEXT_ON_RESET_EXT,
            ],
            false => &[],
        };
        Self {
            context: PrivateContexts::new(platform.library, platform.display, attributes),
            state: GlState {
                importer,
                shaders: Shaders::default(),
                textures: Textures::default(),
                hears_of_resets,
            },
        }
    }

    fn run<T>(
        &mut self,
        work: impl FnOnce(&mut GlState, &mut Copier<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let config = self.state.importer.platform.configs[0].1;
        self.context.run(config, egl::DriverHandle::NONE, |copier| {
            work(&mut self.state, copier)
        })
    }
}

impl Painter for GlPainter {
    fn paint(
        &mut self,
        quads: &[Quad<'_>],
        target: Target<'_, '_>,
        areas: &[Rect],
    ) -> Result<Option<OwnedFd>> {
        let bounds = [areas
            .iter()
            .copied()
            .reduce(Rect::union)
            .unwrap_or_default()];
        let areas = if areas.len() > MOST_AREAS {
            &bounds
        } else {
            areas
        };
        Ok(self.run(|state, copier| state.paint(copier, quads, target, areas))?)
    }

    fn release(&mut self) {
        if !self.state.textures.is_empty() {
            let _ = self.run(|state, copier| {
                state.textures.clear(copier);
                Ok(())
            });
        }
    }
}

impl Drop for GlPainter {
    fn drop(&mut self) {
        self.context.destroy();
    }
}

impl GlState {
    fn paint(
        &mut self,
        copier: &mut Copier<'_>,
        quads: &[Quad<'_>],
        target: Target<'_, '_>,
        areas: &[Rect],
    ) -> Outcome<Option<OwnedFd>> {
        let is_uploaded = |it: &Quad<'_>| {
            matches!(
                it.picture,
                Some(Picture {
                    texels: Texels::Memory(..),
                    ..
                })
            )
        };
        (self.textures).prune(copier, |source| {
            quads
                .iter()
                .any(|it| it.source == source && is_uploaded(it))
        });
        let mut textures = Vec::with_capacity(quads.len());
        for Quad {
            source, picture, ..
        } in quads
        {
            let texels = picture.as_ref().map(|it| &it.texels);
            if let Some(Texels::DmaBuf(_, Some(fence))) = texels {
                self.wait_in_context(fence);
            }
            textures.push(
                texels
                    .map(|it| self.textures.of_layer(copier, &self.importer, *source, it))
                    .transpose()?,
            );
        }
        // GL's rows run upwards. That suits a dma-buf as it is, and the copier's reads once flipped.
        let flipped_height = match &target {
            Target::Scanout(buffer) => self
                .textures
                .paint_into(copier, &self.importer, buffer)
                .map(|()| None),
            Target::Memory(pixels) => (self.textures.paint_off_screen(copier, pixels.size()))
                .map(|()| Some(pixels.size().rect().height)),
        }?;
        for &area in areas {
            self.paint_area(copier, quads, &textures, area, flipped_height);
        }
        let fence = match target {
            Target::Scanout(_) => self.flush(copier),
            Target::Memory(pixels) => {
                if !self.importer.platform.is_software() {
                    cpu_reads::note();
                }
                areas.iter().try_for_each(|&area| {
                    copier.read(pixels.size(), area, pixels, MemoryKind::Scanout)
                })?;
                None
            }
        };
        self.check_for_reset(copier)?;
        copier.check("compose the layers").map(|()| fence)
    }

    /// Holds the context's later commands back until `fence` has signalled. A driver without native
    /// fences orders them by the dma-buf's own.
    fn wait_in_context(&self, fence: &OwnedFd) {
        if let Ok(fence) = fence.try_clone()
            && let Ok(fence) = RawFence::native(&self.importer.platform, Some(fence))
        {
            let _ = fence.wait_in_context();
        }
    }

    fn paint_area(
        &mut self,
        copier: &Copier<'_>,
        quads: &[Quad<'_>],
        textures: &[Option<Texture>],
        area: Rect,
        flipped_height: Option<i32>,
    ) {
        let gl = copier.gl;
        let place = |set: unsafe extern "C" fn(i32, i32, i32, i32), it: Rect| {
            let y = flipped_height.map_or(it.y, |height| height - it.y - it.height);
            // SAFETY: our context is current.
            unsafe { set(it.x, y, it.width, it.height) };
        };
        let clear = |part: Rect, alpha: f32| {
            place(gl.glScissor, part);
            // SAFETY: our context is current.
            unsafe {
                (gl.glClearColor)(0.0, 0.0, 0.0, alpha);
                (gl.glClear)(gl::COLOR_BUFFER_BIT);
            }
        };
        // SAFETY: our context is current.
        unsafe { (gl.glEnable)(gl::SCISSOR_TEST) };
        // Besides giving black, the clear spares a tiling GPU from loading the old pixels.
        clear(area, 1.0);
        for (quad, texture) in quads
            .iter()
            .zip(textures)
            .filter(|(it, _)| it.area.overlaps(area))
        {
            let Some((picture, texture)) = quad.picture.as_ref().zip(*texture) else {
                clear(quad.area.intersect(area), 0.0);
                place(gl.glScissor, area);
                continue;
            };
            place(gl.glViewport, quad.area);
            let filter = if picture.is_scaled {
                gl::LINEAR
            } else {
                gl::NEAREST
            };
            let switch = if picture.has_alpha || picture.opacity < u8::MAX {
                gl.glEnable
            } else {
                gl.glDisable
            };
            // SAFETY: our context is current, and the shaders are its own.
            unsafe {
                switch(gl::BLEND);
                (gl.glBindTexture)(texture.target, texture.name);
                (gl.glTexParameteri)(texture.target, gl::TEXTURE_MIN_FILTER, filter as i32);
                (gl.glTexParameteri)(texture.target, gl::TEXTURE_MAG_FILTER, filter as i32);
                let is_external = texture.target == gl::TEXTURE_EXTERNAL_OES;
                self.shaders.paint(
                    gl,
                    picture,
                    texture.size,
                    is_external,
                    flipped_height.is_some(),
                );
            }
        }
    }

    /// Sends the commands to the GPU. Returns a fence for the card to wait for, if the driver has them.
    fn flush(&self, copier: &Copier<'_>) -> Option<OwnedFd> {
        let platform = &self.importer.platform;
        if platform.is_software() {
            // A GPU's unfinished work holds the flip back; llvmpipe's threads would not.
            copier.finish();
            return None;
        }
        let fence = platform
            .has_native_fences()
            .then(|| RawFence::flush_to_sync_file(platform));
        // SAFETY: our context is current.
        fence.and_then(Outcome::ok).or_else(|| unsafe {
            (copier.gl.glFlush)();
            None
        })
    }

    fn check_for_reset(&self, copier: &Copier<'_>) -> Outcome<()> {
        let functions = self.importer.platform.library.robustness.as_ref();
        let functions =
            functions.filter(|_| self.hears_of_resets && copier.has("GL_EXT_robustness"));
        // SAFETY: our context is current, and has the extension.
        match functions.map_or(gl::NO_ERROR, |it| unsafe {
            (it.glGetGraphicsResetStatusEXT)()
        }) {
            gl::NO_ERROR => Ok(()),
            _ => Err(Failure::new(egl::BAD_MATCH, "the GPU has been reset")),
        }
    }
}
