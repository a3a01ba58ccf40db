//! The horizontal pass of scaling.

use super::vector::Vector;
use crate::pixel::kernel::filter::{Line, Sums, Taps, WEIGHT};

/// The CPU has `V`.
#[inline(always)]
pub unsafe fn add_columns<V: Vector>(sums: &Sums, taps: &Taps, line: &mut Line) {
    // SAFETY: `pairs` is the taps' own. The usual counts get loops that the compiler unrolls.
    unsafe {
        match taps.pairs {
            1 => add_pairs::<V>(sums, taps, 1, line),
            2 => add_pairs::<V>(sums, taps, 2, line),
            pairs => add_pairs::<V>(sums, taps, pairs, line),
        }
    }
}

#[inline(always)]
unsafe fn add_pairs<V: Vector>(sums: &Sums, taps: &Taps, pairs: usize, line: &mut Line) {
    // SAFETY: `count` is whole vectors and at most a run, so every pixel here is below it.
    unsafe {
        for at in (0..taps.count).step_by(V::BYTES / 4) {
            let low = two_pixels::<V>(sums, taps, pairs, at);
            let high = two_pixels::<V>(sums, taps, pairs, at + 2);
            low.high_bytes(high).store(line.as_mut_ptr().add(at * 4));
        }
    }
}

/// The rounded sums of pixels `at` and `at + 1`, and of those four further on in each next lane.
#[inline(always)]
unsafe fn two_pixels<V: Vector>(sums: &Sums, taps: &Taps, pairs: usize, at: usize) -> V {
    // SAFETY: the caller gives pixels of the run.
    unsafe {
        let first = products::<V>(sums, taps, pairs, at);
        let [even, odd] = first.zip(products::<V>(sums, taps, pairs, at + 1), 8);
        let half = V::splat(u32::from(WEIGHT / 2) * 0x1_0001);
        even.add_halves(odd).add_halves(half)
    }
}

/// A pixel's weighed sources, the even ones added up in one half of a lane and the odd in the other.
#[inline(always)]
unsafe fn products<V: Vector>(sums: &Sums, taps: &Taps, pairs: usize, at: usize) -> V {
    // SAFETY: `Taps` keeps each first source below `RUN`, after which `Sums` has room for the most
    // taps, and holds `pairs` weights for every pixel of the run.
    unsafe {
        let first = *taps.firsts.get_unchecked(at) as isize;
        let next_lane = *taps.firsts.get_unchecked(at + V::BYTES / 4 - 4) as isize;
        let sources = sums.as_ptr().offset(first).cast::<u8>();
        let weights = taps.weights.as_ptr().add(at * pairs).cast::<u8>();
        let mut total = V::splat(0);
        for pair in 0..pairs {
            let sources = V::load_lanes(sources.add(pair * 16), (next_lane - first) * 8);
            let weights = V::load_lanes(weights.add(pair * 16), 4 * 16 * pairs as isize);
            total = total.add_halves(sources.multiply_halves(weights));
        }
        total
    }
}
