//! Blending rows on AArch64, whose loads can put each channel in its own register.

use std::arch::aarch64::*;

use crate::pixel::kernel::blocks::{LINE, blend_lines};
use crate::pixel::kernel::table::Blend;

type Products = [uint16x8_t; 2];

/// Safety: the CPU must have NEON, and the rows must have the same length.
#[target_feature(enable = "neon")]
#[inline]
pub unsafe fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
    let opacity = vdupq_n_u8(blend.opacity);
    let padding = vdupq_n_u8(if blend.opaque { 255 } else { 0 });
    let over = |above: &[u8; LINE], below: &mut [u8; LINE]| {
        let above = load(above);
        let clear = vmvnq_u8(above[3]);
        update(below, |channel, below| {
            vqaddq_u8(above[channel], over_255(products(below, clear)))
        });
    };
    let fade = |above: &[u8; LINE], below: &mut [u8; LINE]| {
        let mut above = load(above);
        above[3] = vorrq_u8(above[3], padding);
        let clear = vmvnq_u8(over_255(products(above[3], opacity)));
        let sum = |a, b| vminq_u16(vqaddq_u16(a, b), vdupq_n_u16(255 * 255));
        update(below, |channel, below| {
            let ([a, b], [c, d]) = (products(above[channel], opacity), products(below, clear));
            over_255([sum(a, c), sum(b, d)])
        });
    };
    blend_lines(src, dst, blend, over, fade);
}

#[inline(always)]
fn load(line: &[u8; LINE]) -> [uint8x16_t; 4] {
    // SAFETY: a line is four registers long.
    let uint8x16x4_t(a, b, c, d) = unsafe { vld4q_u8(line.as_ptr()) };
    [a, b, c, d]
}

#[inline(always)]
fn update(line: &mut [u8; LINE], new: impl Fn(usize, uint8x16_t) -> uint8x16_t) {
    let [a, b, c, padding] = load(line);
    let channels = uint8x16x4_t(new(0, a), new(1, b), new(2, c), padding);
    // SAFETY: a line is four registers long.
    unsafe { vst4q_u8(line.as_mut_ptr(), channels) }
}

#[target_feature(enable = "neon")]
#[inline]
fn products(a: uint8x16_t, b: uint8x16_t) -> Products {
    [
        vmull_u8(vget_low_u8(a), vget_low_u8(b)),
        vmull_high_u8(a, b),
    ]
}

/// Divides each product by 255, rounding. A product must be at most 255 squared.
#[target_feature(enable = "neon")]
#[inline]
fn over_255([low, high]: Products) -> uint8x16_t {
    let low = vraddhn_u16(low, vrshrq_n_u16(low, 8));
    vraddhn_high_u16(low, high, vrshrq_n_u16(high, 8))
}
