//! Turns a photo upright and scales it to the screen, with no second copy at the photo's size.

use fast_image_resize::{
    FilterType, PixelTrait, ResizeAlg, ResizeOptions, Resizer,
    images::{TypedImage, TypedImageRef},
    pixels::{U8, U8x3},
};
use kms_scene::draw::filled;
use scanout::Size;

use super::decode::Photo;

/// The photo is scaled this many rows of the result at a time. The resizer's working buffer has the
/// photo's width and the height of what it is asked for, and it aborts if it cannot allocate that.
/// For a 50-megapixel photo on a 1080p screen, a band needs 0.4 MB and the whole picture 27 MB.
const BAND: usize = 16;

/// Scales `photo`, whose pixels are of type `P`, to `width` by `height`. Calls `take_row` with the
/// number and the samples of each scaled row.
fn scale<P: PixelTrait>(
    photo: &Photo,
    (width, height): (usize, usize),
    take_row: &mut dyn FnMut(usize, &[u8]),
) {
    let source =
        TypedImageRef::<P>::from_buffer(photo.width as u32, photo.height as u32, &photo.samples)
            .expect("a photo has the samples for its size");
    // When shrinking, this filter widens to average all the pixels that it covers.
    let filter = ResizeAlg::Convolution(FilterType::Bilinear);
    let options = ResizeOptions::new().resize_alg(filter);
    let source_y = |y: usize| y as f64 * photo.height as f64 / height as f64;
    let (mut resizer, pitch) = (Resizer::new(), width * photo.channels);
    let mut samples = vec![0; pitch * BAND];
    for top in (0..height).step_by(BAND) {
        crate::child::report_progress();
        let rows = BAND.min(height - top);
        let (start, end) = (source_y(top), source_y(top + rows));
        let options = options.crop(0.0, start, photo.width as f64, end - start);
        let mut band = TypedImage::<P>::from_buffer(width as u32, rows as u32, &mut samples)
            .expect("the buffer holds a whole band");
        (resizer.resize_typed(&source, &mut band, &options)).expect("a band lies within the photo");
        for (y, row) in (top..top + rows).zip(samples.chunks_exact(pitch)) {
            take_row(y, row);
        }
    }
}

/// The grey level of the photo's background. It is black, unless much of the photo is transparent
/// and much of the rest is dark. The background is then white, or mid-grey if the photo has light
/// parts too.
fn background(photo: &Photo) -> u8 {
    if !photo.channels.is_multiple_of(2) {
        return 0;
    }
    let (mut visible, mut dark, mut light) = (0, 0, 0);
    for pixel in photo.samples.chunks_exact(photo.channels) {
        let (luma, alpha) = match *pixel {
            [r, g, b, alpha] => (
                (54 * u32::from(r) + 183 * u32::from(g) + 19 * u32::from(b)) / 256,
                alpha,
            ),
            _ => (pixel[0].into(), pixel[1]),
        };
        let alpha = u64::from(alpha);
        visible += alpha;
        dark += if luma < 72 { alpha } else { 0 };
        light += if luma > 208 { alpha } else { 0 };
    }
    let whole = 255 * (photo.samples.len() / photo.channels) as u64;
    match (
        visible > whole / 10 * 9 || dark <= visible / 5,
        light > visible / 10,
    ) {
        (true, _) => 0,
        (false, true) => 0x90,
        (false, false) => 0xff,
    }
}

/// Blends a photo that has alpha over the grey level `background`, and removes the alpha in place.
fn flatten(photo: &mut Photo, background: u32) {
    let (colours, pixels) = (photo.channels - 1, photo.width * photo.height);
    for pixel in 0..pixels {
        let (from, to) = (pixel * photo.channels, pixel * colours);
        let alpha = u32::from(photo.samples[from + colours]);
        for colour in 0..colours {
            let above = u32::from(photo.samples[from + colour]) * alpha;
            photo.samples[to + colour] = ((above + background * (255 - alpha) + 127) / 255) as u8;
        }
    }
    photo.samples.truncate(pixels * colours);
    photo.channels = colours;
}

