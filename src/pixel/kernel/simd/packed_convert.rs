//! Copying and converting rows on x86-64, where a pixel's channels stay side by side in a register.

use std::slice;

use super::vector::Vector;
use crate::pixel::kernel::blocks::LINE;
use crate::pixel::kernel::recipe::{FORMATS, Recipe, for_each_pair, with_pixel_sizes};
use crate::pixel::kernel::scalar;
use crate::pixel::kernel::table::Stores;
use crate::pixel::{Format, Pixels, PixelsMut};

/// The further operations that conversion needs. The safety conditions of [`Vector`] apply.
pub trait Converts: Vector {
    /// RGB565 to opaque ARGB8888.
    unsafe fn widen(self) -> [Self; 2];
    /// XRGB8888 to RGB565.
    unsafe fn narrow(self, next: Self) -> Self;
    /// Loads three vectors' worth of 24-bit pixels into four vectors, with 12 bytes at the start of
    /// each lane.
    unsafe fn load_twelves(from: *const u8) -> [Self; 4];
    /// The reverse of `load_twelves`. The last four bytes of each lane must be zero.
    unsafe fn join_twelves(lanes: [Self; 4]) -> [Self; 3];
}

/// Safety: the CPU must support `V`, and the pictures must have the same size.
#[inline(always)]
pub unsafe fn convert<V: Converts>(src: Pixels, dst: &mut PixelsMut, stores: Stores) {
    let (from, to) = (src.format(), dst.format());
    // SAFETY: each step is chosen for these formats.
    unsafe {
        if Recipe::is_copy(from, to) {
            run::<V, _>(Duplicate, src, dst, stores);
        } else {
            with_pixel_sizes!(from, to, recode::<V>(src, dst, stores));
        }
    }
}

#[inline(always)]
unsafe fn recode<V: Converts, const FROM: usize, const TO: usize>(
    src: Pixels,
    dst: &mut PixelsMut,
    stores: Stores,
) {
    static TABLES: [[[u8; 16]; FORMATS]; FORMATS] = for_each_pair!(shuffle_table);
    let (from, to) = (src.format(), dst.format());
    let recipe = Recipe::of(from, to);
    // SAFETY: a table is one lane long, and a step shuffles only if `V` can.
    unsafe {
        let table = V::load_lanes(TABLES[from as usize][to as usize].as_ptr(), 0);
        let fill = V::splat(recipe.fill);
        let operands = Operands {
            recipe,
            table,
            fill,
        };
        // The constant conditions keep loops that no pair of formats needs out of the binary.
        if FROM != 3 && TO != 3 && !recipe.reorders() {
            run::<V, _>(
                Recode::<V, FROM, TO, false, true>(operands),
                src,
                dst,
                stores,
            );
        } else if !V::SHUFFLES {
            scalar::convert(src, dst);
        } else if FROM != 2 && TO == 4 && recipe.fill != 0 {
            run::<V, _>(
                Recode::<V, FROM, TO, true, true>(operands),
                src,
                dst,
                stores,
            );
        } else {
            run::<V, _>(
                Recode::<V, FROM, TO, true, false>(operands),
                src,
                dst,
                stores,
            );
        }
    }
}

/// The shuffle that converts the four pixels in a lane. RGB565 is shuffled in its 32-bit form.
const fn shuffle_table(from: Format, to: Format) -> [u8; 16] {
    let order = Recipe::work_out(from, to)
        .reorder(0x0302_0100)
        .to_le_bytes();
    let from = if from.bytes_per_pixel() == 3 { 3 } else { 4 };
    let to = if to.bytes_per_pixel() == 3 { 3 } else { 4 };
    // An index with its top bit set gives zero.
    let mut table = [0x80; 16];
    let mut byte = 0;
    while byte < 4 * to {
        table[byte] = (byte / to * from) as u8 + order[byte % to];
        byte += 1;
    }
    table
}

/// An operation on a row. It counts in items, which are bytes for a copy and pixels for a
/// conversion.
trait Step<V>: Copy {
    /// The bytes of an item in the source and in the destination.
    const FROM: usize;
    const TO: usize;
    /// The number of items that one call of `block` handles.
    const BLOCK: usize;

    unsafe fn block<const STREAM: bool>(self, src: *const u8, dst: *mut u8);
    /// Handles `count` items, which are fewer than a block.
    unsafe fn few(self, src: *const u8, dst: *mut u8, count: usize);
}

#[derive(Clone, Copy)]
struct Duplicate;

impl<V: Converts> Step<V> for Duplicate {
    const FROM: usize = 1;
    const TO: usize = 1;
    const BLOCK: usize = 4 * V::BYTES;

    #[inline(always)]
    unsafe fn block<const STREAM: bool>(self, src: *const u8, dst: *mut u8) {
        // SAFETY: the caller gives a block at each pointer.
        unsafe { put::<V, STREAM, 4>(load_four(src), dst) }
    }

    #[inline(always)]
    unsafe fn few(self, src: *const u8, dst: *mut u8, count: usize) {
        // SAFETY: the caller gives `count` bytes at each pointer, in separate pictures.
        unsafe { dst.copy_from_nonoverlapping(src, count) }
    }
}

#[derive(Clone, Copy)]
struct Operands<V> {
    recipe: Recipe,
    table: V,
    fill: V,
}

#[derive(Clone, Copy)]
struct Recode<V, const FROM: usize, const TO: usize, const SHUFFLE: bool, const FILL: bool>(
    Operands<V>,
);

