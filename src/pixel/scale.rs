//! Scaling with a box filter, which is bilinear when enlarging and an average when shrinking.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::turn::source_of;
use super::{Format, Pixels, PixelsMut, Rect, Rotation, Size, Target, kernel};

/// Positions are in source pixels, with this many bits of fraction.
const FRACTION: u32 = 24;
const ONE: i64 = 1 << FRACTION;
/// The widest filter, in source pixels. Stronger shrinking skips pixels.
const WIDEST: i64 = 16;
/// The most pixels of a row that are filtered at once.
const RUN: usize = 512;
/// What the weights of one pixel's sources add up to, on each axis.
const WEIGHT: i64 = 256;

/// How the pixels of one side of a scaled picture draw on those of its source.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    source: i64,
    scaled: i64,
    step: i64,
    width: i64,
    /// `WEIGHT / width`, rounded up, with 32 bits of fraction.
    density: i64,
}

impl Axis {
    /// Both lengths are above zero.
    pub(super) fn new(source: i32, scaled: i32) -> Axis {
        let (source, scaled) = (i64::from(source), i64::from(scaled));
        let step = (source * ONE / scaled).max(1);
        let width = step.clamp(ONE, WIDEST * ONE);
        Axis {
            source,
            scaled,
            step,
            width,
            density: (WEIGHT << 32) / width + 1,
        }
    }

    /// Where the filter of scaled pixel `at` begins. At the edges it slides inside the source.
    #[inline]
    fn start(self, at: i64) -> i64 {
        (at * self.step + (self.step - self.width) / 2)
            .min(self.source * ONE - self.width)
            .max(0)
    }

    /// The source pixels under the filter of scaled pixel `at`.
    #[inline]
    fn sources(self, at: i64) -> Range<i64> {
        let start = self.start(at);
        start >> FRACTION..(start + self.width + ONE - 1) >> FRACTION
    }

    /// Calls `take` with each source pixel of scaled pixel `at`, and its weight.
    #[inline(always)]
    fn weigh(self, at: i64, mut take: impl FnMut(i64, u16)) {
        let start = self.start(at);
        let (mut source, mut given) = (start >> FRACTION, 0);
        while given < WEIGHT {
            let covered = (((source + 1) << FRACTION) - start).min(self.width);
            let total = (covered * self.density) >> 32;
            take(source, (total - given) as u16);
            (source, given) = (source + 1, total);
        }
    }

    /// The start and length of the scaled pixels that draw on `length` source pixels from `first`.
    pub(super) fn affected(self, first: i32, length: i32) -> (i32, i32) {
        let (first, end) = (i64::from(first), i64::from(first) + i64::from(length));
        let start = self.first_where(|at| self.sources(at).end > first);
        (
            start,
            self.first_where(|at| self.sources(at).start >= end) - start,
        )
    }

    fn first_where(self, holds: impl Fn(i64) -> bool) -> i32 {
        let (mut low, mut high) = (0, self.scaled);
        while low < high {
            let middle = (low + high) / 2;
            (low, high) = if holds(middle) {
                (low, middle)
            } else {
                (middle + 1, high)
            };
        }
        low as i32
    }
}

/// The horizontal filter for a run of scaled pixels, worked out once for all rows.
struct Taps {
    /// The source pixels that the run draws on.
    span: Range<i64>,
    /// For each scaled pixel, its first source, counted from the start of the span.
    firsts: [u16; RUN],
    /// For each scaled pixel, `each` weights, padded with zeros.
    weights: [u16; 3 * RUN],
    each: usize,
}

impl Taps {
    fn new(axis: Axis, run: Range<i64>) -> Taps {
        let mut taps = Taps {
            span: axis.sources(run.start).start..axis.sources(run.end - 1).end,
            firsts: [0; RUN],
            weights: [0; 3 * RUN],
            each: ((axis.width + ONE - 1) >> FRACTION) as usize + 1,
        };
        for (index, at) in run.enumerate() {
            let first = axis.sources(at).start;
            taps.firsts[index] = (first - taps.span.start) as u16;
            let weights = &mut taps.weights[index * taps.each..];
            axis.weigh(at, |source, weight| {
                weights[(source - first) as usize] = weight
            });
        }
        taps
    }

