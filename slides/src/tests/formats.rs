//! Each format, whole and in the states that a copier leaves it in.

use std::{fs, io::Cursor, os::unix::fs::FileExt};

use image::{DynamicImage, ImageFormat, RgbImage};

use super::files::{KINDS, Kind, PLENTY, decode_bytes, encode, mean_error, ramps, rgb_of, run};
use crate::{
    arrival::Unfinished,
    decode::{Budget, decode},
};

#[test]
fn every_format_gives_its_colours_and_orientation() {
    for kind in KINDS {
        for (stored, meant) in [(6, 6), (0, 1), (9, 1)] {
            let photo = decode_bytes(&encode(kind, stored, |_| 0xc8_6420)).unwrap();
            assert_eq!(
                (photo.width, photo.height, photo.orientation),
                (64, 48, meant),
                "{kind:?}"
            );
            let close = |pixel: &[u8]| {
                pixel
                    .iter()
                    .zip([0xc8, 0x64, 0x20])
                    .all(|(a, b)| a.abs_diff(b) <= 2)
            };
            assert!(photo.samples.chunks(photo.channels).all(close), "{kind:?}");
        }
    }
}

#[test]
fn grey_and_cmyk_jpegs_become_rgb() {
    use jpeg_encoder::ColorType::{Cmyk, CmykAsYcck, Luma};
    let cases = [
        (Luma, &[90][..], [90; 3]),
        (Cmyk, &[0, 255, 255, 0], [255, 0, 0]),
        (CmykAsYcck, &[255, 0, 255, 0], [0, 255, 0]),
    ];
    for (colours, stored, rgb) in cases {
        let mut file = Vec::new();
        jpeg_encoder::Encoder::new(&mut file, 100)
            .encode(&stored.repeat(256), 16, 16, colours)
            .unwrap();
        let photo = decode_bytes(&file).unwrap();
        let close = |pixel: &[u8]| pixel.iter().zip(rgb).all(|(a, b)| a.abs_diff(b) <= 3);
        assert!(
            photo.samples.chunks(3).all(close),
            "{colours:?}: {:?}",
            &photo.samples[..6]
        );
    }
}

#[test]
fn a_half_copied_file_is_refused() {
    for kind in KINDS {
        let file = encode(kind, 1, |index| index.wrapping_mul(0x9e37_79b9));
        // An ordinary JPEG is whole without its end marker.
        let needed = file.len() - if matches!(kind, Kind::Jpeg) { 4 } else { 1 };
        for length in (0..needed).step_by(97).chain([needed]) {
            assert!(
                decode_bytes(&file[..length]).is_err(),
                "{kind:?} cut at {length}"
            );
        }
        // Some tools set the length first and fill it in afterwards.
        let mut reserved = file.clone();
        reserved[file.len() / 2..].fill(0);
        assert!(decode_bytes(&reserved).is_err(), "{kind:?} half zeros");
        assert!(
            decode_bytes(&[&file[..], b"a phone's trailer"].concat()).is_ok(),
            "{kind:?}"
        );
    }
}

#[test]
fn a_jpeg_whose_end_marker_is_replaced_by_a_trailer_is_whole() {
    let file = encode(Kind::Jpeg, 1, ramps);
    let (whole, scans) = (decode_bytes(&file).unwrap(), &file[..file.len() - 2]);
    for trailer in [&b""[..], b"\0\0\x01\x02SEFT", b"SEFH\xff\x12\0\0\0\0"] {
        assert!(decode_bytes(&[scans, trailer].concat()).unwrap().samples == whole.samples);
    }
}

