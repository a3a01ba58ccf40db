//! Drawing one row over another.

use super::vector::Vector;
use crate::pixel::kernel::scalar;
use crate::pixel::kernel::table::Blend;

/// The CPU has `V`, and the rows have one length.
#[inline(always)]
pub unsafe fn blend_row<V: Vector>(src: &[u8], dst: &mut [u8], blend: Blend) {
    let whole = src.len() / V::BYTES * V::BYTES;
    // SAFETY: every vector starts below `whole`, so it ends within both rows.
    unsafe {
        let (full, opacity) = (
            V::splat(!0),
            V::splat(u32::from_le_bytes([blend.opacity; 4])),
        );
        let padding = V::splat(if blend.opaque { 0xff << 24 } else { 0 });
        for at in (0..whole).step_by(V::BYTES) {
            let above = V::load(src.as_ptr().add(at)).or(padding);
            // Most of a caption or a cursor is clear or opaque, and there `dst` is not read.
            if above.is_zero() {
                continue;
            }
            let below = dst.as_mut_ptr().add(at);
            if blend.opacity < 255 {
                let clear = above.alphas().weigh(opacity).xor(full);
                above.mix(opacity, V::load(below), clear).store(below);
                continue;
            }
            let clear = above.alphas().xor(full);
            if clear.is_zero() {
                above.store(below);
            } else {
                V::load(below).weigh(clear).add_bytes(above).store(below);
            }
        }
    }
    if whole < src.len() {
        scalar::blend_row(&src[whole..], &mut dst[whole..], blend);
    }
}