impl<V: Converts, const FROM: usize, const TO: usize, const SHUFFLE: bool, const FILL: bool> Step<V>
    for Recode<V, FROM, TO, SHUFFLE, FILL>
{
    const FROM: usize = FROM;
    const TO: usize = TO;
    const BLOCK: usize = V::BYTES;

    #[inline(always)]
    unsafe fn block<const STREAM: bool>(self, src: *const u8, dst: *mut u8) {
        // SAFETY: a block is `FROM` vectors at `src` and `TO` vectors at `dst`.
        unsafe {
            let [mut a, mut b, mut c, mut d] = match FROM {
                2 => {
                    let ([a, b], [c, d]) =
                        (V::load(src).widen(), V::load(src.add(V::BYTES)).widen());
                    [a, b, c, d]
                }
                3 => V::load_twelves(src),
                _ => load_four(src),
            };
            let Operands { table, fill, .. } = self.0;
            if SHUFFLE {
                [a, b, c, d] = [
                    a.shuffle(table),
                    b.shuffle(table),
                    c.shuffle(table),
                    d.shuffle(table),
                ];
            }
            match TO {
                2 => put::<V, STREAM, 2>([a.narrow(b), c.narrow(d)], dst),
                3 => put::<V, STREAM, 3>(V::join_twelves([a, b, c, d]), dst),
                _ if FROM == 2 || !FILL => put::<V, STREAM, 4>([a, b, c, d], dst),
                _ => put::<V, STREAM, 4>([a.or(fill), b.or(fill), c.or(fill), d.or(fill)], dst),
            }
        }
    }

    #[inline(always)]
    unsafe fn few(self, src: *const u8, dst: *mut u8, count: usize) {
        // SAFETY: the caller gives `count` pixels at each pointer, in separate pictures.
        let (src, dst) = unsafe {
            (
                slice::from_raw_parts(src, count * FROM),
                slice::from_raw_parts_mut(dst, count * TO),
            )
        };
        scalar::convert_row::<FROM, TO>(src, dst, self.0.recipe);
    }
}

#[inline(always)]
unsafe fn load_four<V: Converts>(src: *const u8) -> [V; 4] {
    let size = V::BYTES;
    // SAFETY: the caller gives four vectors at `src`.
    unsafe {
        [
            V::load(src),
            V::load(src.add(size)),
            V::load(src.add(2 * size)),
            V::load(src.add(3 * size)),
        ]
    }
}

#[inline(always)]
unsafe fn put<V: Converts, const STREAM: bool, const COUNT: usize>(
    vectors: [V; COUNT],
    dst: *mut u8,
) {
    let mut index = 0;
    while index < COUNT {
        // SAFETY: the caller gives room for the vectors, aligned if they are streamed.
        unsafe { vectors[index].put::<STREAM>(dst.add(index * V::BYTES)) };
        index += 1;
    }
}

/// Applies `step` to every row. `step` must be made for the two formats, and the pictures must have
/// the same size.
#[inline(always)]
unsafe fn run<V: Converts, S: Step<V>>(step: S, src: Pixels, dst: &mut PixelsMut, stores: Stores) {
    let (src_pitch, dst_pitch) = (src.pitch(), dst.pitch());
    let count = src.size().width as usize * src.format().bytes_per_pixel() / S::FROM;
    let rows = src.size().height as usize;
    let (src, dst) = (src.data().as_ptr(), dst.data_mut().as_mut_ptr());
    // SAFETY: the views were checked to hold `rows` rows of `count` items at their pitches.
    unsafe {
        if stores == Stores::Streamed {
            for y in 0..rows {
                streamed_row(step, src.add(y * src_pitch), dst.add(y * dst_pitch), count);
            }
            V::fence();
        } else {
            for y in 0..rows {
                cached_row(step, src.add(y * src_pitch), dst.add(y * dst_pitch), count);
            }
        }
    }
}

#[inline(always)]
unsafe fn cached_row<V, S: Step<V>>(step: S, src: *const u8, dst: *mut u8, count: usize) {
    // SAFETY: every block starts at or before `last`, so it ends within the row.
    unsafe {
        let Some(last) = count.checked_sub(S::BLOCK) else {
            return step.few(src, dst, count);
        };
        let mut at = 0;
        while at < last {
            step.block::<false>(src.add(at * S::FROM), dst.add(at * S::TO));
            at += S::BLOCK;
        }
        step.block::<false>(src.add(last * S::FROM), dst.add(last * S::TO));
    }
}

/// Uses streaming stores from the first item that starts a cache line. The items before that, and
/// the items after the last whole block, go through the cache.
#[inline(always)]
unsafe fn streamed_row<V, S: Step<V>>(step: S, src: *const u8, dst: *mut u8, count: usize) {
    let gap = dst.addr().wrapping_neg() % LINE;
    let head = (0..S::TO)
        .map(|lines| gap + lines * LINE)
        .find(|bytes| bytes % S::TO == 0);
    let mut at = head.map_or(count, |bytes| count.min(bytes / S::TO));
    // SAFETY: the three parts lie within the row. The streamed part starts on a cache line, and a
    // block is a whole number of vectors.
    unsafe {
        cached_row(step, src, dst, at);
        while count - at >= S::BLOCK {
            step.block::<true>(src.add(at * S::FROM), dst.add(at * S::TO));
            at += S::BLOCK;
        }
        step.few(src.add(at * S::FROM), dst.add(at * S::TO), count - at);
    }
}
