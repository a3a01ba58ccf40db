//! Making picture files, and reading them back.

use std::{fs, path::Path, process::Command};

use anyhow::Result;
use scanout::Size;

use crate::decode::{Budget, Photo, decode};

pub const PLENTY: Budget = Budget {
    bytes: 1 << 30,
    limit: 1 << 30,
    screen: Size::new(64, 48),
};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Png,
    Jpeg,
    ProgressiveJpeg,
    Webp,
}

pub const KINDS: [Kind; 4] = [Kind::Png, Kind::Jpeg, Kind::ProgressiveJpeg, Kind::Webp];

/// A 64x48 picture.
pub fn encode(kind: Kind, orientation: u8, colour: impl Fn(u32) -> u32) -> Vec<u8> {
    let rgb: Vec<u8> = (0..64 * 48)
        .flat_map(|index| colour(index).to_be_bytes().into_iter().skip(1))
        .collect();
    let exif = [
        b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0".as_slice(),
        &[orientation],
        &[0; 6],
    ]
    .concat();
    let mut file = Vec::new();
    match kind {
        Kind::Png => {
            let mut encoder = png::Encoder::new(&mut file, 64, 48);
            encoder.set_color(png::ColorType::Rgb);
            let mut writer = encoder.write_header().unwrap();
            writer.write_chunk(png::chunk::eXIf, &exif).unwrap();
            writer.write_image_data(&rgb).unwrap();
        }
        Kind::Jpeg | Kind::ProgressiveJpeg => {
            let mut encoder = jpeg_encoder::Encoder::new(&mut file, 100);
            encoder.set_progressive(matches!(kind, Kind::ProgressiveJpeg));
            // A thumbnail's end marker must not pass for the picture's.
            encoder
                .add_app_segment(1, &[b"Exif\0\0".as_slice(), &exif, b"\xff\xd9"].concat())
                .unwrap();
            encoder
                .encode(&rgb, 64, 48, jpeg_encoder::ColorType::Rgb)
                .unwrap();
        }
        Kind::Webp => {
            let mut encoder = image_webp::WebPEncoder::new(&mut file);
            encoder.set_exif_metadata(exif);
            encoder
                .encode(&rgb, 64, 48, image_webp::ColorType::Rgb8)
                .unwrap();
        }
    }
    file
}

pub fn decode_bytes(bytes: &[u8]) -> Result<Photo> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    decode(file.path(), PLENTY)
}

/// Runs a shell command in `folder`.
pub fn run(folder: &Path, command: &str) {
    let mut shell = Command::new("sh");
    let output = shell
        .args(["-ec", command])
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{command}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
}

/// Smooth ramps of red, green and blue over a 64x48 picture.
pub fn ramps(index: u32) -> u32 {
    let (x, y) = (index % 64, index / 64);
    (40 + 3 * x) << 16 | (30 + 4 * y) << 8 | (220 - x - 2 * y)
}

pub fn rgb_of(colour: impl Fn(u32) -> u32) -> Vec<u8> {
    let pixels = (0..64 * 48).map(|index| colour(index).to_be_bytes());
    pixels.flat_map(|[_, r, g, b]| [r, g, b]).collect()
}

/// The mean difference between the photo's colours and `rgb`, in 255ths.
pub fn mean_error(photo: &Photo, rgb: &[u8]) -> f64 {
    assert_eq!(photo.width * photo.height * 3, rgb.len());
    let pixels = photo.samples.chunks(photo.channels);
    let found = pixels.flat_map(|it| {
        if it.len() < 3 {
            [it[0]; 3]
        } else {
            [it[0], it[1], it[2]]
        }
    });
    let sum: f64 = found.zip(rgb).map(|(a, &b)| f64::from(a.abs_diff(b))).sum();
    sum / rgb.len() as f64
}
