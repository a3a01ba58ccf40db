//! Pictures in YUV 4:2:0, and their conversion to RGB.
//!
//! The kernels are written here because `yuv`, the one crate that matches libyuv's speed on x86 and
//! ARM, takes minutes to compile.

use super::bands::in_bands;
use super::kernel::yuv::{ChromaRow, Matrix, YuvRows};
use super::{Format, PixelsMut, Rect, Size, kernel};
use crate::sys::workers::Workers;

/// The matrix that turns YUV into RGB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorEncoding {
    /// ITU-R BT.601, for standard-definition video and JPEG.
    Bt601,
    /// ITU-R BT.709, for high-definition video.
    #[default]
    Bt709,
}

/// The range of values that YUV samples use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorRange {
    /// Luma from 16 to 235 and chroma from 16 to 240, as in most video.
    #[default]
    Limited,
    /// From 0 to 255, as in JPEG.
    Full,
}

/// One plane of samples. The constructor checks that all rows fit the bytes.
#[derive(Clone, Copy)]
struct Samples<'a> {
    bytes: &'a [u8],
    pitch: usize,
}

impl<'a> Samples<'a> {
    fn new((bytes, pitch): (&'a [u8], usize), row: u32, rows: u32) -> Option<Samples<'a>> {
        let last = pitch.checked_mul(rows.checked_sub(1)? as usize)?;
        let fits = row as usize <= pitch && last.checked_add(row as usize)? <= bytes.len();
        fits.then_some(Samples { bytes, pitch })
    }

    /// The samples of row `y` for the columns of `area`. `across` is the number of pixels per byte.
    fn row(self, y: i32, area: Rect, across: i32) -> &'a [u8] {
        let start = y as usize * self.pitch + (area.x / across) as usize;
        &self.bytes[start..][..(area.width / across) as usize]
    }
}

#[derive(Clone, Copy)]
enum Chroma<'a> {
    Interleaved(Samples<'a>),
    Planar(Samples<'a>, Samples<'a>),
}

/// A YUV 4:2:0 picture to read. Each plane is given as its bytes and its pitch.
#[derive(Clone, Copy)]
pub struct YuvPixels<'a> {
    size: Size,
    luma: Samples<'a>,
    chroma: Chroma<'a>,
    encoding: ColorEncoding,
    range: ColorRange,
}