/// Returns the whole screen's pixels: the photo, as large as fits, centred on its background.
/// `None` if memory runs out.
pub fn fit(mut photo: Photo, screen: Size) -> Option<Vec<u32>> {
    let background = u32::from(background(&photo));
    if photo.channels.is_multiple_of(2) {
        flatten(&mut photo, background);
    }
    // EXIF 2.3, Orientation: 5 to 8 store columns as rows.
    let transposed = photo.orientation > 4;
    let (mirror_x, mirror_y) = (
        matches!(photo.orientation, 2 | 3 | 7 | 8),
        matches!(photo.orientation, 3 | 4 | 6 | 7),
    );
    let (stride, lines) = (screen.width as usize, screen.height as usize);
    // Along each of the photo's own axes: the screen's length, and the step through `pixels`.
    let ((room_x, room_y), (step_x, step_y)) = if transposed {
        ((lines, stride), (stride, 1))
    } else {
        ((stride, lines), (1, stride))
    };
    let zoom = (room_x as f64 / photo.width as f64).min(room_y as f64 / photo.height as f64);
    let scaled = |length: usize| ((length as f64 * zoom).round() as usize).max(1);
    let (width, height) = (scaled(photo.width), scaled(photo.height));
    let place = |index, length, room: usize, mirror| {
        (room - length) / 2 + if mirror { length - 1 - index } else { index }
    };

    let mut pixels = filled(screen, background * 0x01_0101)?;
    // Each pixel type adds about a megabyte of code, so there are only these two.
    let scale = match photo.channels {
        1 => scale::<U8>,
        _ => scale::<U8x3>,
    };
    scale(&photo, (width, height), &mut |y, row| {
        let start = place(y, height, room_y, mirror_y) * step_y;
        for (x, pixel) in row.chunks_exact(photo.channels).enumerate() {
            pixels[start + place(x, width, room_x, mirror_x) * step_x] = match *pixel {
                [r, g, b] => u32::from_be_bytes([0, r, g, b]),
                _ => u32::from(pixel[0]) * 0x01_0101,
            };
        }
    });
    Some(pixels)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(photo: Photo, screen: Size) -> Vec<u32> {
        super::fit(photo, screen).unwrap()
    }

    fn grey(width: usize, height: usize, samples: Vec<u8>, orientation: u32) -> Photo {
        Photo {
            width,
            height,
            channels: 1,
            samples,
            orientation,
        }
    }

    #[test]
    fn every_orientation_comes_out_upright() {
        // How a camera stores the picture 1 2 3 / 4 5 6.
        let stored = [
            [1, 2, 3, 4, 5, 6],
            [3, 2, 1, 6, 5, 4],
            [6, 5, 4, 3, 2, 1],
            [4, 5, 6, 1, 2, 3],
            [1, 4, 2, 5, 3, 6],
            [3, 6, 2, 5, 1, 4],
            [6, 3, 5, 2, 4, 1],
            [4, 1, 5, 2, 6, 3],
        ];
        for (orientation, samples) in (1..).zip(stored) {
            let (width, height) = if orientation > 4 { (2, 3) } else { (3, 2) };
            let shown = fit(
                grey(width, height, samples.to_vec(), orientation),
                Size::new(5, 2),
            );
            assert_eq!(
                shown,
                [0, 1, 2, 3, 0, 0, 4, 5, 6, 0].map(|level| level * 0x01_0101),
                "{orientation}"
            );
        }
    }

    #[test]
    fn any_shape_touches_two_edges_and_keeps_its_colour() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let mut side = || 1 + (random.usize(0..400) >> random.u32(0..8));
            let (width, height, screen) = (side(), side(), Size::new(side() as u32, side() as u32));
            let shown = fit(
                grey(width, height, vec![255; width * height], random.u32(1..=8)),
                screen,
            );
            assert!(shown.iter().all(|&pixel| pixel == 0 || pixel == 0xff_ffff));
            let stride = screen.width as usize;
            let full_row = shown.chunks(stride).any(|row| !row.contains(&0));
            assert!(
                full_row
                    || (0..stride)
                        .any(|x| shown[x..].iter().step_by(stride).all(|&pixel| pixel != 0))
            );
        }
    }

    #[test]
    fn a_ramp_has_no_seams_between_bands() {
        for height in [37, 100, 256, 701] {
            let ramp = (0..=255).flat_map(|level| [level; 256]).collect();
            let shown = fit(grey(256, 256, ramp, 1), Size::new(height, height));
            // The filter is cut short at the photo's edges.
            for y in 2..height - 2 {
                let exact = (f64::from(y) + 0.5) * 256.0 / f64::from(height) - 0.5;
                let found = f64::from(shown[(y * height) as usize] & 0xff);
                assert!((found - exact).abs() < 0.7, "row {y} of {height}: {found}");
            }
        }
    }

    #[test]
    fn fine_detail_averages_out() {
        let stripes = (0..900 * 900)
            .map(|index| if index % 2 == 0 { 255 } else { 0 })
            .collect();
        let shown = fit(grey(900, 900, stripes, 1), Size::new(70, 70));
        assert!(
            shown
                .iter()
                .all(|pixel| (118..=137).contains(&(pixel & 0xff)))
        );
    }

    #[test]
    fn transparent_pixels_lie_on_black() {
        let photo = Photo {
            channels: 4,
            ..grey(2, 1, vec![255, 255, 255, 0, 200, 100, 0, 128], 1)
        };
        assert_eq!(fit(photo, Size::new(2, 1)), [0, 0x64_3200]);
    }

    #[test]
    fn dark_marks_on_transparency_get_a_background_that_shows_them() {
        let (black, white, clear) = ([0, 255], [255, 255], [0, 0]);
        let shown = |parts: &[([u8; 2], usize)]| {
            let samples = parts.iter().flat_map(|(pixel, count)| pixel.repeat(*count));
            let photo = Photo {
                channels: 2,
                ..grey(100, 1, samples.collect(), 1)
            };
            let shown = fit(photo, Size::new(100, 3));
            // Beside the photo, its first pixel, and its last.
            [shown[0], shown[100], shown[199]].map(|pixel| pixel & 0xff)
        };
        assert_eq!(shown(&[(black, 5), (clear, 95)]), [255, 0, 255]);
        assert_eq!(
            shown(&[(black, 5), (white, 5), (clear, 90)]),
            [0x90, 0, 0x90]
        );
        assert_eq!(shown(&[(white, 5), (clear, 95)]), [0, 255, 0]);
        // A night scene with rounded corners.
        assert_eq!(shown(&[(black, 98), (clear, 2)]), [0, 0, 0]);
    }
}
