//! Compares the kernels of every instruction set that this CPU has with the scalar kernels, at odd
//! widths, pitches and alignments. The bytes around the rows are compared too.

use super::*;
use crate::pixel::Size;
use crate::pixel::testing::{Canvas, format_pairs, rng, some_size, transforms};

const STORES: [Stores; 2] = [Stores::Cached, Stores::Streamed];

fn levels() -> impl Iterator<Item = (usize, &'static Kernels)> {
    LEVELS
        .iter()
        .enumerate()
        .filter(|(_, level)| (level.available)())
}

fn assert_converts_like_scalar(src: &Canvas, dst: &Canvas) {
    let mut expected = dst.clone();
    scalar::convert(src.pixels(), &mut expected.pixels_mut());
    for ((index, level), stores) in levels().flat_map(|level| STORES.map(|stores| (level, stores)))
    {
        let mut dst = dst.clone();
        // SAFETY: the level is available, and the callers give pictures of one size.
        unsafe { (level.convert)(src.pixels(), &mut dst.pixels_mut(), stores) };
        assert!(
            dst == expected,
            "level {index}, {stores:?}: {:?} to {:?}",
            src.pixels(),
            dst.pixels()
        );
    }
}

#[test]
fn vector_kernels_are_in_use() {
    let has_vectors = cfg!(any(
        target_arch = "x86_64",
        target_arch = "aarch64",
        target_arch = "arm"
    ));
    assert_eq!(levels().count() > 1, has_vectors);
}

#[test]
fn scalar_conversion_moves_each_channel_to_its_place() {
    let mut rng = rng();
    for (from, to) in format_pairs() {
        let src = Canvas::random(&mut rng, Size::new(41, 3), from);
        let mut dst = Canvas::random(&mut rng, Size::new(41, 3), to);
        let expected = dst.painted(|x, y| Some(src.colour_for(to, x, y)));
        scalar::convert(src.pixels(), &mut dst.pixels_mut());
        assert!(dst == expected, "{from} to {to}");
    }
}

#[test]
fn every_level_converts_like_scalar() {
    let mut rng = rng();
    for (from, to) in format_pairs() {
        for width in (0..=130).chain([255, 256, 257, 1366]) {
            let size = Size::new(width, rng.u32(..5));
            assert_converts_like_scalar(
                &Canvas::random(&mut rng, size, from),
                &Canvas::random(&mut rng, size, to),
            );
        }
    }
}

#[test]
fn every_level_widens_all_rgb565_colours_like_scalar() {
    let (mut rng, size) = (rng(), Size::new(256, 256));
    let colour = |x, y| Some(Format::Rgb565.read(&[x as u8, y as u8]));
    let src = Canvas::random(&mut rng, size, Format::Rgb565).painted(colour);
    assert_converts_like_scalar(&src, &Canvas::random(&mut rng, size, Format::Xrgb8888));
}

#[test]
fn every_level_rotates_like_scalar() {
    let mut rng = rng();
    for round in 0..2400 {
        let format = [Format::Xrgb8888, Format::Rgb565, Format::Rgb888][round % 3];
        let transform = transforms()[round % 8];
        let mut size = some_size(&mut rng, if round % 25 == 0 { 300 } else { 70 });
        if rng.bool() {
            size.width = size.width.next_multiple_of(16);
        }
        let src = Canvas::random(&mut rng, transform.apply(size), format);
        let blank = Canvas::random(&mut rng, size, format);
        let mut expected = blank.clone();
        scalar::rotate(src.pixels(), &mut expected.pixels_mut(), transform);
        for ((index, level), stores) in
            levels().flat_map(|level| STORES.map(|stores| (level, stores)))
        {
            let mut dst = blank.clone();
            // SAFETY: the level is available, and `dst` has the format and turned size of `src`.
            unsafe { (level.rotate)(src.pixels(), &mut dst.pixels_mut(), transform, stores) };
            assert!(
                dst == expected,
                "level {index}, {stores:?}, {transform:?}: {:?}",
                dst.pixels()
            );
        }
    }
}

#[test]
fn every_level_blends_like_scalar() {
    let mut rng = rng();
    for round in 0..4000 {
        let blend = Blend {
            opaque: round % 5 == 0,
            opacity: [255, rng.u8(..), 254, 0][round % 4],
        };
        let (start, length) = (rng.usize(..32), rng.usize(..150) * 4);
        let [mut src, mut blank] = [[0; 640]; 2];
        rng.fill(&mut src);
        rng.fill(&mut blank);
        // Make some runs transparent or opaque. The random runs often hold colours above their
        // alpha.
        for run in src[start..].chunks_mut(rng.usize(1..50) * 4) {
            match rng.u8(..4) {
                0 => run.fill(0),
                1 => run.iter_mut().skip(3).step_by(4).for_each(|a| *a = 255),
                _ => {}
            }
        }
        let (src, mut expected) = (&src[start..][..length], blank);
        scalar::blend_row(src, &mut expected[start / 2..][..length], blend);
        for (index, level) in levels() {
            let mut dst = blank;
            // SAFETY: the level is available, and the rows have one length.
            unsafe { (level.blend_row)(src, &mut dst[start / 2..][..length], blend) };
            for padding in (start / 2 + 3..start / 2 + length).step_by(4) {
                dst[padding] = expected[padding];
            }
            assert!(dst == expected, "level {index}, {blend:?}, {length} bytes");
        }
    }
}

