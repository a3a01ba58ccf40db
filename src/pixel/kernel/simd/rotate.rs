//! Turning and mirroring pictures of 16- and 32-bit pixels.

use super::vector::Vector;
use crate::pixel::kernel::blocks::{Block, LINE, Turn};
use crate::pixel::kernel::scalar;
use crate::pixel::kernel::table::Stores;
use crate::pixel::{Pixels, PixelsMut, Transform};

/// Safety: the CPU must support `V`, and `dst` must have the format and the transformed size of
/// `src`.
#[inline(always)]
pub unsafe fn rotate<V: Vector>(
    src: Pixels,
    dst: &mut PixelsMut,
    transform: Transform,
    stores: Stores,
) {
    let pixel = src.format().bytes_per_pixel();
    let Some(turn) = Turn::new(src, dst, transform, 16 / pixel) else {
        return scalar::rotate(src, dst, transform);
    };
    let aligned = (turn.dst.addr() | turn.pitch | (turn.width * pixel)).is_multiple_of(V::BYTES);
    // SAFETY: `turn` was made from `src` and `dst`, and stores are streamed only if they are
    // aligned.
    unsafe {
        match (pixel, V::STREAMS && stores == Stores::Streamed && aligned) {
            (2, false) => run::<V, 2, 8, false>(turn),
            (2, true) => run::<V, 2, 8, true>(turn),
            (_, false) => run::<V, 4, 4, false>(turn),
            (_, true) => run::<V, 4, 4, true>(turn),
        }
    }
}

/// `PIXEL` is the size of a pixel in bytes, and `LANE` is the number of pixels in a lane.
#[inline(always)]
unsafe fn run<V: Vector, const PIXEL: usize, const LANE: usize, const STREAM: bool>(turn: Turn) {
    // SAFETY: a turn's rows and blocks lie within its pictures.
    unsafe {
        if turn.reverses_rows {
            for (src, dst) in turn.rows() {
                reverse_row::<V, PIXEL, STREAM>(src, dst, turn.width * PIXEL);
            }
        } else {
            turn.each_block(
                PIXEL,
                LANE,
                #[inline(always)]
                |line| V::prefetch(line),
                #[inline(always)]
                |block| turn_block::<V, PIXEL, LANE, STREAM>(block),
            );
        }
        if STREAM {
            V::fence();
        }
    }
}

#[inline(always)]
unsafe fn reverse_row<V: Vector, const PIXEL: usize, const STREAM: bool>(
    src: *const u8,
    dst: *mut u8,
    length: usize,
) {
    let (last, mut at) = (length - LINE, 0);
    // SAFETY: both rows are `last + LINE` bytes long.
    unsafe {
        while at < last {
            reverse_line::<V, PIXEL, STREAM>(src.add(last - at), dst.add(at));
            at += LINE;
        }
        reverse_line::<V, PIXEL, STREAM>(src, dst.add(last));
    }
}

#[inline(always)]
unsafe fn reverse_line<V: Vector, const PIXEL: usize, const STREAM: bool>(
    src: *const u8,
    dst: *mut u8,
) {
    // SAFETY: the caller gives a line at each pointer.
    unsafe {
        // All loads come before the stores, or an in-order core would wait for each load.
        let mut line = [V::splat(0); LINE / 16];
        let line = &mut line[..LINE / V::BYTES];
        for (index, part) in line.iter_mut().rev().enumerate() {
            *part = V::load(src.add(index * V::BYTES)).reverse(PIXEL);
        }
        for (index, part) in line.iter().enumerate() {
            part.put::<STREAM>(dst.add(index * V::BYTES));
        }
    }
}

#[inline(always)]
unsafe fn turn_block<V: Vector, const PIXEL: usize, const LANE: usize, const STREAM: bool>(
    block: Block,
) {
    let Block {
        mut src,
        right,
        dst,
        pitch,
    } = block;
    let parts = LINE / V::BYTES;
    // SAFETY: the block has `LANE` rows.
    unsafe {
        let mut squares = [[V::splat(0); LANE]; LINE / 16];
        for square in &mut squares[..parts] {
            for (index, column) in square.iter_mut().enumerate() {
                *column = V::load_lanes(src.offset(index as isize * right), LANE as isize * right);
            }
            *square = transpose(*square);
            src = src.wrapping_offset((V::BYTES / PIXEL) as isize * right);
        }
        for row in 0..LANE {
            for (part, square) in squares[..parts].iter().enumerate() {
                square[row].put::<STREAM>(dst.offset(row as isize * pitch).add(part * V::BYTES));
            }
        }
    }
}

/// Transposes the square of pixels in each lane, by interleaving its upper and lower rows
/// log2(`LANE`) times.
#[inline(always)]
unsafe fn transpose<V: Vector, const LANE: usize>(mut rows: [V; LANE]) -> [V; LANE] {
    for _ in 0..LANE.ilog2() {
        let old = rows;
        for index in 0..LANE / 2 {
            // SAFETY: the caller has the instruction set.
            [rows[2 * index], rows[2 * index + 1]] =
                unsafe { old[index].zip(old[index + LANE / 2], 16 / LANE) };
        }
    }
    rows
}
