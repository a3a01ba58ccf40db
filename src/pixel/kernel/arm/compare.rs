//! Comparing rows.

use crate::pixel::kernel::blocks::LINE;
use crate::pixel::kernel::neon_asm::neon;
use crate::pixel::kernel::scalar;

/// Safety: the CPU must have NEON, and the slices must have the same length.
pub unsafe fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
    let lines = a.len() / LINE;
    let mut left = lines;
    if left > 0 {
        // SAFETY: the assembly reads at most `lines` cache lines of each slice.
        unsafe {
            neon!(
                r"
            2:  vld1.8 {{d0-d3}}, [{a}]!
                vld1.8 {{d16-d19}}, [{b}]!
                vld1.8 {{d4-d7}}, [{a}]!
                vld1.8 {{d20-d23}}, [{b}]!
                pld [{a}, #256]
                pld [{b}, #256]
                veor q0, q0, q8
                veor q1, q1, q9
                veor q2, q2, q10
                veor q3, q3, q11
                vorr q0, q0, q1
                vorr q2, q2, q3
                vorr q0, q0, q2
                vorr d0, d0, d1
                vmov {low}, {high}, d0
                orrs {low}, {low}, {high}
                bne 3f
                subs {left}, {left}, #1
                bne 2b
            3:
                ",
                a = inout(reg) a.as_ptr() => _,
                b = inout(reg) b.as_ptr() => _,
                left = inout(reg) left,
                low = out(reg) _,
                high = out(reg) _,
            );
        }
    }
    let same = (lines - left) * LINE;
    scalar::first_difference(&a[same..], &b[same..]).map(|offset| same + offset)
}
