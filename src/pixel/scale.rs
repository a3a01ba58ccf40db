//! Scaling with a box filter, which is bilinear when enlarging and an average when shrinking.

use std::ops::Range;

use super::kernel::filter::{self, Columns, GROUP, Line, RUN, Rows};
use super::turn::{source_of, turn};
use super::{Format, MemoryKind, Pixels, PixelsMut, Rect, Size, Transform, kernel};

/// Positions are in source pixels, with this many bits of fraction.
const FRACTION: u32 = 24;
const ONE: i64 = 1 << FRACTION;
/// The widest filter, in source pixels. Shrinking by a larger factor skips source pixels.
const WIDEST: i64 = 16;
/// The size of the staging buffer. A source that must be transformed, or widened to four bytes a
/// pixel, passes through this buffer before it is filtered.
const STAGE: Size = Size::new(256, 32);
const WEIGHT: i64 = filter::WEIGHT as i64;

/// The filter along one axis: which source pixels make each scaled pixel, and with what weights.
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
    /// `source` and `scaled` are the lengths before and after scaling. Both must be above zero.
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

    /// Where the filter of scaled pixel `at` begins. At the edges the filter is moved so that it
    /// stays inside the source.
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

    /// The scaled pixels that depend on the `length` source pixels from `first` on, as a start and
    /// a length.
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

    /// Builds in `columns` the filter for a prefix of the scaled `pixels`: the longest prefix that
    /// needs at most `room` source pixels. Returns the prefix's length and its range of source
    /// pixels.
    fn fill(self, columns: &mut Columns, pixels: Range<i64>, room: usize) -> (i32, Range<i64>) {
        let left = self.sources(pixels.start).start;
        let fits = |at: i64| self.sources(at.min(pixels.end - 1)).end - left <= room as i64;
        columns.clear();
        let mut count = 0;
        for at in pixels.clone() {
            // Stop at a whole group, unless even the first group does not fit.
            let last = if count < GROUP {
                at
            } else {
                at + (GROUP - 1 - count % GROUP) as i64
            };
            if !fits(last) || !columns.add_pixel() {
                break;
            }
            self.weigh(at, |source, weight| {
                columns.add_source((source - left) as usize, weight)
            });
            count += 1;
        }
        (
            count as i32,
            left..self.sources(pixels.start + count as i64 - 1).end,
        )
    }
}

/// The source as the filter reads it: transformed, and with four bytes a pixel. The order of the
/// channels does not matter, because the filter treats them all alike.
struct Source<'a> {
    pixels: Pixels<'a>,
    transform: Transform,
    /// The staging buffer and the area that it holds now. `None` if `pixels` can be read in place.
    stage: Option<(PixelsMut<'a>, Rect)>,
}

impl Source<'_> {
    /// The pixels at `area`, which must fit the staging buffer. Rows below `area` are staged with
    /// it, down to row `bottom` at most, because the next call will probably need them.
    #[inline]
    fn part(&mut self, area: Rect, bottom: i32) -> Pixels<'_> {
        let Some((copy, of)) = &mut self.stage else {
            return self.pixels.part(area);
        };
        if !of.covers(area) {
            *of = Rect {
                height: STAGE.rect().height.min(bottom - area.y),
                ..area
            };
            let part = source_of(self.pixels, self.transform, *of);
            turn(
                part,
                &mut copy.part(of.size().rect()),
                self.transform,
                MemoryKind::Cached,
            );
        }
        copy.as_pixels().part(area.moved(-of.x, -of.y))
    }
}

/// Transforms `src`, scales the result by the two axes, and fills `dst` with the part whose top
/// left pixel is `origin`.
pub(super) fn scale(
    src: Pixels,
    transform: Transform,
    (across, down): (Axis, Axis),
    origin: (i32, i32),
    dst: &mut PixelsMut,
    memory: MemoryKind,
) {
    const PITCH: usize = STAGE.width as usize * 4;
    let is_wide = src.format().bytes_per_pixel() == 4;
    let format = if is_wide {
        src.format()
    } else {
        Format::Xrgb8888
    };
    let mut staged;
    let (stage, room) = if transform == Transform::Upright && is_wide {
        (None, RUN)
    } else {
        staged = [0; PITCH * STAGE.height as usize];
        let copy =
            PixelsMut::new(&mut staged, STAGE, PITCH, format).expect("the stage fits its bytes");
        (Some((copy, Rect::default())), STAGE.width as usize)
    };
    let mut source = Source {
        pixels: src,
        transform,
        stage,
    };
    let (mut columns, mut rows) = (Columns::new(), Rows::default());
    let [mut line, mut scaled]: [Line; 2] = [[0; size_of::<Line>()]; 2];
    let (whole, is_copy) = (dst.size().rect(), kernel::is_copy(format, dst.format()));
    let (left, top) = (i64::from(origin.0), i64::from(origin.1));
    let bottom = down.sources(top + i64::from(whole.height) - 1).end as i32;
    let mut x = 0;
    while x < whole.width {
        let pixels = left + i64::from(x)..left + i64::from(whole.width);
        let (count, span) = across.fill(&mut columns, pixels, room);
        let strip = |rows: Range<i64>| {
            let (width, height) = (span.end - span.start, rows.end - rows.start);
            Rect::new(
                span.start as i32,
                rows.start as i32,
                width as i32,
                height as i32,
            )
        };
        let mut dst = dst.part(Rect::new(x, 0, count, whole.height));
        let is_direct = is_copy && count as usize * 4 == columns.bytes();
        for y in 0..whole.height {
            let area = strip(down.sources(top + i64::from(y)));
            let part = source.part(area, bottom);
            rows.clear();
            down.weigh(top + i64::from(y), |row, weight| {
                rows.add((row as i32 - area.y) as usize * part.pitch(), weight);
            });
            let (length, ahead) = (area.width as usize * 4, area.height as usize * part.pitch());
            kernel::mix_rows(part.data(), &rows, &mut line[..length], ahead);
            if is_direct {
                let pitch = dst.pitch();
                kernel::mix_columns(&line, &columns, dst.row_mut(y as u32), pitch);
                continue;
            }
            kernel::mix_columns(&line, &columns, &mut scaled[..columns.bytes()], 0);
            let row = Rect::new(0, y, count, 1);
            let scaled =
                Pixels::new(&scaled, row.size(), scaled.len(), format).expect("a run fits");
            kernel::convert(scaled, &mut dst.part(row), memory);
        }
        x += count;
    }
}
