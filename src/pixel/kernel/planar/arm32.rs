//! Converting sixteen pixels at a time, with a pixel's four bytes in q0 to q3.

use crate::pixel::Format;
use crate::pixel::kernel::neon_asm::neon;
use crate::pixel::kernel::recipe::Recipe;

/// The swaps that reorder the channels: q0, q1 and q2, in turn, are each swapped with the register
/// whose number is returned.
const fn exchanges(recipe: Recipe) -> [usize; 3] {
    let wanted = recipe.reorder(0x0302_0100).to_le_bytes();
    let (mut held, mut partners, mut index) = ([0, 1, 2, 3], [0, 1, 2], 0);
    while index < 3 {
        while held[partners[index]] != wanted[index] {
            partners[index] += 1;
        }
        held[partners[index]] = held[index];
        index += 1;
    }
    partners
}

/// Converts `count` blocks of 16 pixels. `count` must be at least 1. `FROM` and `TO` are indices
/// into `Format::ALL`.
pub unsafe fn blocks<const FROM: usize, const TO: usize>(
    src: *const u8,
    dst: *mut u8,
    count: usize,
) {
    // SAFETY: the caller gives `count` blocks at each pointer.
    unsafe {
        neon!(
            r"
        2:  pld [{src}, #256]
            .if {from} == 4
                vld4.8 {{d0, d2, d4, d6}}, [{src}]!
                vld4.8 {{d1, d3, d5, d7}}, [{src}]!
            .elseif {from} == 3
                vld3.8 {{d0, d2, d4}}, [{src}]!
                vld3.8 {{d1, d3, d5}}, [{src}]!
            .else
                @ Each channel is moved to the top of a byte, and there repeated below itself.
                vld2.8 {{d2-d5}}, [{src}]!
                vshl.i8 q0, q1, #3
                vshr.u8 q1, q1, #3
                vsri.8 q0, q0, #5
                vsli.8 q1, q2, #5
                vsri.8 q2, q2, #5
                vsri.8 q1, q1, #6
            .endif
            .if {first} != 0
                vswp q0, q{first}
            .endif
            .if {second} != 1
                vswp q1, q{second}
            .endif
            .if {third} != 2
                vswp q2, q{third}
            .endif
            .if {to} == 4
                .if {filled} < 4
                    vmov.i8 q{filled}, #255
                .endif
                vst4.8 {{d0, d2, d4, d6}}, [{dst}]!
                vst4.8 {{d1, d3, d5, d7}}, [{dst}]!
            .elseif {to} == 3
                vst3.8 {{d0, d2, d4}}, [{dst}]!
                vst3.8 {{d1, d3, d5}}, [{dst}]!
            .else
                vsri.8 q2, q1, #5
                vshl.i8 q1, q1, #3
                vsri.8 q1, q0, #3
                vst2.8 {{d2-d5}}, [{dst}]!
            .endif
            subs {count}, {count}, #1
            bne 2b
            ",
            src = inout(reg) src => _,
            dst = inout(reg) dst => _,
            count = inout(reg) count => _,
            from = const Format::ALL[FROM].bytes_per_pixel(),
            to = const Format::ALL[TO].bytes_per_pixel(),
            first = const exchanges(Recipe::work_out(Format::ALL[FROM], Format::ALL[TO]))[0],
            second = const exchanges(Recipe::work_out(Format::ALL[FROM], Format::ALL[TO]))[1],
            third = const exchanges(Recipe::work_out(Format::ALL[FROM], Format::ALL[TO]))[2],
            filled = const Recipe::work_out(Format::ALL[FROM], Format::ALL[TO]).fill.trailing_zeros() / 8,
        );
    }
}
