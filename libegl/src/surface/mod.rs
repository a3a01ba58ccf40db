//! EGLSurface: windows, pbuffers and pixmaps.
//!
//! Each surface has a mutex of its own, so a swap that waits for vblank holds up no other object.

mod attributes;
mod binding;
mod colour;
mod create;
mod layer;
mod lock;
mod object;
mod pbuffer;
mod post;
mod window;

pub(crate) use lock::{PointerWidth, release_orphan};
pub(crate) use object::{EglSurface, Role};
