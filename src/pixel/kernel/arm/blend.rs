//! Blending rows, eight pixels at a time, with a register for each channel.
//!
//! A product `p` is divided by 255 as `(p + (p >> 8)) >> 8`, with rounding shifts.

use crate::pixel::kernel::blocks::{LINE, blend_lines};
use crate::pixel::kernel::neon_asm::neon;
use crate::pixel::kernel::table::Blend;

/// Safety: the CPU must have NEON, and the rows must have the same length.
pub unsafe fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
    // SAFETY: the assembly reads and writes sixteen pixels, which is one line.
    let over = |above: &[u8; LINE], below: &mut [u8; LINE]| unsafe {
        neon!(
            r"
            .rept 2
                vld4.8 {{d0-d3}}, [{above}]!
                vld4.8 {{d10-d13}}, [{below}]
                vmvn d4, d3
                .irp n, 0, 1, 2
                    vmull.u8 q1\n, d1\n, d4
                .endr
                .irp n, 0, 1, 2
                    vrsra.u16 q1\n, q1\n, #8
                .endr
                .irp n, 0, 1, 2
                    vrshrn.i16 d1\n, q1\n, #8
                .endr
                vqadd.u8 q5, q5, q0
                vqadd.u8 d12, d12, d2
                vst4.8 {{d10-d13}}, [{below}]!
            .endr
            ",
            above = inout(reg) above.as_ptr() => _,
            below = inout(reg) below.as_mut_ptr() => _,
        )
    };
    // SAFETY: the assembly reads and writes sixteen pixels, which is one line.
    let fade = |above: &[u8; LINE], below: &mut [u8; LINE]| unsafe {
        neon!(
            r"
            vdup.8 d5, {opacity}
            vdup.8 d6, {padding}
            vdup.16 q15, {most}
            .rept 2
                vld4.8 {{d0-d3}}, [{above}]!
                vld4.8 {{d10-d13}}, [{below}]
                vorr d3, d3, d6
                .irp n, 3, 0, 1, 2
                    vmull.u8 q1\n, d\n, d5
                .endr
                vrshr.u16 q14, q13, #8
                vraddhn.i16 d4, q13, q14
                vmvn d4, d4
                .irp n, 0, 1, 2
                    vmull.u8 q14, d1\n, d4
                    vqadd.u16 q1\n, q1\n, q14
                .endr
                .irp n, 0, 1, 2
                    vmin.u16 q1\n, q1\n, q15
                .endr
                .irp n, 0, 1, 2
                    vrsra.u16 q1\n, q1\n, #8
                .endr
                .irp n, 0, 1, 2
                    vrshrn.i16 d1\n, q1\n, #8
                .endr
                vst4.8 {{d10-d13}}, [{below}]!
            .endr
            ",
            above = inout(reg) above.as_ptr() => _,
            below = inout(reg) below.as_mut_ptr() => _,
            opacity = in(reg) u32::from(blend.opacity),
            padding = in(reg) u32::from(blend.opaque) * 255,
            most = in(reg) 255 * 255,
        )
    };
    blend_lines(src, dst, blend, over, fade);
}
