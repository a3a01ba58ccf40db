//! The conversion of YUV 4:2:0 to RGB.
//!
//! The kernels are written here because `yuv`, the one crate that matches libyuv's speed on x86 and
//! ARM, takes minutes to compile.

use super::bands::in_bands;
use super::kernel::yuv::{ChromaRow, Matrix, YuvRows};
use super::{BufferFormat, BufferLayout, ColorEncoding, ColorRange};
use super::{Format, PixelsMut, Rect, kernel};
use crate::sys::workers::Workers;

/// Converts `area` of a YUV picture to RGB, at the same place in `dst`. Each of `planes` starts at
/// its first sample, and has the length that [`BufferLayout::check`] asks for.
///
/// The area is clipped to the picture and widened to even coordinates. `dst` must have the
/// picture's size and be XRGB8888 or ARGB8888. Each 2x2 pixels share a chroma sample, without
/// interpolation.
pub(super) fn convert(
    layout: &BufferLayout,
    planes: [&[u8]; 3],
    dst: &mut PixelsMut,
    area: Rect,
    workers: &mut Workers,
) {
    assert_eq!(dst.size(), layout.size);
    assert!(matches!(dst.format(), Format::Xrgb8888 | Format::Argb8888));
    let area = with_even_edges(area.intersect(layout.size.rect()));
    let shares = match layout.encoding {
        ColorEncoding::Bt601 => (0.299, 0.114),
        ColorEncoding::Bt709 => (0.2126, 0.0722),
        ColorEncoding::Bt2020 => (0.2627, 0.0593),
    };
    let matrix = match layout.range {
        ColorRange::Limited => Matrix::new(shares, 16.0, (219.0, 224.0)),
        ColorRange::Full => Matrix::new(shares, 0.0, (255.0, 255.0)),
    };
    let states = std::iter::repeat(());
    in_bands(&mut dst.part(area), workers, states, |(), top, band| {
        let at = band.size().rect().moved(area.x, area.y + top);
        match layout.format {
            BufferFormat::P010 => fill_from_p010(layout, planes, band, at, &matrix),
            _ => fill(layout, planes, band, at, &matrix),
        }
    });
}