    /// Each word holds a pixel's four channels in 16 bits apiece, so one product weighs them all.
    fn apply(&self, sources: &[u64; RUN], scaled: &mut [u64]) {
        // The usual counts get loops of their own, which the compiler unrolls.
        match self.each {
            2 => self.apply_each(2, sources, scaled),
            3 => self.apply_each(3, sources, scaled),
            each => self.apply_each(each, sources, scaled),
        }
    }

    #[inline(always)]
    fn apply_each(&self, each: usize, sources: &[u64; RUN], scaled: &mut [u64]) {
        let taps = self.firsts.iter().zip(self.weights.chunks_exact(each));
        for (pixel, (&first, weights)) in scaled.iter_mut().zip(taps) {
            let sources = &sources[usize::from(first)..][..each];
            *pixel = sources
                .iter()
                .zip(weights)
                .map(|(source, &weight)| source * u64::from(weight))
                .sum();
        }
    }
}

/// Fills `dst` with the part from `origin` on of `src`, turned and then scaled along two axes.
pub(super) fn scale(
    src: Pixels,
    rotation: Rotation,
    (across, down): (Axis, Axis),
    origin: (i32, i32),
    dst: &mut PixelsMut,
    target: Target,
) {
    // Four-byte pixels are filtered as they are, since the filter treats all channels alike.
    let format = if src.format().bytes_per_pixel() == 4 {
        src.format()
    } else {
        Format::Xrgb8888
    };
    // A run's sources, with the padding of the last pixel's taps, must fit in `RUN` pixels.
    let longest = ((RUN as i64 - 2 * WIDEST - 4) * ONE / across.step).clamp(1, RUN as i64) as i32;
    let (mut line, mut turned) = ([0; RUN * 4], [0; RUN * 4]);
    let (mut columns, mut scaled) = ([0u64; RUN], [0u64; RUN]);
    let whole = dst.size().rect();
    for x in (0..whole.width).step_by(longest as usize) {
        let count = longest.min(whole.width - x);
        let first = i64::from(origin.0 + x);
        let taps = Taps::new(across, first..first + i64::from(count));
        let (left, span) = (
            taps.span.start as i32,
            (taps.span.end - taps.span.start) as i32,
        );
        for y in 0..whole.height {
            let sums: &mut [u16] = cast_slice_mut(&mut columns[..span as usize]);
            let mut given = 0;
            down.weigh(i64::from(origin.1 + y), |row, weight| {
                let mut part = source_of(src, rotation, Rect::new(left, row as i32, span, 1));
                let mut turned = one_row(&mut turned, span, src.format());
                let mut widened = one_row(&mut line, span, format);
                if rotation != Rotation::Upright {
                    kernel::rotate(part, &mut turned, rotation, Target::Cached);
                    part = turned.as_pixels();
                }
                if part.format() != format {
                    kernel::convert(part, &mut widened, Target::Cached);
                    part = widened.as_pixels();
                }
                add_row(sums, part.row(0), weight, given);
                given += weight;
            });

            let scaled = &mut scaled[..count as usize];
            taps.apply(&columns, scaled);
            for (byte, &sum) in line.iter_mut().zip(cast_slice(scaled)) {
                *byte = unweighed(sum);
            }
            let line = one_row(&mut line, count, format);
            kernel::convert(
                line.as_pixels(),
                &mut dst.part(Rect::new(x, y, count, 1)),
                target,
            );
        }
    }
}

/// Adds a source row to `sums`, whose rows so far weigh `given`. The first row replaces what was
/// there, and the last also divides by the whole weight.
fn add_row(sums: &mut [u16], row: &[u8], weight: u16, given: u16) {
    let pairs = sums
        .iter_mut()
        .zip(row.iter().map(|&byte| u16::from(byte) * weight));
    match (given == 0, i64::from(given + weight) == WEIGHT) {
        (true, true) => pairs.for_each(|(sum, new)| *sum = unweighed(new).into()),
        (true, false) => pairs.for_each(|(sum, new)| *sum = new),
        (false, false) => pairs.for_each(|(sum, new)| *sum += new),
        (false, true) => pairs.for_each(|(sum, new)| *sum = unweighed(*sum + new).into()),
    }
}

#[inline(always)]
fn unweighed(sum: u16) -> u8 {
    ((sum + WEIGHT as u16 / 2) / WEIGHT as u16) as u8
}

fn one_row(bytes: &mut [u8; RUN * 4], width: i32, format: Format) -> PixelsMut<'_> {
    PixelsMut::new(bytes, Size::new(width as u32, 1), RUN * 4, format)
        .expect("a run fits its bytes")
}
