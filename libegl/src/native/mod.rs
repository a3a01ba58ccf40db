//! Native windows and pixmaps, which scanout.h makes. They belong to no display.

mod dma_buf;
mod pixmap;
mod window;

pub(crate) use pixmap::{Pixmap, Shape};
pub(crate) use window::{NativeWindow, Place};
