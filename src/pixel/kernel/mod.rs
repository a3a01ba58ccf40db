//! The kernels: the inner loops over pixels, in the fastest instruction set that this CPU has.
//!
//! `scalar`, `filter` and `yuv` hold the plain Rust kernels, which define the results. The other
//! modules give the same results with vector instructions: `simd` on x86-64 and AArch64, `arm` on
//! 32-bit ARM, and `planar` on both ARM ports.
#![allow(unsafe_code)]

#[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
mod arm;
#[cfg(all(
    any(
        target_arch = "x86_64",
        target_arch = "aarch64",
        all(target_arch = "arm", target_abi = "eabihf")
    ),
    target_endian = "little"
))]
mod blocks;
pub(super) mod filter;
#[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
mod neon_asm;
#[cfg(all(
    any(
        target_arch = "aarch64",
        all(target_arch = "arm", target_abi = "eabihf")
    ),
    target_endian = "little"
))]
mod planar;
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

use self::filter::{Columns, Line, Rows};
use self::table::{Kernels, Stores};
use self::yuv::{Matrix, YuvRows};
use super::{Format, Pixels, PixelsMut, Transform};

pub(super) use scalar::last_difference;
pub(super) use table::Blend;
pub use table::MemoryKind;

/// The kernels of each instruction set (a level) of this architecture, fastest first.
const LEVELS: &[Kernels] = &[
    #[cfg(target_arch = "x86_64")]
    simd::x86::AVX2,
    #[cfg(target_arch = "x86_64")]
    simd::x86::SSSE3,
    #[cfg(target_arch = "x86_64")]
    simd::x86::SSE2,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    simd::neon::NEON,
    #[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
    arm::NEON,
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
pub(super) fn convert(src: Pixels, dst: &mut PixelsMut, memory: MemoryKind) {
    assert_eq!(src.size(), dst.size());
    let stores = Stores::choose(dst, memory);
    // SAFETY: the best level is available, and the sizes agree.
    let convert = |src: Pixels, dst: &mut PixelsMut| unsafe { (BEST.convert)(src, dst, stores) };
    match (src.as_one_row(), dst.as_one_row()) {
        (Some(src), Some(mut dst)) => convert(src, &mut dst),
        _ => convert(src, dst),
    }
}

/// Whether [`convert`] would only copy bytes.
#[inline]
pub(super) fn is_copy(from: Format, to: Format) -> bool {
    recipe::Recipe::is_copy(from, to)
}

/// Turns or mirrors `src` into `dst`, which has the same format and the transformed size.
pub(super) fn rotate(src: Pixels, dst: &mut PixelsMut, transform: Transform, memory: MemoryKind) {
    assert_eq!(
        (transform.apply(src.size()), src.format()),
        (dst.size(), dst.format())
    );
    let stores = Stores::choose(dst, memory);
    // SAFETY: the best level is available, and the sizes and formats agree.
    unsafe { (BEST.rotate)(src, dst, transform, stores) }
}

/// Blends a row of premultiplied pixels over a row of the same length.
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

/// The vertical pass of scaling: see [`filter::mix_rows`]. The bytes that lie `ahead` bytes after
/// each row are prefetched, because a CPU does not predict the jump to a strip's next row.
#[inline]
pub(super) fn mix_rows(src: &[u8], rows: &Rows, line: &mut [u8], ahead: usize) {
    let (pairs, last) = (rows.pairs(), src.len().checked_sub(line.len()));
    assert!(
        !pairs.is_empty()
            && pairs
                .as_flattened()
                .iter()
                .all(|row| Some(row.offset) <= last)
    );
    // SAFETY: the best level is available, and there are rows, which lie within `src`.
    unsafe { (BEST.mix_rows)(src, pairs, line, ahead) }
}

/// The horizontal pass of scaling: see [`filter::mix_columns`]. The bytes that lie `ahead` bytes
/// after `dst` are prefetched.
#[inline]
pub(super) fn mix_columns(line: &Line, columns: &Columns, dst: &mut [u8], ahead: usize) {
    assert_eq!(dst.len(), columns.bytes());
    // SAFETY: the best level is available, and `dst` is `columns.bytes()` long.
    unsafe { (BEST.mix_columns)(line, columns, dst, ahead) }
}
