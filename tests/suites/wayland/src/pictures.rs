//! What the tests draw, and how they read a turned screen.

use vkms_ci::Picture;

/// An opaque picture in which a shift, a flip or another `number` shows.
pub fn pattern(number: u32) -> impl Fn(u32, u32) -> u32 + Copy {
    move |x, y| {
        u32::from_be_bytes([
            0xff,
            x as u8,
            y as u8,
            (number * 37 + x / 256 * 64 + y / 256 * 16) as u8,
        ])
    }
}

pub fn rgb(pixel: u32) -> [u8; 3] {
    let [_, red, green, blue] = pixel.to_be_bytes();
    [red, green, blue]
}

/// A screen as its viewer sees it, with SCANOUT_ROTATE at 0 or 90.
pub fn upright(shown: &Picture, degrees: u32) -> Picture {
    let (width, height) = (shown.width(), shown.height());
    match degrees {
        0 => shown.clone(),
        _ => Picture::from_fn(height, width, |x, y| shown.pixel(width - 1 - y, x)),
    }
}

/// The middle of the box around all pixels of `colour`. `None` if there are hardly any.
pub fn centre_of(shown: &Picture, colour: [u8; 3]) -> Option<(u32, u32)> {
    let all = (0..shown.height()).flat_map(|y| (0..shown.width()).map(move |x| (x, y)));
    let (xs, ys): (Vec<u32>, Vec<u32>) = all.filter(|&(x, y)| shown.pixel(x, y) == colour).unzip();
    let middle = |all: &[u32]| Some((all.iter().min()? + all.iter().max()?) / 2);
    middle(&xs).zip(middle(&ys)).filter(|_| xs.len() >= 100)
}
