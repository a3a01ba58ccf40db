//! Scaling with a box filter, which is bilinear when enlarging and an average when shrinking.

use std::ops::Range;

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

/// Fills `dst` with the part from `origin` on of `src`, turned and then scaled along `axes`.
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
    let direct = format == src.format() && rotation == Rotation::Upright;
    let run = ((RUN as i64 - WIDEST - 2) * ONE / across.step).clamp(1, RUN as i64) as i32;
    let (mut line, mut turned) = ([0; RUN * 4], [0; RUN * 4]);
    let mut columns = [0u16; RUN * 4];
    let whole = dst.size().rect();
    for y in 0..whole.height {
        for x in (0..whole.width).step_by(run as usize) {
            let count = run.min(whole.width - x);
            let first = i64::from(origin.0 + x);
            let left = across.sources(first).start;
            let span = (across.sources(first + i64::from(count) - 1).end - left) as i32;

            let columns = &mut columns[..span as usize * 4];
            columns.fill(0);
            down.weigh(i64::from(origin.1 + y), |row, weight| {
                let part = source_of(src, rotation, Rect::new(left as i32, row as i32, span, 1));
                let bytes = if direct {
                    part.row(0)
                } else {
                    let mut turned = one_row(&mut turned, span, src.format());
                    kernel::rotate(part, &mut turned, rotation, Target::Cached);
                    kernel::convert(
                        turned.as_pixels(),
                        &mut one_row(&mut line, span, format),
                        Target::Cached,
                    );
                    &line
                };
                for (sum, &byte) in columns.iter_mut().zip(bytes) {
                    *sum += u16::from(byte) * weight;
                }
            });

            let columns = columns.as_chunks::<4>().0;
            for (at, pixel) in (first..).zip(&mut line.as_chunks_mut().0[..count as usize]) {
                let mut sums = [(WEIGHT * WEIGHT / 2) as u32; 4];
                across.weigh(at, |column, weight| {
                    for (sum, channel) in sums.iter_mut().zip(columns[(column - left) as usize]) {
                        *sum += u32::from(channel) * u32::from(weight);
                    }
                });
                *pixel = sums.map(|sum| (sum / (WEIGHT * WEIGHT) as u32) as u8);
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

fn one_row(bytes: &mut [u8; RUN * 4], width: i32, format: Format) -> PixelsMut<'_> {
    PixelsMut::new(bytes, Size::new(width as u32, 1), RUN * 4, format)
        .expect("a run fits its bytes")
}