/// Converts `area`, whose coordinates are even, into `dst`, which has the size of `area`.
fn fill(
    layout: &BufferLayout,
    planes: [&[u8]; 3],
    dst: &mut PixelsMut,
    area: Rect,
    matrix: &Matrix,
) {
    // The samples of row `y` for the columns of `area`. `across` is the number of pixels per byte.
    let row = |plane: usize, y: i32, across: i32| {
        let start = y as usize * layout.pitches[plane] + (area.x / across) as usize;
        &planes[plane][start..][..(area.width / across) as usize]
    };
    let (pitch, length) = (dst.pitch(), area.width as usize * 4);
    for y in (area.y..area.y + area.height).step_by(2) {
        let luma = [row(0, y, 1), row(0, y + 1, 1)];
        let chroma = match layout.format {
            BufferFormat::Nv12 => ChromaRow::Interleaved(row(1, y / 2, 1)),
            _ => ChromaRow::Planar(row(1, y / 2, 2), row(2, y / 2, 2)),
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

/// As [`fill`], for P010. Runs of samples are rounded to 8 bits, and then converted as NV12.
fn fill_from_p010(
    layout: &BufferLayout,
    planes: [&[u8]; 3],
    dst: &mut PixelsMut,
    area: Rect,
    matrix: &Matrix,
) {
    const RUN: usize = 512;
    let mut narrow = [[0u8; RUN]; 3];
    let pitch = dst.pitch();
    for y in (0..area.height).step_by(2) {
        for x in (0..area.width).step_by(RUN) {
            let (top, width) = (area.y + y, RUN.min((area.width - x) as usize));
            for (to, (plane, row)) in narrow
                .iter_mut()
                .zip([(0, top), (0, top + 1), (1, top / 2)])
            {
                let start = row as usize * layout.pitches[plane] + 2 * (area.x + x) as usize;
                let words = planes[plane][start..][..2 * width].as_chunks().0;
                for (to, &word) in to.iter_mut().zip(words) {
                    *to = (u16::from_le_bytes(word).saturating_add(0x80) >> 8) as u8;
                }
            }
            let [upper, lower, chroma] = narrow.each_ref().map(|row| &row[..width]);
            let rows = YuvRows {
                luma: [upper, lower],
                chroma: ChromaRow::Interleaved(chroma),
            };
            let mut pair = dst.part(Rect::new(x, y, width as i32, 2));
            let (upper, lower) = pair.data_mut().split_at_mut(pitch);
            kernel::from_yuv(rows, [&mut upper[..width * 4], lower], matrix);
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
    use crate::pixel::Size;
    use crate::pixel::testing::{Canvas, points, rng, wild_rect};

    /// Blue, green and red, by the equations of BT.601, BT.709 and BT.2020.
    fn exact([y, u, v]: [u8; 3], encoding: ColorEncoding, range: ColorRange) -> [f64; 3] {
        let (kr, kb) = match encoding {
            ColorEncoding::Bt601 => (0.299, 0.114),
            ColorEncoding::Bt709 => (0.2126, 0.0722),
            ColorEncoding::Bt2020 => (0.2627, 0.0593),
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
            let encoding = [
                ColorEncoding::Bt601,
                ColorEncoding::Bt709,
                ColorEncoding::Bt2020,
            ][round / 8 % 3];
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
            let layout = if interleaved {
                BufferLayout::new(size, BufferFormat::Nv12)
            } else {
                BufferLayout::new(size, BufferFormat::Yuv420).plane(2, 0, v.1)
            };
            let layout = layout.plane(0, 0, y.1).plane(1, 0, u.1);
            let (layout, planes) = (layout.color(encoding, range), [y.0, u.0, v.0]);
            let area = match round % 3 {
                0 => size.rect(),
                1 => Rect::new(rng.i32(0..50), rng.i32(0..4), rng.i32(1..99), rng.i32(1..9)),
                _ => wild_rect(&mut rng, 12),
            };
            let before = Canvas::random(&mut rng, size, Format::Argb8888);
            let mut dst = before.clone();
            let workers = &mut Workers::default();
            convert(&layout, planes, &mut dst.pixels_mut(), area, workers);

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
    fn p010_is_converted_as_its_samples_rounded_to_8_bits() {
        let (mut rng, size) = (rng(), Size::new(1100, 4));
        let deep = Vec::from_iter((0..1100 * 6).map(|_| rng.u16(..1024)));
        let wide = Vec::from_iter(deep.iter().flat_map(|it| (it << 6).to_le_bytes()));
        let narrow = Vec::from_iter(deep.iter().map(|it| ((it + 2) / 4).min(255) as u8));
        let before = Canvas::random(&mut rng, size, Format::Xrgb8888);
        for area in [size.rect(), Rect::new(3, 2, 700, 1)] {
            let [ten, eight] = [(BufferFormat::P010, &wide), (BufferFormat::Nv12, &narrow)].map(
                |(format, bytes)| {
                    let (layout, mut dst) = (BufferLayout::new(size, format), before.clone());
                    assert_eq!(layout.check(|_| bytes.len()), Ok(()));
                    let planes = [bytes, &bytes[layout.offsets[1]..], &[]];
                    convert(
                        &layout,
                        planes,
                        &mut dst.pixels_mut(),
                        area,
                        &mut Workers::default(),
                    );
                    dst
                },
            );
            assert!(ten == eight && ten != before);
        }
    }

    #[test]
    fn odd_sides_and_short_planes_are_refused() {
        let fits = |width, height, y: (usize, usize), uv: (usize, usize)| {
            let layout = BufferLayout::new(Size::new(width, height), BufferFormat::Nv12);
            let layout = layout.plane(0, 0, y.1).plane(1, 0, uv.1);
            layout.check(|plane| [y.0, uv.0][plane]).is_ok()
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
