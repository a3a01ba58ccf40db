//! Converting sixteen pixels at a time.

use std::arch::aarch64::*;
use std::arch::asm;

use crate::pixel::Format;
use crate::pixel::kernel::recipe::Recipe;

/// Converts `count` blocks of 16 pixels. `FROM` and `TO` are indices into `Format::ALL`.
#[target_feature(enable = "neon")]
pub unsafe fn blocks<const FROM: usize, const TO: usize>(
    mut src: *const u8,
    mut dst: *mut u8,
    count: usize,
) {
    let (from, to) = (
        Format::ALL[FROM].bytes_per_pixel(),
        Format::ALL[TO].bytes_per_pixel(),
    );
    let recipe = const { Recipe::work_out(Format::ALL[FROM], Format::ALL[TO]) };
    let (order, full) = (recipe.reorder(0x0302_0100).to_le_bytes(), vdupq_n_u8(255));
    for _ in 0..count {
        // SAFETY: the caller gives `count` blocks at each pointer.
        unsafe {
            let bytes = match from {
                4 => {
                    let uint8x16x4_t(a, b, c, d) = vld4q_u8(src);
                    // Pretend to use the outer channels. If a channel is unused, the compiler
                    // replaces the single load above with 25 instructions.
                    asm!("/* {:v} {:v} */", in(vreg) a, in(vreg) d, options(nomem, nostack, preserves_flags));
                    [a, b, c, d]
                }
                3 => {
                    let uint8x16x3_t(a, b, c) = vld3q_u8(src);
                    [a, b, c, full]
                }
                // Move each channel to the top of a byte, and repeat its high bits in the low bits.
                _ => {
                    let uint8x16x2_t(low, high) = vld2q_u8(src);
                    let (blue, green) =
                        (vshlq_n_u8(low, 3), vsliq_n_u8(vshrq_n_u8(low, 3), high, 5));
                    [
                        vsriq_n_u8(blue, blue, 5),
                        vsriq_n_u8(green, green, 6),
                        vsriq_n_u8(high, high, 5),
                        full,
                    ]
                }
            };
            let byte = |at: usize| match recipe.fill >> (8 * at) & 1 {
                0 => bytes[usize::from(order[at])],
                _ => full,
            };
            let (a, b, c, d) = (byte(0), byte(1), byte(2), byte(3));
            match to {
                4 => vst4q_u8(dst, uint8x16x4_t(a, b, c, d)),
                3 => vst3q_u8(dst, uint8x16x3_t(a, b, c)),
                _ => vst2q_u8(
                    dst,
                    uint8x16x2_t(vsriq_n_u8(vshlq_n_u8(b, 3), a, 3), vsriq_n_u8(c, b, 5)),
                ),
            }
            (src, dst) = (src.add(16 * from), dst.add(16 * to));
        }
    }
}