#[test]
fn every_level_converts_yuv_like_scalar() {
    let mut rng = rng();
    // BT.709 with limited range has the largest factors.
    let matrix = Matrix::new((0.2126, 0.0722), 16.0, (219.0, 224.0));
    for round in 0..2000 {
        let (mut bytes, width) = ([0; 900], rng.usize(..100) * 2);
        rng.fill(&mut bytes);
        let mut row = |length| &bytes[rng.usize(..700)..][..length];
        let (luma, half) = ([row(width), row(width)], width / 2);
        let chroma = match round % 2 {
            0 => yuv::ChromaRow::Interleaved(row(width)),
            _ => yuv::ChromaRow::Planar(row(half), row(half)),
        };
        let start = rng.usize(..32);
        let results = Vec::from_iter(levels().map(|(_, level)| {
            let mut dst = [bytes; 2];
            let rows = dst.each_mut().map(|row| &mut row[start..][..width * 4]);
            // SAFETY: the level is available, and the rows have one width.
            unsafe { (level.from_yuv)(YuvRows { luma, chroma }, rows, &matrix) };
            dst
        }));
        assert!(
            results.iter().all(|it| Some(it) == results.last()),
            "round {round}"
        );
    }
}

#[test]
fn every_level_finds_a_difference_wherever_it_is() {
    let mut rng = rng();
    let mut bytes = [0; 400];
    rng.fill(&mut bytes);
    for length in 0..300 {
        let a = &bytes[rng.usize(..64)..][..length];
        for first in 0..=length {
            let mut b = a.to_vec();
            let expected = (first < length).then(|| (first, rng.usize(first..length)));
            if let Some((first, last)) = expected {
                b[first] = a[first] ^ 1 << rng.u8(..8);
                b[last] = a[last] ^ 1 << rng.u8(..8);
            }
            assert_eq!(last_difference(a, &b), expected.map(|(_, last)| last));
            for (index, level) in levels() {
                // SAFETY: the level is available, and the slices have one length.
                let found = unsafe { (level.first_difference)(a, &b) };
                assert_eq!(
                    found,
                    expected.map(|(first, _)| first),
                    "level {index}, length {length}"
                );
            }
        }
    }
}

/// Up to `MOST_TAPS` weights that add up to `WEIGHT`.
fn some_weights(rng: &mut fastrand::Rng, round: usize) -> Vec<u16> {
    let cuts = (0..rng.usize(..=round % filter::MOST_TAPS)).map(|_| rng.u16(..filter::WEIGHT));
    let mut ends = Vec::from_iter(cuts.chain([0, filter::WEIGHT]));
    ends.sort();
    Vec::from_iter(ends.windows(2).map(|end| end[1] - end[0]))
}

/// The rounded average of bytes that lie `stride` apart.
fn average(bytes: &[u8], stride: usize, weights: &[u16]) -> u8 {
    let products = bytes.iter().step_by(stride).zip(weights);
    let sum: u32 = products
        .map(|(&byte, &weight)| u32::from(byte) * u32::from(weight))
        .sum();
    ((sum + 128) / 256) as u8
}

#[test]
fn every_level_mixes_rows_exactly() {
    let (mut rng, mut rows) = (rng(), Rows::default());
    for round in 0..400 {
        let (weights, length) = (some_weights(&mut rng, round), rng.usize(..90) * 4);
        let mut src = vec![0; length + (weights.len() - 1) * 7];
        rng.fill(&mut src);
        rows.clear();
        (weights.iter().enumerate()).for_each(|(index, &weight)| rows.add(index * 7, weight));
        let mut expected = [9; 400];
        (0..length).for_each(|at| expected[at] = average(&src[at..], 7, &weights));
        for (index, level) in levels() {
            let mut line = [9; 400];
            // SAFETY: the level is available, and the rows lie within `src`.
            unsafe { (level.mix_rows)(&src, rows.pairs(), &mut line[..length], rng.usize(..)) };
            assert!(
                line == expected,
                "level {index}, {weights:?}, {length} bytes"
            );
        }
    }
}

#[test]
fn every_level_mixes_columns_exactly() {
    let (mut rng, mut columns) = (rng(), Columns::new());
    for round in 0..400 {
        let (mut line, mut expected, mut first) = ([0; size_of::<Line>()], Vec::new(), 0);
        rng.fill(&mut line);
        columns.clear();
        for _ in 0..rng.usize(1..600) {
            let weights = some_weights(&mut rng, round);
            // A pixel's sources mostly start near the previous pixel's, as in scaling, and
            // sometimes anywhere.
            first += rng.usize(..[2, 4, 999][round / 18 % 3]);
            first %= filter::RUN - weights.len() + 1;
            if !columns.add_pixel() {
                break;
            }
            (first..)
                .zip(&weights)
                .for_each(|(at, &weight)| columns.add_source(at, weight));
            expected
                .extend((0..4).map(|channel| average(&line[first * 4 + channel..], 4, &weights)));
        }
        for (index, level) in levels() {
            let mut dst = vec![9; columns.bytes() + 1];
            // SAFETY: the level is available, and `dst` has the bytes of `columns`.
            unsafe {
                (level.mix_columns)(&line, &columns, &mut dst[..columns.bytes()], rng.usize(..))
            };
            assert!(
                dst.starts_with(&expected) && dst.ends_with(&[9]),
                "level {index}, round {round}"
            );
        }
    }
}
