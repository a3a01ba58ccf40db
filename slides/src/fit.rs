//! Turns a photo upright and scales it to the screen, with no second copy at the photo's size.

use kms_scene::draw::filled;
use scanout::Size;

use super::decode::Photo;

/// The weights of one result add up to this.
const ONE: u32 = 1 << 16;

/// The run of source samples that make one result.
struct Taps {
    first: usize,
    weights: Vec<u32>,
}

/// A triangle filter: bilinear when enlarging, and an average of everything covered when shrinking.
fn taps(from: usize, to: usize, index: usize) -> Taps {
    let ratio = from as f64 / to as f64;
    let (centre, reach) = ((index as f64 + 0.5) * ratio, ratio.max(1.0));
    let span =
        (centre - reach + 0.5).max(0.0) as usize..((centre + reach + 0.5) as usize).min(from);
    let height = |at: usize| (1.0 - (at as f64 + 0.5 - centre).abs() / reach).max(0.0);
    let total: f64 = span.clone().map(height).sum();
    // Rounding the running sum makes the weights add up exactly, so flat colours stay as they are.
    let (mut sum, mut given) = (0.0, 0);
    let weights = span.clone().map(|at| {
        sum += height(at);
        let due = (sum / total * f64::from(ONE)).round() as u32;
        due - std::mem::replace(&mut given, due)
    });
    Taps {
        first: span.start,
        weights: weights.collect(),
    }
}

/// The grey on which the photo can be read: black, unless much of the photo is transparent and
/// much of the rest is dark.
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

/// The whole screen's pixels: the photo as large as fits, centred on its background. `None` if
/// memory runs out.
pub fn fit(mut photo: Photo, screen: Size) -> Option<Vec<u32>> {
    let (channels, background) = (photo.channels, u32::from(background(&photo)));
    if channels.is_multiple_of(2) {
        for pixel in photo.samples.chunks_exact_mut(channels) {
            let (colour, alpha) = pixel.split_at_mut(channels - 1);
            let alpha = u32::from(alpha[0]);
            let below = background * (255 - alpha) + 127;
            for value in colour {
                *value = ((u32::from(*value) * alpha + below) / 255) as u8;
            }
        }
    }
    // EXIF 2.3, Orientation: 5 to 8 store columns as rows.
    let transposed = photo.orientation > 4;
    let (mirror_x, mirror_y) = (
        matches!(photo.orientation, 2 | 3 | 7 | 8),
        matches!(photo.orientation, 3 | 4 | 6 | 7),
    );
    let (stride, lines) = (screen.width as usize, screen.height as usize);
    // The room and the steps on the screen, along the photo's own axes.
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

    let columns: Vec<Taps> = (0..width).map(|x| taps(photo.width, width, x)).collect();
    let mut line = vec![0_u32; photo.width * channels];
    let mut pixels = filled(screen, background * 0x01_0101)?;
    for y in 0..height {
        let rows = taps(photo.height, height, y);
        line.fill(ONE / 2);
        for (weight, row) in rows
            .weights
            .iter()
            .zip(photo.samples.chunks_exact(line.len()).skip(rows.first))
        {
            line.iter_mut()
                .zip(row)
                .for_each(|(sum, &value)| *sum += weight * u32::from(value));
        }
        let start = place(y, height, room_y, mirror_y) * step_y;
        for (x, Taps { first, weights }) in columns.iter().enumerate() {
            let channel = |channel: usize| {
                let values = line[first * channels + channel..].iter().step_by(channels);
                (weights
                    .iter()
                    .zip(values)
                    .map(|(weight, value)| weight * (value / ONE))
                    .sum::<u32>()
                    + ONE / 2)
                    / ONE
            };
            pixels[start + place(x, width, room_x, mirror_x) * step_x] = if channels < 3 {
                channel(0) * 0x01_0101
            } else {
                channel(0) << 16 | channel(1) << 8 | channel(2)
            };
        }
    }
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
