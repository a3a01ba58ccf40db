//! Turning and mirroring pictures of 16- and 32-bit pixels.

use crate::pixel::kernel::blocks::{Block, LINE, Turn};
use crate::pixel::kernel::neon_asm::neon;
use crate::pixel::kernel::scalar;
use crate::pixel::kernel::table::Stores;
use crate::pixel::{Pixels, PixelsMut, Transform};

/// The rows of a block.
const ROWS: usize = 4;

/// Safety: the CPU must have NEON, and `dst` must have the format and the transformed size of
/// `src`.
pub unsafe fn rotate(src: Pixels, dst: &mut PixelsMut, transform: Transform, _: Stores) {
    let Some(turn) = Turn::new(src, dst, transform, ROWS) else {
        return scalar::rotate(src, dst, transform);
    };
    // SAFETY: a turn's rows and blocks lie within its pictures.
    unsafe {
        match (turn.reverses_rows, src.format().bytes_per_pixel()) {
            (true, 2) => reverse_rows::<16>(turn),
            (true, _) => reverse_rows::<32>(turn),
            (false, 2) => turn.each_block(2, ROWS, prefetch, |block| turn_halves(block)),
            (false, _) => turn.each_block(4, ROWS, prefetch, |block| turn_words(block)),
        }
    }
}

#[inline(always)]
fn prefetch(line: *const u8) {
    // SAFETY: a hint never faults.
    unsafe {
        std::arch::asm!("pld [{}]", in(reg) line.addr(), options(nostack, nomem, preserves_flags))
    }
}

unsafe fn reverse_rows<const BITS: usize>(turn: Turn) {
    let length = turn.width * BITS / 8;
    for (src, dst) in turn.rows() {
        // SAFETY: both rows are `length` bytes long, which is at least a cache line.
        unsafe {
            reverse::<BITS>(src.add(length), dst, length / LINE);
            if !length.is_multiple_of(LINE) {
                reverse::<BITS>(src.add(LINE), dst.add(length - LINE), 1);
            }
        }
    }
}

/// Fills `lines` cache lines, at least one, with the pixels before `end` in reverse order.
#[inline(always)]
unsafe fn reverse<const BITS: usize>(end: *const u8, dst: *mut u8, lines: usize) {
    // SAFETY: the caller gives the lines.
    unsafe {
        neon!(
            r"
        2:  pld [{src}, #-255]
            .rept 2
                vld1.8 {{d0-d3}}, [{src}], {back}
                vrev64.{bits} d4, d3
                vrev64.{bits} d5, d2
                vrev64.{bits} d6, d1
                vrev64.{bits} d7, d0
                vst1.8 {{d4-d7}}, [{dst}]!
            .endr
            subs {lines}, {lines}, #1
            bne 2b
            ",
            src = inout(reg) end.sub(32) => _,
            dst = inout(reg) dst => _,
            lines = inout(reg) lines => _,
            back = in(reg) -32,
            bits = const BITS,
        );
    }
}

/// Turns a block of 32-bit pixels. Each column is loaded into a register, and each row is stored
/// from the same lane of all the registers.
#[inline(always)]
unsafe fn turn_words(block: Block) {
    // SAFETY: the block has four rows.
    unsafe {
        neon!(
            r"
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
                vld1.8 {{q\n}}, [{src}], {right}
            .endr
            .irp n, 0, 1
                vst4.32 {{d0[\n], d2[\n], d4[\n], d6[\n]}}, [{dst}]!
                vst4.32 {{d8[\n], d10[\n], d12[\n], d14[\n]}}, [{dst}]!
                vst4.32 {{d16[\n], d18[\n], d20[\n], d22[\n]}}, [{dst}]!
                vst4.32 {{d24[\n], d26[\n], d28[\n], d30[\n]}}, [{dst}], {next}
            .endr
            .irp n, 0, 1
                vst4.32 {{d1[\n], d3[\n], d5[\n], d7[\n]}}, [{dst}]!
                vst4.32 {{d9[\n], d11[\n], d13[\n], d15[\n]}}, [{dst}]!
                vst4.32 {{d17[\n], d19[\n], d21[\n], d23[\n]}}, [{dst}]!
                vst4.32 {{d25[\n], d27[\n], d29[\n], d31[\n]}}, [{dst}], {next}
            .endr
            ",
            src = inout(reg) block.src => _,
            dst = inout(reg) block.dst => _,
            right = in(reg) block.right,
            next = in(reg) block.pitch - 48,
        );
    }
}

/// Turns a block of 16-bit pixels in the same way as [`turn_words`].
#[inline(always)]
unsafe fn turn_halves(block: Block) {
    // SAFETY: the block has four rows.
    unsafe {
        neon!(
            r"
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
                vld1.8 {{d\n}}, [{src}], {right}
            .endr
            .irp n, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
                vld1.8 {{d\n}}, [{src}], {right}
            .endr
            .irp n, 0, 1, 2, 3
                vst4.16 {{d0[\n], d1[\n], d2[\n], d3[\n]}}, [{dst}]!
                vst4.16 {{d4[\n], d5[\n], d6[\n], d7[\n]}}, [{dst}]!
                vst4.16 {{d8[\n], d9[\n], d10[\n], d11[\n]}}, [{dst}]!
                vst4.16 {{d12[\n], d13[\n], d14[\n], d15[\n]}}, [{dst}]!
                vst4.16 {{d16[\n], d17[\n], d18[\n], d19[\n]}}, [{dst}]!
                vst4.16 {{d20[\n], d21[\n], d22[\n], d23[\n]}}, [{dst}]!
                vst4.16 {{d24[\n], d25[\n], d26[\n], d27[\n]}}, [{dst}]!
                vst4.16 {{d28[\n], d29[\n], d30[\n], d31[\n]}}, [{dst}], {next}
            .endr
            ",
            src = inout(reg) block.src => _,
            dst = inout(reg) block.dst => _,
            right = in(reg) block.right,
            next = in(reg) block.pitch - 56,
        );
    }
}
