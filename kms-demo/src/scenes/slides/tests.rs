//! Real files in a real folder, with the show's clock in the test's hands.

use std::{fs, path::Path, time::Instant};

use super::{decode::decode, *};
use crate::scenes::checks::{Paper, moment};

const SCREEN: Size = Size::new(64, 48);
const HOLD: Duration = Duration::from_secs(1000);
const FADE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
enum Kind {
    Png,
    Jpeg,
    ProgressiveJpeg,
    Webp,
}

const KINDS: [Kind; 4] = [Kind::Png, Kind::Jpeg, Kind::ProgressiveJpeg, Kind::Webp];

/// A 64x48 picture.
fn encode(kind: Kind, orientation: u8, colour: impl Fn(u32) -> u32) -> Vec<u8> {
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

fn decode_bytes(bytes: &[u8]) -> Result<decode::Photo> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    decode(file.path())
}

fn put(folder: &Path, name: &str, colour: u32) {
    fs::write(folder.join(name), encode(Kind::Png, 1, |_| colour)).unwrap();
}

struct Show {
    paper: Paper<Slides>,
    now: Moment,
}

impl Show {
    fn new(folder: &Path, fade: Duration) -> Self {
        Self {
            paper: Paper::new(Slides::new(folder.into(), HOLD, fade).unwrap(), SCREEN),
            now: moment(),
        }
    }

    fn wait_until(&mut self, what: &str, done: impl Fn(&Paper<Slides>) -> bool) {
        let start = Instant::now();
        while !done(&self.paper) {
            assert!(start.elapsed().as_secs() < 60, "never saw {what}");
            if self.paper.scene.advance(self.now.elapsed) == Progress::Changed {
                self.paper.draw(&self.now);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn wait_for(&mut self, colour: u32) {
        self.wait_until(&format!("{colour:06x}"), |paper| {
            paper.pixel(0, 0) == colour
        });
    }

    /// The colour of the next picture.
    fn turn(&mut self) -> u32 {
        let before = self.paper.pixel(0, 0);
        self.now.elapsed += HOLD;
        self.wait_until("another picture", |paper| paper.pixel(0, 0) != before);
        self.paper.pixel(0, 0)
    }
}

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
        for length in (0..file.len()).step_by(97).chain([file.len() - 1]) {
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

#[test]
fn pictures_come_in_order_and_bad_files_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    for (name, colour) in [
        ("Slide10.PNG", 3),
        ("slide2.jpg", 2),
        ("SLIDE1.png", 1),
        ("._slide3.png", 9),
        ("slide4.png.part", 9),
    ] {
        put(folder.path(), name, colour);
    }
    fs::write(folder.path().join("slide5.png"), "not a picture").unwrap();
    fs::create_dir(folder.path().join("slide6.png")).unwrap();
    std::os::unix::fs::symlink("nowhere", folder.path().join("slide7.png")).unwrap();
    let mut show = Show::new(folder.path(), Duration::ZERO);
    show.wait_for(1);
    assert_eq!(
        [show.turn(), show.turn(), show.turn(), show.turn()],
        [2, 3, 1, 2]
    );
}

#[test]
fn the_show_follows_the_folder() {
    let parent = tempfile::tempdir().unwrap();
    let folder = &parent.path().join("stick");
    let mut show = Show::new(folder, Duration::ZERO);
    show.wait_for(PAGE);
    assert!(
        show.paper.pixels.iter().any(|&pixel| pixel != PAGE),
        "the notice has no text"
    );

    fs::create_dir(folder).unwrap();
    fs::write(folder.join("b.png"), b"\x89PNG").unwrap();
    put(folder, "c.png", 1);
    show.wait_for(1);
    put(folder, "b.png", 2);
    assert_eq!(show.turn(), 2, "the copy has finished");
    // The clock stands still from here on: none of these waits for the picture's time to end.
    fs::remove_file(folder.join("b.png")).unwrap();
    show.wait_for(1);
    put(folder, "c.png", 3);
    show.wait_for(3);
    fs::remove_file(folder.join("c.png")).unwrap();
    show.wait_for(PAGE);
}

#[test]
fn pictures_cross_fade_and_then_rest() {
    let folder = tempfile::tempdir().unwrap();
    put(folder.path(), "1.png", 0xff_0000);
    put(folder.path(), "2.png", 0x00_00ff);
    let mut show = Show::new(folder.path(), FADE);
    show.wait_for(0xff_0000);
    show.now.elapsed += HOLD + FADE;
    show.wait_until("the fade", |paper| paper.scene.fading.is_some());
    for colour in [0x80_007e, 0x00_00ff] {
        show.now.elapsed += FADE / 2;
        show.wait_for(colour);
    }
    assert_eq!(show.paper.scene.advance(show.now.elapsed), Progress::Still);
}

#[test]
fn a_new_screen_size_shows_the_same_picture() {
    let folder = tempfile::tempdir().unwrap();
    (1..=3).for_each(|colour| put(folder.path(), &format!("{colour}.png"), colour));
    let mut show = Show::new(folder.path(), Duration::ZERO);
    show.wait_for(1);
    assert_eq!(show.turn(), 2);
    show.paper = Paper::new(show.paper.scene, Size::new(128, 96));
    show.wait_for(2);
    assert_eq!((show.paper.pixel(127, 95), show.turn()), (2, 3));
}
