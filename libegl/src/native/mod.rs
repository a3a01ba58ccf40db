//! Native windows, pixmaps and buffers, which scanout.h makes. They belong to no display.

mod buffer;
mod pixmap;
mod window;

pub(crate) use buffer::{Layout, NativeBuffer};
pub(crate) use pixmap::{Pixmap, Shape, checked_size};
pub(crate) use window::{NativeWindow, Place};