#[test]
fn a_tiff_with_a_palette_gives_its_colours() {
    for (bits, is_little) in [(8, true), (8, false), (4, true), (1, false)] {
        let short = |it: u16| {
            if is_little {
                it.to_le_bytes()
            } else {
                it.to_be_bytes()
            }
        };
        let long = |it: u32| {
            if is_little {
                it.to_le_bytes()
            } else {
                it.to_be_bytes()
            }
        };
        let (count, pitch) = (1_u32 << bits, 64 * bits / 8);
        let index = |at: u32| (at * 7 + at / 64) % count;
        let colour = |index: u32| (255 - index) << 16 | (index * 5 % 256) << 8 | 0x40;
        let (palette_at, pixels_at) = (8 + 2 + 8 * 12 + 4, 110 + 6 * count);
        let mut file = [
            if is_little { b"II*\0" } else { b"MM\0*" },
            &long(8)[..],
            &short(8),
        ]
        .concat();
        for (tag, length, value) in [
            (256, 0, 64),
            (257, 0, 48),
            (258, 0, bits),
            (262, 0, 3),
            (273, 0, pixels_at),
            (278, 0, 48),
            (279, 0, pitch * 48),
            (320, 3 * count, palette_at),
        ] {
            let value = if length == 0 {
                [short(value as u16), [0; 2]].concat()
            } else {
                long(value).into()
            };
            file.extend([&short(tag)[..], &short(3), &long(length.max(1)), &value].concat());
        }
        file.extend(long(0));
        file.extend([16, 8, 0].iter().flat_map(|shift| {
            (0..count).flat_map(move |it| short((colour(it) >> shift & 0xff) as u16 * 257))
        }));
        let packed = |byte: u32| {
            (0..8 / bits).fold(0, |sum, it| sum << bits | index(byte * 8 / bits + it)) as u8
        };
        file.extend((0..pitch * 48).map(packed));
        assert_eq!(
            mean_error(
                &decode_bytes(&file).unwrap(),
                &rgb_of(|at| colour(index(at)))
            ),
            0.0,
            "{bits}"
        );
    }
}

#[test]
fn an_oversized_picture_is_refused_by_its_header() {
    let mut png = Vec::new();
    png::Encoder::new(&mut png, 20_000, 20_000)
        .write_header()
        .unwrap()
        .write_chunk(png::chunk::IDAT, &[0])
        .unwrap();
    let mut jpeg = encode(Kind::Jpeg, 1, |_| 0);
    let frame = jpeg
        .windows(2)
        .position(|marker| marker == [0xff, 0xc0])
        .unwrap();
    jpeg[frame + 5..frame + 9].fill(0xf0);
    let mut webp = encode(Kind::Webp, 1, |_| 0);
    webp[24..30].copy_from_slice(&[0, 0x3f, 0, 0, 0x3f, 0]);
    for file in [png, jpeg, webp] {
        let error = decode_bytes(&file).err().unwrap().to_string();
        assert!(
            error.contains("over the limit of 120 megapixels"),
            "{error}"
        );
    }
}

fn saved(image: &DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

#[test]
fn gif_bmp_and_tiff_give_their_colours() {
    // Few enough colours for a palette.
    let rgb = rgb_of(|index| ramps(index) & 0xe0_e0c0 | 0x01_0101);
    let image = DynamicImage::from(RgbImage::from_raw(64, 48, rgb.clone()).unwrap());
    for (image, format) in [
        (&image, ImageFormat::Gif),
        (&image, ImageFormat::Bmp),
        (&image, ImageFormat::Tiff),
        (&image.to_rgb16().into(), ImageFormat::Tiff),
    ] {
        let file = saved(image, format);
        assert_eq!(
            mean_error(&decode_bytes(&file).unwrap(), &rgb),
            0.0,
            "{format:?}"
        );
        assert!(decode_bytes(&file[..file.len() / 2]).is_err(), "{format:?}");
    }
}

#[test]
fn heic_and_avif_give_their_colours() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.png"), encode(Kind::Png, 1, ramps)).unwrap();
    for flags in ["", "--avif"] {
        run(
            folder.path(),
            &format!("heif-enc --quality 95 {flags} -o out in.png"),
        );
        let file = fs::read(folder.path().join("out")).unwrap();
        let error = mean_error(&decode_bytes(&file).unwrap(), &rgb_of(ramps));
        assert!(error < 3.0, "{flags}: {error}");
        assert!(decode_bytes(&file[..file.len() - 20]).is_err(), "{flags}");
    }
}

