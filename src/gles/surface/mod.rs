//! The GL side of a window or a pbuffer, and the ways in which its frames reach the screen.

mod bound;
mod direct;
mod gpu_copy;
mod presenter;
mod raw_surface;
mod readback;
mod texture;
mod unpacking;

pub use self::raw_surface::{Backing, RawSurface, make_current};
pub use self::texture::Texture;
