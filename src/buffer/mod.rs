//! The one type for pixels that can reach a screen, whoever's memory they are in.
#![allow(unsafe_code)]

mod access;
pub(crate) mod cpu_reads;
mod dma_buf;
mod storage;

pub(crate) use access::{Hold, Shown, WriteGuard};
#[cfg(feature = "gles")]
pub(crate) use dma_buf::{GpuImage, ReadBack, Rendered};
pub use storage::{Buffer, BufferId};
