//! The two passes of scaling, eight pixels at a time.

use std::mem::offset_of;

use crate::pixel::kernel::filter::{self, Columns, GROUP, Line, Row, Step};
use crate::pixel::kernel::neon_asm::neon;

const BLOCK: usize = GROUP * 4;

/// Safety: the CPU must have NEON, `pairs` must not be empty, and `src` must hold `line.len()`
/// bytes at each row's offset.
pub unsafe fn mix_rows(src: &[u8], pairs: &[[Row; 2]], line: &mut [u8], ahead: usize) {
    let length = line.len();
    if length < BLOCK {
        return filter::mix_rows(src, pairs, line);
    }
    let ([upper, lower], rest) = (pairs[0], pairs[1..].as_flattened().as_ptr_range());
    let last = (!length.is_multiple_of(BLOCK)).then_some((length - BLOCK, 1));
    for (at, count) in [(0, length / BLOCK)].into_iter().chain(last) {
        // SAFETY: the blocks end within the rows and the line. A `Row` is two words long, as the
        // assembly assumes.
        unsafe {
            neon!(
                r"
                vdup.8 d4, {next}
                vdup.8 d5, {row}
            2:  add {row}, {src}, {upper}
                vld1.8 {{d0-d3}}, [{row}]
                pld [{row}, {ahead}]
                add {row}, {src}, {lower}
                vld1.8 {{d10-d13}}, [{row}]
                pld [{row}, {ahead}]
                .irp n, 0, 1, 2, 3
                    vmull.u8 q1\n, d\n, d4
                .endr
                .irp n, 0, 1, 2, 3
                    vmlal.u8 q1\n, d1\n, d5
                .endr
                cmp {rest}, {end}
                bne 4f
            3:  .irp n, 0, 1, 2, 3
                    vrshrn.i16 d\n, q1\n, #8
                .endr
                vst1.8 {{d0-d3}}, [{line}]!
                add {src}, {src}, #32
                subs {count}, {count}, #1
                bne 2b
                b 6f

            4:  mov {next}, {rest}
            5:  ldr {row}, [{next}], #4
                vld1.8 {{d6[]}}, [{next}]
                add {row}, {src}, {row}
                add {next}, {next}, #4
                vld1.8 {{d0-d3}}, [{row}]
                pld [{row}, {ahead}]
                .irp n, 0, 1, 2, 3
                    vmlal.u8 q1\n, d\n, d6
                .endr
                cmp {next}, {end}
                bne 5b
                b 3b
            6:
                ",
                src = inout(reg) src[at..].as_ptr() => _,
                line = inout(reg) line[at..].as_mut_ptr() => _,
                count = inout(reg) count => _,
                next = inout(reg) u32::from(upper.weight) => _,
                row = inout(reg) u32::from(lower.weight) => _,
                upper = in(reg) upper.offset,
                lower = in(reg) lower.offset,
                rest = in(reg) rest.start,
                end = in(reg) rest.end,
                ahead = in(reg) ahead,
            );
        }
    }
}

/// Safety: the CPU must have NEON, and `dst` must be `columns.bytes()` long.
pub unsafe fn mix_columns(line: &Line, columns: &Columns, dst: &mut [u8], ahead: usize) {
    const { assert!(offset_of!(Step, starts) == 128 && offset_of!(Step, is_last) == 136) };
    if dst.is_empty() {
        return;
    }
    // SAFETY: every group has at least one step, and `is_last` marks its last. Each window starts
    // within `RUN` pixels, and a `Line` has 16 more bytes.
    unsafe {
        neon!(
            r"
            .macro window n, pick, next_pick, weight, next_weight
                ldrh {at}, [{step}, #2 * \n]
                add {at}, {line}, {at}
                vld1.8 {{d16, d17}}, [{at}]
                vtbl.8 d18, {{d16, d17}}, \pick
                vtbl.8 d19, {{d16, d17}}, \next_pick
                vmlal.u8 q1\n, d18, \weight
                vmlal.u8 q1\n, d19, \next_weight
            .endm

        2:  .irp n, 0, 1, 2, 3
                vmov.i16 q1\n, #0
            .endr
        3:  vld1.8 {{d0-d3}}, [{step}]!
            vld1.8 {{d4-d7}}, [{step}]!
            vld1.8 {{d8-d11}}, [{step}]!
            vld1.8 {{d12-d15}}, [{step}]!
            window 0, d0, d1, d8, d9
            window 1, d2, d3, d10, d11
            window 2, d4, d5, d12, d13
            window 3, d6, d7, d14, d15
            ldrb {at}, [{step}, #8]
            add {step}, {step}, #{rest}
            cmp {at}, #0
            beq 3b
            .irp n, 0, 1, 2, 3
                vrshrn.i16 d\n, q1\n, #8
            .endr
            pld [{dst}, {ahead}]
            vst1.8 {{d0-d3}}, [{dst}]!
            subs {count}, {count}, #1
            bne 2b

            .purgem window
            ",
            step = inout(reg) columns.steps().as_ptr() => _,
            dst = inout(reg) dst.as_mut_ptr() => _,
            count = inout(reg) dst.len() / BLOCK => _,
            line = in(reg) line.as_ptr(),
            ahead = in(reg) ahead,
            at = out(reg) _,
            rest = const size_of::<Step>() - 128,
        );
    }
}