impl<'a> YuvPixels<'a> {
    /// A picture whose U and V alternate in one plane. `None` if a side is odd, zero or above
    /// `i32::MAX`, rows would overlap, or a plane is too short. The last rows need no padding.
    pub fn nv12(
        size: Size,
        y: (&'a [u8], usize),
        uv: (&'a [u8], usize),
        encoding: ColorEncoding,
        range: ColorRange,
    ) -> Option<Self> {
        let chroma = Chroma::Interleaved(Samples::new(uv, size.width, size.height / 2)?);
        YuvPixels::new(size, y, chroma, encoding, range)
    }

    /// A picture with a plane each for U and V. `None` in the same cases as [`YuvPixels::nv12`].
    pub fn yuv420(
        size: Size,
        y: (&'a [u8], usize),
        u: (&'a [u8], usize),
        v: (&'a [u8], usize),
        encoding: ColorEncoding,
        range: ColorRange,
    ) -> Option<Self> {
        let half = |plane| Samples::new(plane, size.width / 2, size.height / 2);
        YuvPixels::new(size, y, Chroma::Planar(half(u)?, half(v)?), encoding, range)
    }

    fn new(
        size: Size,
        y: (&'a [u8], usize),
        chroma: Chroma<'a>,
        encoding: ColorEncoding,
        range: ColorRange,
    ) -> Option<Self> {
        let sides = i32::try_from(size.width | size.height).ok()?;
        let luma = Samples::new(y, size.width, size.height)?;
        (sides % 2 == 0 && size.width > 0).then_some(YuvPixels {
            size,
            luma,
            chroma,
            encoding,
            range,
        })
    }

    /// Converts `area` to RGB, at the same place in `dst`. The area is clipped to the picture and
    /// widened to even coordinates. `dst` must have the picture's size and be XRGB8888 or ARGB8888.
    /// Each 2x2 pixels share a chroma sample, without interpolation.
    pub fn convert(&self, dst: &mut PixelsMut, area: Rect, workers: &mut Workers) {
        assert_eq!(dst.size(), self.size);
        assert!(matches!(dst.format(), Format::Xrgb8888 | Format::Argb8888));
        let area = with_even_edges(area.intersect(self.size.rect()));
        let shares = match self.encoding {
            ColorEncoding::Bt601 => (0.299, 0.114),
            ColorEncoding::Bt709 => (0.2126, 0.0722),
        };
        let matrix = match self.range {
            ColorRange::Limited => Matrix::new(shares, 16.0, (219.0, 224.0)),
            ColorRange::Full => Matrix::new(shares, 0.0, (255.0, 255.0)),
        };
        let states = std::iter::repeat(());
        in_bands(&mut dst.part(area), workers, states, |(), top, band| {
            self.fill(
                band,
                band.size().rect().moved(area.x, area.y + top),
                &matrix,
            );
        });
    }

    /// Converts `area`, whose coordinates are even, into `dst`, which has the size of `area`.
    fn fill(&self, dst: &mut PixelsMut, area: Rect, matrix: &Matrix) {
        let (pitch, length) = (dst.pitch(), area.width as usize * 4);
        for y in (area.y..area.y + area.height).step_by(2) {
            let luma = [y, y + 1].map(|y| self.luma.row(y, area, 1));
            let chroma = match self.chroma {
                Chroma::Interleaved(uv) => ChromaRow::Interleaved(uv.row(y / 2, area, 1)),
                Chroma::Planar(u, v) => {
                    ChromaRow::Planar(u.row(y / 2, area, 2), v.row(y / 2, area, 2))
                }
            };
            let mut pair = dst.part(Rect::new(0, y - area.y, area.width, 2));
            let (upper, lower) = pair.data_mut().split_at_mut(pitch);
            kernel::from_yuv(
                YuvRows { luma, chroma },
                [&mut upper[..length], lower],
                matrix,
            );
        }
    }
}

/// Widens `area` to even coordinates. The result stays within a picture whose sides are even.
fn with_even_edges(area: Rect) -> Rect {
    let (x, y) = (area.x & !1, area.y & !1);
    let even = |length: i32| (length + 1) & !1;
    Rect::new(
        x,
        y,
        even(area.x - x + area.width),
        even(area.y - y + area.height),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, points, rng, wild_rect};

    /// Blue, green and red, by the equations of BT.601 and BT.709.
    fn exact([y, u, v]: [u8; 3], encoding: ColorEncoding, range: ColorRange) -> [f64; 3] {
        let (kr, kb) = match encoding {
            ColorEncoding::Bt601 => (0.299, 0.114),
            ColorEncoding::Bt709 => (0.2126, 0.0722),
        };
        let (black, luma, chroma) = match range {
            ColorRange::Limited => (16.0, 219.0, 224.0),
            ColorRange::Full => (0.0, 255.0, 255.0),
        };
        let y = (f64::from(y) - black) / luma;
        let [u, v] = [u, v].map(|sample| (f64::from(sample) - 128.0) / chroma);
        let (r, b) = (y + 2.0 * (1.0 - kr) * v, y + 2.0 * (1.0 - kb) * u);
        [b, (y - kr * r - kb * b) / (1.0 - kr - kb), r].map(|c| c.clamp(0.0, 1.0) * 255.0)
    }

    #[test]
    fn an_area_is_within_one_of_the_standard_and_nothing_else_changes() {
        let mut rng = rng();
        for round in 0..400 {
            let size = Size::new(rng.u32(1..90) * 2, rng.u32(1..6) * 2);
            let (width, height) = (size.width as usize, size.height as usize);
            let encoding = [ColorEncoding::Bt601, ColorEncoding::Bt709][round % 2];
            let range = [ColorRange::Limited, ColorRange::Full][round / 2 % 2];
            let interleaved = round / 4 % 2 == 0;
            let mut plane = |row: usize, rows: usize| {
                let pitch = row + [0, rng.usize(..70)][rng.usize(..2)];
                let bytes = (0..pitch * (rows - 1) + row).map(|_| rng.u8(..));
                (Vec::from_iter(bytes), pitch)
            };
            let y = plane(width, height);
            let u = plane(if interleaved { width } else { width / 2 }, height / 2);
            let v = plane(width / 2, height / 2);
            let [y, u, v] = [&y, &u, &v].map(|(bytes, pitch)| (&bytes[..], *pitch));
            let src = if interleaved {
                YuvPixels::nv12(size, y, u, encoding, range)
            } else {
                YuvPixels::yuv420(size, y, u, v, encoding, range)
            };
            let area = match round % 3 {
                0 => size.rect(),
                1 => Rect::new(rng.i32(0..50), rng.i32(0..4), rng.i32(1..99), rng.i32(1..9)),
                _ => wild_rect(&mut rng, 12),
            };
            let before = Canvas::random(&mut rng, size, Format::Argb8888);
            let mut dst = before.clone();
            src.unwrap()
                .convert(&mut dst.pixels_mut(), area, &mut Workers::default());

            let touched =
                |x: i32, y: i32| !area.intersect(Rect::new(x & !1, y & !1, 2, 2)).is_empty();
            let expected = before.painted(|x, y| touched(x, y).then(|| dst.colour(x, y)));
            assert!(dst == expected, "round {round}: wrote outside {area:?}");
            let sample = |(bytes, pitch): (&[u8], usize), x: i32, y: i32| {
                bytes[y as usize * pitch + x as usize]
            };
            for (column, row) in points(size).filter(|&(x, y)| touched(x, y)) {
                let [u, v] = if interleaved {
                    [column & !1, column | 1].map(|x| sample(u, x, row / 2))
                } else {
                    [u, v].map(|plane| sample(plane, column / 2, row / 2))
                };
                let exact = exact([sample(y, column, row), u, v], encoding, range);
                let found = dst.colour(column, row);
                let close = (0..3).all(|c| (exact[c] - f64::from(found[c])).abs() <= 1.0);
                assert!(
                    close && found[3] == 255,
                    "round {round}: {found:?} for {exact:?}"
                );
            }
        }
    }

    #[test]
    fn odd_sides_and_short_planes_are_refused() {
        let bytes = [0; 64];
        let fits = |width, height, y: (usize, usize), uv: (usize, usize)| {
            let (y, uv) = ((&bytes[..y.0], y.1), (&bytes[..uv.0], uv.1));
            let size = Size::new(width, height);
            YuvPixels::nv12(size, y, uv, Default::default(), Default::default()).is_some()
        };
        assert!(fits(4, 4, (22, 6), (12, 8)));
        assert!(!fits(4, 4, (21, 6), (12, 8)));
        assert!(!fits(4, 4, (22, 6), (11, 8)));
        assert!(!fits(4, 4, (64, 3), (64, 8)));
        assert!(!fits(4, 4, (64, usize::MAX / 2), (64, 8)));
        for (width, height) in [(3, 4), (4, 3), (0, 4), (4, 0)] {
            assert!(!fits(width, height, (64, 6), (64, 8)));
        }
    }
}
