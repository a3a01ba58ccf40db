//! The inner loops, each in the best form that this CPU runs.
//!
//! `scalar`, `filter` and `yuv` define what they do. `simd` does the same with vector instructions.
#![allow(unsafe_code)]

pub(super) mod filter;
mod recipe;
mod scalar;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
mod simd;
mod table;
#[cfg(test)]
mod tests;
pub(super) mod yuv;

use std::sync::LazyLock;

use self::filter::{Line, Sums, Taps};
use self::table::{Kernels, Stores};
use self::yuv::{Matrix, YuvRows};
use super::{Pixels, PixelsMut, Rotation};

pub(super) use scalar::last_difference;
pub(super) use table::Blend;
pub use table::Target;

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

/// Draws a row of premultiplied pixels over another of the same length.
#[inline]
pub(super) fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
    assert_eq!(src.len(), dst.len());
    // SAFETY: the best level is available, and the lengths agree.
    unsafe { (BEST.blend_row)(src, dst, blend) }
}

/// Converts two rows of YUV 4:2:0 to opaque ARGB8888.
#[inline]
pub(super) fn from_yuv(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
    assert!(src.fit(&dst));
    // SAFETY: the best level is available, and the rows fit each other.
    unsafe { (BEST.from_yuv)(src, dst, matrix) }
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