#[test]
fn every_arrangement_of_scans_gives_the_same_picture() {
    let folder = tempfile::tempdir().unwrap();
    let ppm = [b"P6 64 48 255\n".to_vec(), rgb_of(ramps)].concat();
    fs::write(folder.path().join("in.ppm"), ppm).unwrap();
    let progressive = "0:0-0,0,0; 1:0-0,0,0; 2:0-0,0,0; 0:1-63,0,0; 1:1-63,0,0; 2:1-63,0,0;";
    for scans in ["0,1,2;", "0; 1; 2;", "0; 1,2;", "0,1; 2;", progressive] {
        fs::write(folder.path().join("scans"), scans).unwrap();
        for sampling in ["1x1", "2x1", "2x2"] {
            let command = format!("cjpeg -quality 95 -sample {sampling} -scans scans in.ppm >out");
            run(folder.path(), &command);
            let photo = decode(&folder.path().join("out"), PLENTY).unwrap();
            let error = mean_error(&photo, &rgb_of(ramps));
            assert!(error < 2.0, "{scans} at {sampling}: {error}");
        }
    }
}

#[test]
fn in_too_little_memory_a_jpeg_is_reduced_and_others_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let screen = scanout::Size::new(16, 12);
    for kind in KINDS {
        fs::write(&file, encode(kind, 6, |_| 0xc8_6420)).unwrap();
        let decoded = decode(
            file.path(),
            Budget {
                bytes: 2000,
                screen,
                ..PLENTY
            },
        );
        if let Kind::Jpeg = kind {
            let photo = decoded.unwrap();
            assert_eq!((photo.width, photo.height, photo.orientation), (16, 12, 6));
            assert!(mean_error(&photo, &[0xc8, 0x64, 0x20].repeat(16 * 12)) < 2.0);
        } else {
            let error = decoded.err().unwrap().to_string();
            assert!(error.contains("not enough memory for 64x48"), "{error}");
        }
    }
}

#[test]
fn a_file_with_its_length_but_not_all_its_bytes_waits() {
    let mut random = fastrand::Rng::with_seed(4);
    let noise = RgbImage::from_fn(160, 120, |_, _| [(); 3].map(|()| random.u8(1..)).into());
    let (mut jpeg, mut webp) = (Vec::new(), Vec::new());
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 100);
    encoder
        .encode(&noise, 160, 120, jpeg_encoder::ColorType::Rgb)
        .unwrap();
    let encoder = image_webp::WebPEncoder::new(&mut webp);
    encoder
        .encode(&noise, 160, 120, image_webp::ColorType::Rgb8)
        .unwrap();
    let others = [ImageFormat::Gif, ImageFormat::Bmp, ImageFormat::Tiff];
    let others = others.map(|format| saved(&noise.clone().into(), format));
    for (index, whole) in others.into_iter().chain([jpeg, webp]).enumerate() {
        for gap in [8192..whole.len(), 8192..12288] {
            // The missing part is either written as zeros, as on FAT, or left as a hole.
            for is_sparse in [false, true] {
                let file = tempfile::NamedTempFile::new().unwrap();
                let write =
                    |bytes: &[u8], at| file.as_file().write_all_at(bytes, at as u64).unwrap();
                file.as_file().set_len(whole.len() as u64).unwrap();
                write(&whole[..gap.start], 0);
                write(&whole[gap.end..], gap.end);
                if !is_sparse {
                    write(&vec![0; gap.len()], gap.start);
                }
                let error = decode(file.path(), PLENTY).err().expect("it is refused");
                let waits = error.is::<Unfinished>() || error.to_string().contains("incomplete");
                assert!(waits, "file {index} without {gap:?}: {error}");
                write(&whole, 0);
                assert_eq!(decode(file.path(), PLENTY).unwrap().width, 160);
            }
        }
    }
}
