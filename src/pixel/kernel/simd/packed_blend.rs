//! Blending rows on x86-64, where a pixel's channels stay side by side in a register.

use super::vector::Vector;
use crate::pixel::kernel::blocks::{LINE, blend_lines};
use crate::pixel::kernel::table::Blend;

/// The further operations that blending needs. The safety conditions of [`Vector`] apply.
pub trait Blends: Vector {
    /// Copies each pixel's alpha into all four of its bytes.
    unsafe fn alphas(self) -> Self;
    /// Adds bytes, saturating at 255.
    unsafe fn add_bytes(self, other: Self) -> Self;
    /// `self * by / 255` for each byte, rounded.
    unsafe fn weigh(self, by: Self) -> Self;
    /// `(self * by + other * other_by) / 255` for each byte, rounded, and at most 255.
    unsafe fn mix(self, by: Self, other: Self, other_by: Self) -> Self;
}

/// Safety: the CPU must support `V`, and the rows must have the same length.
#[inline(always)]
pub unsafe fn blend_row<V: Blends>(src: &[u8], dst: &mut [u8], blend: Blend) {
    // SAFETY: a line is a whole number of vectors.
    unsafe {
        let (full, opacity) = (V::splat(!0), V::splat_byte(blend.opacity));
        let padding = V::splat(if blend.opaque { 0xff << 24 } else { 0 });
        blend_lines(
            src,
            dst,
            blend,
            #[inline(always)]
            |above, below| {
                for at in (0..LINE).step_by(V::BYTES) {
                    let (above, below) =
                        (V::load(above.as_ptr().add(at)), below.as_mut_ptr().add(at));
                    let clear = above.alphas().xor(full);
                    V::load(below).weigh(clear).add_bytes(above).store(below);
                }
            },
            #[inline(always)]
            |above, below| {
                for at in (0..LINE).step_by(V::BYTES) {
                    let above = V::load(above.as_ptr().add(at)).or(padding);
                    let (below, alpha) =
                        (below.as_mut_ptr().add(at), above.alphas().weigh(opacity));
                    above
                        .mix(opacity, V::load(below), alpha.xor(full))
                        .store(below);
                }
            },
        );
    }
}
