//! Chooses how each GL frame reaches the screen: directly, by a GPU copy or by readback. Logs each
//! change.

use std::sync::Arc;

use super::direct::{self, Direct};
use super::gpu_copy::GpuCopy;
use super::readback::Readback;
use crate::display::{GlStatus, ScanoutTarget};
use crate::gles::drawable::Drawable;
use crate::gles::failure::Outcome;
use crate::gles::renderer::Renderer;
use crate::{Rect, Rotation, Surface};

/// A finished frame, in a drawable's back buffer.
pub(super) struct Frame<'a> {
    pub drawable: &'a Arc<Drawable>,
    /// What differs from the last frame. `None` means everything.
    pub damage: Option<&'a [Rect]>,
    /// True if the next frame must start as a copy of this frame.
    pub keep: bool,
}

/// What became of a frame.
pub(super) enum Presented {
    Shown,
    /// The driver could not allocate a back buffer for the frame, and this drawable will never get
    /// one.
    NoBackBuffer,
}

const NO_SECOND_BUFFER: &str = "GBM has no memory for a second buffer";

#[derive(Clone, Copy, PartialEq)]
enum Way<'a> {
    Direct,
    GpuCopy(Rotation),
    /// The string says why the frame must be read back.
    Readback(&'a str),
}

/// The state of the three ways to the screen, for one drawable.
#[derive(Default)]
pub(super) struct Presenter {
    direct: Direct,
    /// Why the drawable's own buffers are not scanned out, once GBM has run out of memory.
    no_direct: Option<&'static str>,
    gpu_copy: Option<GpuCopy>,
    /// Why frames cannot be copied by the GPU, once an attempt has failed.
    no_gpu_copy: Option<String>,
    readback: Readback,
    /// The description of the way that was logged last.
    logged: String,
    /// The description of this frame's way. The string is kept to save an allocation each frame.
    line: String,
}

impl Presenter {
    /// The back buffer's age, or `None` unless the last frame was scanned out directly.
    pub fn direct_age(&self, drawable: &Drawable) -> Option<u32> {
        self.direct.age(drawable)
    }

    /// From now on, reads back the frames that would have been scanned out. Readback needs only one
    /// GBM buffer.
    pub fn give_up_direct(&mut self) {
        self.no_direct = Some(NO_SECOND_BUFFER);
    }

    /// Records that a lock has written to the window's swap chain, so the next readback must copy
    /// everything.
    pub fn forget_chain(&mut self) {
        self.readback.forget();
    }

    pub fn present(
        &mut self,
        renderer: &Renderer,
        frame: &Frame<'_>,
        window: &mut Surface,
    ) -> Outcome<Presented> {
        let Frame {
            drawable, damage, ..
        } = *frame;
        self.direct.release();
        let mut way = choose(renderer, frame, window);
        if way == Way::Direct {
            if self.no_direct.is_none() && self.direct.is_unused() && !drawable.has_room(1) {
                self.give_up_direct();
            }
            way = self.no_direct.map_or(way, Way::Readback);
        }
        if let Way::GpuCopy(rotation) = way {
            self.gpu_copy.take_if(|copy| copy.rotation != rotation);
            if self.gpu_copy.is_none() && self.no_gpu_copy.is_none() {
                match GpuCopy::new(drawable, rotation) {
                    Ok(copy) => self.gpu_copy = Some(copy),
                    Err(failure) => self.no_gpu_copy = Some(failure.to_string()),
                }
            }
            way = self.no_gpu_copy.as_deref().map_or(way, Way::Readback);
        }
        describe(way, &mut self.line);
        if self.line != self.logged {
            log::info!(
                "GL frames on {} are {}",
                window.link.window.output(),
                self.line
            );
            self.logged.clone_from(&self.line);
            window.link.set_gl_status(GlStatus {
                renderer: renderer.platform.renderer.clone(),
                is_on_cpu: renderer.platform.is_software(),
                way: self.line.clone(),
            });
        }
        if way != Way::Direct {
            self.direct.interrupt();
        }
        match (way, &mut self.gpu_copy) {
            (Way::GpuCopy(_), Some(copy)) => {
                self.readback.forget();
                match copy.present(drawable, window, damage) {
                    // The frame is still in the drawable, from where it can be read back.
                    Err(failure) if failure.is_driver_out_of_memory() => {
                        self.no_gpu_copy = Some(failure.to_string());
                        return self.present(renderer, frame, window);
                    }
                    copied => copied?,
                }
            }
            (Way::Direct, copy) => {
                *copy = None;
                self.readback.forget();
                let front = match direct::swap(drawable) {
                    Err(failure) if failure.is_driver_out_of_memory() => {
                        return Ok(Presented::NoBackBuffer);
                    }
                    front => front?,
                };
                self.direct.show(front, Rotation::Upright, window, damage)?;
            }
            (_, copy) => {
                *copy = None;
                self.readback.present(drawable, window, damage)?;
            }
        }
        Ok(Presented::Shown)
    }
}

fn choose<'a>(renderer: &'a Renderer, frame: &Frame<'_>, window: &Surface) -> Way<'a> {
    let drawable = frame.drawable;
    if let Some(reason) = &renderer.readback_reason {
        return Way::Readback(reason);
    }
    if !drawable.spec.scanout {
        return Way::Readback("the window is lockable");
    }
    if !drawable
        .native
        .as_ref()
        .is_some_and(|native| native.scanout)
    {
        return Way::Readback("GBM has no buffer for the window that the card can scan out");
    }
    match window
        .link
        .scanout_target(!renderer.platform.is_software())
        .map(|target: ScanoutTarget| target.rotation)
    {
        Err(reason) => Way::Readback(reason),
        Ok(Rotation::Upright) if !frame.keep && drawable.is_drawn_here() => Way::Direct,
        Ok(rotation) => Way::GpuCopy(rotation),
    }
}

fn describe(way: Way<'_>, line: &mut String) {
    line.clear();
    line.extend(match way {
        Way::Direct => ["scanned out from GBM's buffers", ""],
        Way::GpuCopy(Rotation::Upright) => {
            ["copied by the GPU, since ", "the window keeps its pixels"]
        }
        Way::GpuCopy(_) => ["turned by the GPU, since ", "the plane cannot turn them"],
        Way::Readback(reason) => ["read back, since ", reason],
    });
}
