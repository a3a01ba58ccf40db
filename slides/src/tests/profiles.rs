//! Pictures with colour profiles, against Little CMS's rendering of them.

use std::{fs, io::Cursor};

use image::{ImageEncoder, codecs::tiff::TiffEncoder};
use jpeg_encoder::ColorType;
use moxcms::ColorProfile;

use super::files::{decode_bytes, mean_error, ramps, rgb_of, run};

/// The samples converted to sRGB by Little CMS's `transicc`.
fn rendered(icc: &[u8], samples: &[u8], channels: usize) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    // transicc takes CMYK values in per cent.
    let scale = if channels == 4 { 100.0 / 255.0 } else { 1.0 };
    let numbers = samples
        .iter()
        .map(|&it| format!("{}\n", f64::from(it) * scale));
    fs::write(folder.path().join("in"), String::from_iter(numbers)).unwrap();
    fs::write(folder.path().join("icc"), icc).unwrap();
    run(folder.path(), "transicc -n -t0 -i icc -o '*sRGB' <in >out");
    let text = fs::read_to_string(folder.path().join("out")).unwrap();
    let numbers = text
        .split_whitespace()
        .map(|word| word.parse::<f64>().unwrap());
    numbers
        .map(|it| it.round() as u8)
        .take(samples.len() / channels * 3)
        .collect()
}

fn jpeg(icc: &[u8], samples: &[u8], colours: ColorType) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 100);
    encoder.add_icc_profile(icc).unwrap();
    encoder.encode(samples, 64, 48, colours).unwrap();
    file
}

fn png(icc: &[u8], samples: &[u8], colours: png::ColorType) -> Vec<u8> {
    let (mut file, mut info) = (Vec::new(), png::Info::with_size(64, 48));
    (info.color_type, info.icc_profile) = (colours, Some(icc.into()));
    let encoder = png::Encoder::with_info(&mut file, info).unwrap();
    encoder
        .write_header()
        .unwrap()
        .write_image_data(samples)
        .unwrap();
    file
}

#[track_caller]
fn assert_close(what: &str, file: &[u8], expected: &[u8]) {
    let error = mean_error(&decode_bytes(file).unwrap(), expected);
    println!("{what}: mean error {error:.2}");
    assert!(error < 3.0, "{what}: {error}");
}

#[test]
fn rgb_profiles_are_applied_in_every_format() {
    let (rgb, folder) = (rgb_of(ramps), tempfile::tempdir().unwrap());
    for (name, profile) in [
        ("Display P3", ColorProfile::new_display_p3()),
        ("Adobe RGB", ColorProfile::new_adobe_rgb()),
        ("ProPhoto", ColorProfile::new_pro_photo_rgb()),
    ] {
        let icc = profile.encode().unwrap();
        let expected = rendered(&icc, &rgb, 3);
        let ignored = decode_bytes(&jpeg(b"damaged", &rgb, ColorType::Rgb)).unwrap();
        assert!(mean_error(&ignored, &rgb) < 1.0 && mean_error(&ignored, &expected) > 4.0);

        let (mut webp, mut tiff) = (Vec::new(), Cursor::new(Vec::new()));
        let mut encoder = image_webp::WebPEncoder::new(&mut webp);
        encoder.set_icc_profile(icc.clone());
        encoder
            .encode(&rgb, 64, 48, image_webp::ColorType::Rgb8)
            .unwrap();
        let mut encoder = TiffEncoder::new(&mut tiff);
        encoder.set_icc_profile(icc.clone()).unwrap();
        encoder
            .write_image(&rgb, 64, 48, image::ExtendedColorType::Rgb8)
            .unwrap();
        let rgba = Vec::from_iter(rgb.chunks(3).flat_map(|it| [it[0], it[1], it[2], 255]));
        fs::write(
            folder.path().join("in.jpg"),
            jpeg(&icc, &rgb, ColorType::Rgb),
        )
        .unwrap();
        run(folder.path(), "heif-enc --quality 95 -o out in.jpg");
        for (format, file) in [
            ("JPEG", jpeg(&icc, &rgb, ColorType::Rgb)),
            ("PNG", png(&icc, &rgba, png::ColorType::Rgba)),
            ("WebP", webp),
            ("TIFF", tiff.into_inner()),
            ("HEIC", fs::read(folder.path().join("out")).unwrap()),
        ] {
            assert_close(&format!("{name} in {format}"), &file, &expected);
        }
    }
}

#[test]
fn a_profile_may_be_named_instead_of_embedded() {
    let (rgb, folder) = (rgb_of(ramps), tempfile::tempdir().unwrap());
    let expected = rendered(&ColorProfile::new_display_p3().encode().unwrap(), &rgb, 3);
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 64, 48);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().unwrap();
    writer
        .write_chunk(png::chunk::cICP, &[12, 13, 0, 1])
        .unwrap();
    writer.write_image_data(&rgb).unwrap();
    drop(writer);
    assert_close("code points in PNG", &file, &expected);

    fs::write(folder.path().join("in.png"), file).unwrap();
    run(folder.path(), "heif-enc --avif --quality 95 -o out in.png");
    let mut file = fs::read(folder.path().join("out")).unwrap();
    let points = file.windows(4).position(|name| name == b"nclx").unwrap() + 4;
    file[points..points + 4].copy_from_slice(&[0, 12, 0, 13]);
    assert_close("code points in AVIF", &file, &expected);

    // Three directories of one entry each: the first, EXIF's, and that of interoperability.
    let entry = |tag: u16, kind: u8, count: u8, value: [u8; 4]| {
        [
            &[0, 1][..],
            &tag.to_be_bytes(),
            &[0, kind, 0, 0, 0, count],
            &value,
            &[0; 4],
        ]
        .concat()
    };
    let exif = [
        b"Exif\0\0MM\0*\0\0\0\x08".to_vec(),
        entry(0x8769, 4, 1, [0, 0, 0, 26]),
        entry(0xa005, 4, 1, [0, 0, 0, 44]),
        entry(1, 2, 4, *b"R03\0"),
    ];
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 100);
    encoder.add_app_segment(1, &exif.concat()).unwrap();
    encoder.encode(&rgb, 64, 48, ColorType::Rgb).unwrap();
    let expected = rendered(&ColorProfile::new_adobe_rgb().encode().unwrap(), &rgb, 3);
    assert_close("a camera's Adobe RGB", &file, &expected);
}

#[test]
fn a_grey_profile_is_applied() {
    let grey = Vec::from_iter((0..64 * 48).map(|index| (index % 64 * 4) as u8));
    let icc = ColorProfile::new_gray_with_gamma(1.0).encode().unwrap();
    let expected = rendered(&icc, &grey, 1);
    assert_close("grey JPEG", &jpeg(&icc, &grey, ColorType::Luma), &expected);
    assert_close(
        "grey PNG",
        &png(&icc, &grey, png::ColorType::Grayscale),
        &expected,
    );
}

#[test]
fn a_press_profile_is_applied_to_inks() {
    // From the package libgs-common.
    let icc = fs::read("/usr/share/color/icc/ghostscript/default_cmyk.icc").unwrap();
    let rgb = rgb_of(ramps);
    let inks = Vec::from_iter(
        rgb.chunks(3)
            .flat_map(|it| [it[0], it[1], it[2], it[1] / 3]),
    );
    let expected = rendered(&icc, &inks, 4);
    assert_close("CMYK", &jpeg(&icc, &inks, ColorType::Cmyk), &expected);
    assert_close("YCCK", &jpeg(&icc, &inks, ColorType::CmykAsYcck), &expected);
}
