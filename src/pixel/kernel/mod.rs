//! The inner loops, each in the best form that this CPU runs.
//!
//! `scalar` and `filter` define what they do. `simd` does the same with vector instructions.
#![allow(unsafe_code)]

pub(super) mod filter;
mod recipe;
mod scalar;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
mod simd;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use self::filter::{Line, Sums, Taps};
use super::{Pixels, PixelsMut, Rotation};

pub(super) use scalar::last_difference;

/// The kind of memory that is being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Ordinary memory that the CPU will use again.
    Cached,
    /// Memory that a display reads. It may be write-combined, so it is never read, and is written
    /// in whole cache lines where possible.
    Scanout,
}

/// The kernels for one instruction set. The functions are unsafe to call unless `available`
/// returns true, and their arguments pass the checks that the functions below make.
struct Kernels {
    available: fn() -> bool,
    convert: unsafe fn(Pixels, &mut PixelsMut, Stores),
    rotate: unsafe fn(Pixels, &mut PixelsMut, Rotation, Stores),
    first_difference: unsafe fn(&[u8], &[u8]) -> Option<usize>,
    prefetch: unsafe fn(&[u8]),
    add_row: unsafe fn(&mut [u16], &[u8], u16, u16),
    add_columns: unsafe fn(&Sums, &Taps, &mut Line),
}

/// Every instruction set of this architecture, best first.
const LEVELS: &[Kernels] = &[
    #[cfg(target_arch = "x86_64")]
    simd::x86::AVX2,
    #[cfg(target_arch = "x86_64")]
    simd::x86::SSSE3,
    #[cfg(target_arch = "x86_64")]
    simd::x86::SSE2,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    simd::neon::NEON,
    scalar::KERNELS,
];

static BEST: LazyLock<&Kernels> = LazyLock::new(|| {
    LEVELS
        .iter()
        .find(|level| (level.available)())
        .unwrap_or(&scalar::KERNELS)
});

/// Whether stores go through the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stores {
    Cached,
    Streamed,
}

impl Stores {
    /// Streaming saves reading the lines that are overwritten. It pays once the picture is too
    /// large to stay in the cache, in rows long enough to be mostly whole lines.
    #[inline]
    fn choose(dst: &PixelsMut, target: Target) -> Stores {
        let row = dst.size().width as usize * dst.format().bytes_per_pixel();
        let large = row >= 1024 && row * dst.size().height as usize >= 1 << 20;
        if large && target == Target::Scanout {
            Stores::Streamed
        } else {
            Stores::Cached
        }
    }
}

/// Copies `src` to `dst`, which has the same size, converting its format.
#[inline]
pub(super) fn convert(src: Pixels, dst: &mut PixelsMut, target: Target) {
    assert_eq!(src.size(), dst.size());
    let stores = Stores::choose(dst, target);
    // SAFETY: the best level is available, and the sizes agree.
    unsafe { (BEST.convert)(src, dst, stores) }
}

/// Turns `src` into `dst`, which has the same format and the turned size.
pub(super) fn rotate(src: Pixels, dst: &mut PixelsMut, rotation: Rotation, target: Target) {
    assert_eq!(
        (rotation.apply(src.size()), src.format()),
        (dst.size(), dst.format())
    );
    let stores = Stores::choose(dst, target);
    // SAFETY: the best level is available, and the sizes and formats agree.
    unsafe { (BEST.rotate)(src, dst, rotation, stores) }
}

/// The first offset at which two slices of one length differ.
#[inline]
pub(super) fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
    assert_eq!(a.len(), b.len());
    // SAFETY: the best level is available, and the lengths agree.
    unsafe { (BEST.first_difference)(a, b) }
}

/// The vertical pass of scaling: [`filter::add_row`].
#[inline]
pub(super) fn add_row(sums: &mut [u16], row: &[u8], weight: u16, given: u16) {
    // SAFETY: the best level is available.
    unsafe { (BEST.add_row)(sums, row, weight, given) }
}

/// The horizontal pass of scaling: [`filter::add_columns`].
#[inline]
pub(super) fn add_columns(sums: &Sums, taps: &Taps, line: &mut Line) {
    // SAFETY: the best level is available.
    unsafe { (BEST.add_columns)(sums, taps, line) }
}

/// Hints that `bytes` will be needed soon, where the CPU cannot tell from the order of access.
#[inline]
pub(super) fn prefetch(bytes: &[u8]) {
    // SAFETY: the best level is available.
    unsafe { (BEST.prefetch)(bytes) }
}
