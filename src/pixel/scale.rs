//! Scaling with a box filter, which is bilinear when enlarging and an average when shrinking.

use std::ops::Range;

use super::kernel::filter::{self, Line, MOST_TAPS, RUN, Sums, Taps};
use super::turn::source_of;
use super::{Format, Pixels, PixelsMut, Rect, Rotation, Size, Target, kernel};

/// Positions are in source pixels, with this many bits of fraction.
const FRACTION: u32 = 24;
const ONE: i64 = 1 << FRACTION;
/// The widest filter, in source pixels. Stronger shrinking skips pixels.
const WIDEST: i64 = 16;
/// How many rows early memory is fetched.
const AHEAD: i32 = 2;
const WEIGHT: i64 = filter::WEIGHT as i64;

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

    /// The filter for a run of scaled pixels, and the source pixels that it draws on.
    fn taps(self, run: Range<i64>) -> (Taps, Range<i64>) {
        let span = self.sources(run.start).start..self.sources(run.end - 1).end;
        let each = run.clone().map(|at| self.sources(at).count()).max();
        let mut taps = Taps::new(run.clone().count(), each.unwrap_or(1));
        for (pixel, at) in run.enumerate() {
            let first = self.sources(at).start;
            self.weigh(at, |source, weight| {
                let (first, tap) = (first - span.start, source - first);
                taps.set(pixel, first as usize, tap as usize, weight);
            });
        }
        (taps, span)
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
    // A run's sources must fit in `RUN` pixels.
    let longest = ((RUN as i64 - 2 * WIDEST - 4) * ONE / across.step).clamp(1, RUN as i64) as i32;
    let (mut line, mut turned) = ([0; RUN * 4], [0; RUN * 4]);
    let mut sums: Sums = [[0; 4]; RUN + MOST_TAPS];
    let whole = dst.size().rect();
    for x in (0..whole.width).step_by(longest as usize) {
        let count = longest.min(whole.width - x);
        let first = i64::from(origin.0 + x);
        let (taps, span) = across.taps(first..first + i64::from(count));
        let (left, span) = (span.start as i32, (span.end - span.start) as i32);
        let mut fetched = 0;
        for y in 0..whole.height {
            // Going down a strip of the picture defeats the CPU's own prefetching.
            let ahead = (y + AHEAD).min(whole.height - 1);
            if rotation == Rotation::Upright {
                let rows = down.sources(i64::from(origin.1 + ahead));
                for row in fetched.max(rows.start)..rows.end {
                    kernel::prefetch(src.part(Rect::new(left, row as i32, span, 1)).row(0));
                }
                fetched = rows.end;
            }
            let mut given = 0;
            down.weigh(i64::from(origin.1 + y), |row, weight| {
                let mut part = source_of(src, rotation, Rect::new(left, row as i32, span, 1));
                let (mut upright, mut widened);
                if rotation != Rotation::Upright {
                    upright = one_row(&mut turned, span, src.format());
                    kernel::rotate(part, &mut upright, rotation, Target::Cached);
                    part = upright.as_pixels();
                }
                if part.format() != format {
                    widened = one_row(&mut line, span, format);
                    kernel::convert(part, &mut widened, Target::Cached);
                    part = widened.as_pixels();
                }
                kernel::add_row(sums.as_flattened_mut(), part.row(0), weight, given);
                given += weight;
            });
            kernel::prefetch(dst.part(Rect::new(x, ahead, count, 1)).row_mut(0));
            kernel::add_columns(&sums, &taps, &mut line);
            let line = one_row(&mut line, count, format);
            kernel::convert(
                line.as_pixels(),
                &mut dst.part(Rect::new(x, y, count, 1)),
                target,
            );
        }
    }
}

fn one_row(bytes: &mut Line, width: i32, format: Format) -> PixelsMut<'_> {
    PixelsMut::new(bytes, Size::new(width as u32, 1), RUN * 4, format)
        .expect("a run fits its bytes")
}
