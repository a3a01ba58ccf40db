//! Scales, rotates and blends planes. The arithmetic is vkms's, with 16 bits a channel, so that the
//! CRCs agree.

use std::{array, ops::Range};

use super::pixels::{Argb, Pixels};
use crate::{Picture, picture::VkmsCrc};

const ROTATE_90: u32 = 2;
const ROTATE_180: u32 = 4;
const ROTATE_270: u32 = 8;
const REFLECT_X: u32 = 16;
const REFLECT_Y: u32 = 32;

/// One pixel, in the 16.16 fixed point of source coordinates.
const ONE: i64 = 1 << 16;

/// What a pixel's alpha means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Blend {
    Premultiplied,
    /// Premultiplied as in vkms, where the sum wraps around if a colour exceeds its alpha.
    PremultipliedWrapping,
    Coverage,
    Opaque,
}

/// A visible plane. Each rectangle is x, y, width and height.
pub(super) struct Plane<'a> {
    pub pixels: Pixels<'a>,
    /// In 16.16 fixed point.
    pub source: [i64; 4],
    /// In pixels of the screen. The rectangle may reach outside the screen.
    pub destination: [i64; 4],
    /// The bits of the `rotation` property.
    pub rotation: u32,
    pub alpha: u16,
    pub blend: Blend,
}

/// Blends `planes`, lowest first, on black. Each row of the result is also added to `crc`.
pub(super) fn compose(
    width: u32,
    height: u32,
    planes: &[Plane<'_>],
    mut crc: Option<&mut VkmsCrc>,
) -> Picture {
    let placed: Vec<_> = planes.iter().map(|plane| plane.place(width)).collect();
    let mut row = vec![[0; 3]; width as usize];
    let mut pixels = Vec::with_capacity(row.len() * height as usize);
    for y in 0..height {
        row.fill([0; 3]);
        for (plane, (span, columns)) in planes.iter().zip(&placed) {
            plane.blend_into(&mut row[span.clone()], columns, y.into());
        }
        if let Some(crc) = &mut crc {
            crc.add_row(&row);
        }
        pixels.extend(
            row.iter()
                .map(|&[r, g, b]| [(r >> 8) as u8, (g >> 8) as u8, (b >> 8) as u8]),
        );
    }
    Picture::from_rgb(width, height, pixels.into_flattened())
        .expect("one pixel was made for each place")
}

impl Plane<'_> {
    fn is_on_its_side(&self) -> bool {
        self.rotation & (ROTATE_90 | ROTATE_270) != 0
    }

    /// The columns of the screen that the plane covers, and the source coordinate of each column.
    fn place(&self, width: u32) -> (Range<usize>, Vec<i64>) {
        let [x, _, length, _] = self.destination;
        let [left, right] = [x, x + length.max(0)].map(|edge| edge.clamp(0, width.into()));
        let columns = (left..right).map(|column| self.in_source(0, column));
        (left as usize..right as usize, columns.collect())
    }

    /// Maps a coordinate on the screen's x axis (0) or y axis (1) to the source. If the plane has a
    /// quarter turn, the result is on the source's other axis.
    fn in_source(&self, screen_axis: usize, place: i64) -> i64 {
        let axis = screen_axis ^ usize::from(self.is_on_its_side());
        let has = |bits| self.rotation & bits != 0;
        let backwards = match axis {
            0 => has(ROTATE_90 | ROTATE_180) != has(REFLECT_X),
            _ => has(ROTATE_180 | ROTATE_270) != has(REFLECT_Y),
        };
        let steps = self.destination[screen_axis + 2];
        let step = place - self.destination[screen_axis];
        let step = if backwards { steps - 1 - step } else { step };
        let (start, length) = (self.source[axis], self.source[axis + 2]);
        let centre = start + (2 * step + 1) * length / (2 * steps) - ONE / 2;
        centre
            .min((start + length - 1) / ONE * ONE)
            .max(start / ONE * ONE)
    }

    fn blend_into(&self, row: &mut [[u16; 3]], columns: &[i64], y: i64) {
        let [_, top, width, height] = self.destination;
        if row.is_empty() || !(top..top + height).contains(&y) {
            return;
        }
        let line = self.in_source(1, y);
        let plain = self.rotation & !1 == 0
            && self.alpha == u16::MAX
            && self.source[2] == width * ONE
            && (columns[0] | line) % ONE == 0;
        if plain
            && self
                .pixels
                .copy_opaque_row(columns[0] / ONE, line / ONE, row)
        {
            return;
        }
        let on_its_side = self.is_on_its_side();
        for (below, &column) in row.iter_mut().zip(columns) {
            let (x, y) = if on_its_side {
                (line, column)
            } else {
                (column, line)
            };
            *below = self.over(self.sample(x, y), *below);
        }
    }

    /// The premultiplied colour at a source position, interpolated bilinearly.
    fn sample(&self, x: i64, y: i64) -> Argb {
        let at = |x, y| match (self.blend, self.pixels.at(x, y)) {
            (Blend::Opaque, [_, r, g, b]) => [u16::MAX, r, g, b],
            (Blend::Coverage, [a, r, g, b]) => [a, times(r, a), times(g, a), times(b, a)],
            (_, pixel) => pixel,
        };
        let across = |y| mix(at(x / ONE, y), x % ONE, || at(x / ONE + 1, y));
        mix(across(y / ONE), y % ONE, || across(y / ONE + 1))
    }

    fn over(&self, above: Argb, below: [u16; 3]) -> [u16; 3] {
        let [alpha, above @ ..] = match self.alpha {
            u16::MAX => above,
            alpha => above.map(|channel| times(channel, alpha)),
        };
        if alpha == u16::MAX {
            return above;
        }
        array::from_fn(|channel| {
            let through = u64::from(below[channel]) * u64::from(!alpha);
            let sum = u64::from(above[channel]) * 0xffff + through + 0x7fff;
            match self.blend {
                Blend::PremultipliedWrapping => (sum as u32 / 0xffff) as u16,
                _ => (sum / 0xffff).min(0xffff) as u16,
            }
        })
    }
}

fn times(value: u16, factor: u16) -> u16 {
    ((u32::from(value) * u32::from(factor) + 0x7fff) / 0xffff) as u16
}

#[inline(always)]
fn mix(first: Argb, share: i64, second: impl FnOnce() -> Argb) -> Argb {
    if share == 0 {
        return first;
    }
    let second = second();
    array::from_fn(|channel| {
        let (first, second) = (i64::from(first[channel]), i64::from(second[channel]));
        ((first * (ONE - share) + second * share + ONE / 2) / ONE) as u16
    })
}
