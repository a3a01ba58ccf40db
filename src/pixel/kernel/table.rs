//! The table of kernels that each instruction set fills in, and the kernels' options.

use super::filter::{Columns, Line, Row};
use super::yuv::{Matrix, YuvRows};
use crate::pixel::{Pixels, PixelsMut, Transform};

/// The kind of memory that is being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryKind {
    /// Ordinary memory that the CPU will use again.
    Cached,
    /// Memory that a display reads. It may be write-combined, so it is never read, and is written
    /// in whole cache lines where possible.
    Scanout,
}

/// The kernels for one instruction set. A kernel may be called only if `available` returns true,
/// and only with arguments that pass the assertions of its wrapper in the parent module.
pub struct Kernels {
    pub available: fn() -> bool,
    pub convert: unsafe fn(Pixels, &mut PixelsMut, Stores),
    pub rotate: unsafe fn(Pixels, &mut PixelsMut, Transform, Stores),
    pub blend_row: unsafe fn(&[u8], &mut [u8], Blend),
    pub from_yuv: unsafe fn(YuvRows, [&mut [u8]; 2], &Matrix),
    pub first_difference: unsafe fn(&[u8], &[u8]) -> Option<usize>,
    pub mix_rows: MixRows,
    pub mix_columns: unsafe fn(&Line, &Columns, &mut [u8], usize),
}

type MixRows = unsafe fn(&[u8], &[[Row; 2]], &mut [u8], usize);

/// Whether stores go through the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stores {
    Cached,
    Streamed,
}

impl Stores {
    /// Streaming (non-temporal) stores save reading the cache lines that are overwritten. They pay
    /// once the picture is too large to stay in the cache, and its rows are mostly whole lines.
    #[inline]
    pub fn choose(dst: &PixelsMut, memory: MemoryKind) -> Stores {
        let row = dst.size().width as usize * dst.format().bytes_per_pixel();
        let large = row >= 1024 && row * dst.size().height as usize >= 1 << 20;
        if large && memory == MemoryKind::Scanout {
            Stores::Streamed
        } else {
            Stores::Cached
        }
    }
}

/// How a row of ARGB8888 is blended over a row of XRGB8888. Afterwards the destination's padding
/// bytes may hold any value.
#[derive(Clone, Copy, Debug)]
pub struct Blend {
    /// Whether the source is XRGB8888, whose fourth byte is ignored and counts as an alpha of 255.
    pub opaque: bool,
    /// Every channel of the source is multiplied by `opacity / 255`.
    pub opacity: u8,
}
