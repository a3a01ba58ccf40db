//! The two passes of scaling.

use super::vector::Vector;
use crate::pixel::kernel::filter::{self, Columns, GROUP, Line, Row, Step};

/// Safety: the CPU must support `V`, `pairs` must not be empty, and `src` must hold `line.len()`
/// bytes at each row's offset.
#[inline(always)]
pub unsafe fn mix_rows<V: Vector>(src: &[u8], pairs: &[[Row; 2]], line: &mut [u8], ahead: usize) {
    if !V::SHUFFLES || line.len() < V::BYTES {
        return filter::mix_rows(src, pairs, line);
    }
    // SAFETY: the caller meets the same conditions. A single pair is the usual case, and gets its
    // own copy of the loop, with no inner loop.
    unsafe {
        match *pairs {
            [only] => mix_pairs::<V>(src, only, &[], line, ahead),
            _ => mix_pairs::<V>(src, pairs[0], &pairs[1..], line, ahead),
        }
    }
}

#[inline(always)]
unsafe fn mix_pairs<V: Vector>(
    src: &[u8],
    first: [Row; 2],
    rest: &[[Row; 2]],
    line: &mut [u8],
    ahead: usize,
) {
    let (last, mut at) = (line.len() - V::BYTES, 0);
    // SAFETY: every vector starts at or before `last`, so it ends within the rows and the line.
    unsafe {
        while at < last {
            for row in first.iter().chain(rest.as_flattened()) {
                V::prefetch(src.as_ptr().add(at + row.offset).wrapping_add(ahead));
            }
            mixed::<V>(src.as_ptr().add(at), first, rest).store(line.as_mut_ptr().add(at));
            at += V::BYTES;
        }
        mixed::<V>(src.as_ptr().add(last), first, rest).store(line.as_mut_ptr().add(last));
    }
}

#[inline(always)]
unsafe fn mixed<V: Vector>(src: *const u8, first: [Row; 2], rest: &[[Row; 2]]) -> V {
    // SAFETY: the caller guarantees a vector's worth of bytes at each row's offset from `src`.
    unsafe {
        let [mut low, mut high] = weighed_rows::<V>(src, first);
        for &pair in rest {
            let more = weighed_rows::<V>(src, pair);
            (low, high) = (low.add_halves(more[0]), high.add_halves(more[1]));
        }
        low.averages(high)
    }
}

#[inline(always)]
unsafe fn weighed_rows<V: Vector>(src: *const u8, [upper, lower]: [Row; 2]) -> [V; 2] {
    // SAFETY: the caller guarantees a vector's worth of bytes at each row's offset from `src`.
    unsafe {
        let weights = [V::splat_byte(upper.weight), V::splat_byte(lower.weight)];
        V::load(src.add(upper.offset)).weigh_with(V::load(src.add(lower.offset)), weights)
    }
}

/// Safety: the CPU must support `V`, and `dst` must be `columns.bytes()` long.
#[inline(always)]
pub unsafe fn mix_columns<V: Vector>(line: &Line, columns: &Columns, dst: &mut [u8], ahead: usize) {
    if !V::SHUFFLES {
        return filter::mix_columns(line, columns, dst);
    }
    let (mut step, lanes) = (columns.steps().as_ptr(), V::BYTES / 16);
    for group in dst.as_chunks_mut::<{ GROUP * 4 }>().0 {
        // SAFETY: every group has at least one step, and `is_last` marks its last. A group's sums
        // fill `4 / lanes` vectors.
        unsafe {
            V::prefetch(group.as_ptr().wrapping_add(ahead));
            let mut sums = [V::splat(0); 4];
            for (index, sum) in sums[..4 / lanes].iter_mut().enumerate() {
                *sum = weighed_windows(line, &*step, index * lanes);
            }
            while !(*step).is_last {
                step = step.add(1);
                for (index, sum) in sums[..4 / lanes].iter_mut().enumerate() {
                    *sum = sum.add_halves(weighed_windows(line, &*step, index * lanes));
                }
            }
            step = step.add(1);
            for index in 0..2 / lanes {
                let pixels = sums[2 * index].averages(sums[2 * index + 1]);
                (pixels.cross_lanes()).store(group.as_mut_ptr().add(index * V::BYTES));
            }
        }
    }
}

/// The weighted sums of one window of `step` in each lane, starting with window `first`.
#[inline(always)]
unsafe fn weighed_windows<V: Vector>(line: &Line, step: &Step, first: usize) -> V {
    let start = step.starts[first] as isize;
    let next_lane = step.starts[first + V::BYTES / 16 - 1] as isize;
    // SAFETY: `Columns` starts each window within `RUN` pixels, and a `Line` has 16 more bytes.
    unsafe {
        let windows = V::load_lanes(line.as_ptr().offset(start), next_lane - start);
        let sources = windows.shuffle(V::load(step.picks[first..].as_ptr().cast()));
        sources.weigh_pairs(V::load(step.weights[first..].as_ptr().cast()))
    }
}
