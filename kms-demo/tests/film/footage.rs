//! A film whose every pixel is known, and a check of the screen against the film.

use std::{fs, process::Command};

use vkms_ci::Picture;

pub const FOLDER: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/footage");
/// GStreamer's list of plug-ins. The host makes the list, because that takes minutes in a guest.
pub const REGISTRY: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/footage/.registry");
pub const WIDTH: u32 = 640;
pub const HEIGHT: u32 = 480;
/// The film is narrow because an emulated vkms converts YUV very slowly. At this size the film
/// needs no scaling.
const FILM_WIDTH: u32 = 64;
const LEFT: u32 = (WIDTH - FILM_WIDTH) / 2;
const FRAMES: u32 = 8;
/// The first row of the caption's band.
const BAND: u32 = HEIGHT - 37;
/// How much of the film shows through the band.
const THROUGH_BAND: f64 = 95.0 / 255.0;

/// A pixel's Y, U and V: ramps of luma, and columns of chroma that move with each frame.
fn samples(frame: u32, x: u32, y: u32) -> [u8; 3] {
    let column = (x / 8 + frame) % FRAMES;
    [70 + y / 4, 100 + 8 * column, 150 - 6 * column].map(|it| it as u8)
}

/// Converts YUV to RGB by the equations of BT.709, with limited range.
fn colour([y, u, v]: [u8; 3]) -> [f64; 3] {
    let y = (f64::from(y) - 16.0) * 255.0 / 219.0;
    let [u, v] = [u, v].map(|it| (f64::from(it) - 128.0) * 255.0 / 224.0);
    [y + 1.5748 * v, y - 0.1873 * u - 0.4681 * v, y + 1.8556 * u].map(|it| it.clamp(0.0, 255.0))
}

/// Writes the film, uncompressed, at two frames a second.
pub fn make() {
    let mut raw = Vec::new();
    for frame in 0..FRAMES {
        for (plane, step) in [(0, 1), (1, 2), (2, 2)] {
            for y in (0..HEIGHT).step_by(step) {
                raw.extend(
                    (0..FILM_WIDTH)
                        .step_by(step)
                        .map(|x| samples(frame, x, y)[plane]),
                );
            }
        }
    }
    fs::create_dir_all(FOLDER).unwrap();
    fs::write(format!("{FOLDER}/.raw"), raw).unwrap();
    let pipeline = format!(
        "-q filesrc location=.raw ! rawvideoparse width={FILM_WIDTH} height={HEIGHT} format=i420 \
         framerate=2/1 colorimetry=bt709 ! matroskamux ! filesink location=film.mkv"
    );
    let mut launch = Command::new("gst-launch-1.0");
    launch.args(pipeline.split_whitespace()).current_dir(FOLDER);
    assert!(
        launch
            .env("GST_REGISTRY", REGISTRY)
            .status()
            .unwrap()
            .success()
    );
}

/// The number of the frame that the screen shows. `None` unless the screen shows one whole frame,
/// darkened under a band with white letters.
pub fn frame_under_caption(shown: &Picture) -> Option<u32> {
    if (shown.width(), shown.height()) != (WIDTH, HEIGHT) {
        return None;
    }
    let fits = |frame, x: u32, y| {
        if !(LEFT..LEFT + FILM_WIDTH).contains(&x) {
            return shown.pixel(x, y) == [0; 3];
        }
        let share = if y < BAND { 1.0 } else { THROUGH_BAND };
        let pairs = colour(samples(frame, x - LEFT, y))
            .into_iter()
            .zip(shown.pixel(x, y));
        pairs
            .map(|(exact, found)| (exact * share - f64::from(found)).abs())
            .all(|it| it <= 2.5)
    };
    let frame = (0..FRAMES).find(|&frame| fits(frame, LEFT, 0))?;
    let pixels = |rows: std::ops::Range<u32>| rows.flat_map(|y| (0..WIDTH).map(move |x| (x, y)));
    let lettering = BAND + 8..HEIGHT - 4;
    let mut plain = pixels(0..lettering.start).chain(pixels(lettering.end..HEIGHT));
    let white = pixels(lettering.clone()).filter(|&(x, y)| shown.pixel(x, y) == [255; 3]);
    let between = pixels(lettering).filter(|&(x, y)| fits(frame, x, y));
    let is_whole =
        white.count() > 500 && between.count() > 5000 && plain.all(|(x, y)| fits(frame, x, y));
    is_whole.then_some(frame)
}
