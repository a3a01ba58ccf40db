//! Native windows, pixmaps and buffers, which scanout.h makes. They belong to no display.

mod buffer;
mod dma_buf;
mod pixmap;
mod window;

pub(crate) use buffer::{Layout, NativeBuffer};
pub(crate) use pixmap::{Pixmap, Shape};
pub(crate) use window::{NativeWindow, Place};
