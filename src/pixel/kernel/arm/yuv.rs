//! Converting two rows of YUV 4:2:0, sixteen pixels at a time.
//!
//! Even and odd pixels are summed in separate registers, so that each pixel lines up with its
//! chroma sample.

use crate::pixel::kernel::neon_asm::neon;
use crate::pixel::kernel::yuv::{self, ChromaRow, FRACTION, Matrix, YuvRows};

const BLOCK: usize = 16;

/// Safety: the CPU must have NEON, and `src.fit(&dst)` must hold.
pub unsafe fn convert(src: YuvRows, dst: [&mut [u8]; 2], matrix: &Matrix) {
    let width = src.luma[0].len();
    if width < BLOCK {
        return yuv::convert(src, dst, matrix);
    }
    let dst = dst.map(<[u8]>::as_mut_ptr);
    let last = (!width.is_multiple_of(BLOCK)).then_some((width - BLOCK, 1));
    for (at, count) in [(0, width / BLOCK)].into_iter().chain(last) {
        let luma = src.luma.map(|row| row[at..].as_ptr());
        let dst = dst.map(|row| row.wrapping_add(at * 4));
        // SAFETY: the blocks start at an even pixel, and end within the rows.
        unsafe {
            match src.chroma {
                ChromaRow::Interleaved(uv) => {
                    blocks::<1>(luma, [uv[at..].as_ptr(); 2], dst, count, matrix)
                }
                ChromaRow::Planar(u, v) => blocks::<2>(
                    luma,
                    [u, v].map(|it| it[at / 2..].as_ptr()),
                    dst,
                    count,
                    matrix,
                ),
            }
        }
    }
}

/// Converts `count` blocks, at least one. `PLANES` is the number of chroma planes.
unsafe fn blocks<const PLANES: usize>(
    luma: [*const u8; 2],
    chroma: [*const u8; 2],
    dst: [*mut u8; 2],
    count: usize,
    matrix: &Matrix,
) {
    let Matrix {
        u_to_blue,
        u_to_green,
        v_to_green,
        v_to_red,
        grey,
        ..
    } = *matrix;
    let factors = [
        matrix.luma,
        u_to_blue,
        u_to_green,
        v_to_green,
        v_to_red,
        grey,
        0,
        0,
    ];
    // SAFETY: the caller gives `count` blocks at each pointer.
    unsafe {
        neon!(
            r"
            @ The samples in d6 and d7, less 128, at the top of the halves of q14 and q15.
            .macro centre
                veor q3, q3, q2
                vshll.i8 q14, d6, #8
                vshll.i8 q15, d7, #8
            .endm
            .macro channel chroma, first, second
                vadd.i16 q12, q14, \chroma
                vadd.i16 q13, q15, \chroma
                vqshrun.s16 \first, q12, #{fraction}
                vqshrun.s16 \second, q13, #{fraction}
                vzip.8 \first, \second
            .endm
            .macro row luma, dst
                vld2.8 {{d6, d7}}, [\luma]!
                centre
                vqrdmulh.s16 q14, q14, d0[0]
                vqrdmulh.s16 q15, q15, d0[0]
                channel q4, d16, d17
                channel q5, d18, d19
                channel q6, d20, d21
                vst4.8 {{d16, d18, d20, d22}}, [\dst]!
                vst4.8 {{d17, d19, d21, d23}}, [\dst]!
            .endm

            vld1.16 {{d0, d1}}, [{factors}]
            vdup.16 q1, d1[1]
            vmov.i8 q2, #128
            vmov.i8 q11, #255
        2:  .if {planes} == 1
                vld2.8 {{d6, d7}}, [{u}]!
            .else
                vld1.8 {{d6}}, [{u}]!
                vld1.8 {{d7}}, [{v}]!
            .endif
            centre
            vqrdmulh.s16 q4, q14, d0[1]
            vqrdmulh.s16 q5, q14, d0[2]
            vqrdmulh.s16 q7, q15, d0[3]
            vqrdmulh.s16 q6, q15, d1[0]
            vadd.i16 q4, q4, q1
            vadd.i16 q5, q5, q1
            vadd.i16 q6, q6, q1
            vadd.i16 q5, q5, q7
            row {upper}, {top}
            row {lower}, {bottom}
            subs {count}, {count}, #1
            bne 2b

            .purgem centre
            .purgem channel
            .purgem row
            ",
            upper = inout(reg) luma[0] => _,
            lower = inout(reg) luma[1] => _,
            u = inout(reg) chroma[0] => _,
            v = inout(reg) chroma[1] => _,
            top = inout(reg) dst[0] => _,
            bottom = inout(reg) dst[1] => _,
            count = inout(reg) count => _,
            factors = in(reg) factors.as_ptr(),
            planes = const PLANES,
            fraction = const FRACTION,
        );
    }
}
