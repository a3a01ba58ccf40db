//! Drawing a translucent sprite, for the software cursor.

use super::{Pixels, PixelsMut, Rect};

/// Draws `sprite`, whose alpha is premultiplied, over `dst` with its top left corner at `at`.
/// Only pixels within `clip` change.
pub fn blend(sprite: Pixels, at: (i32, i32), dst: &mut PixelsMut, clip: Rect) {
    let area = sprite
        .size()
        .rect()
        .moved(at.0, at.1)
        .intersect(clip)
        .intersect(dst.size().rect());
    if area.is_empty() {
        return;
    }
    let sprite = sprite.part(area.moved(-at.0, -at.1));
    let mut dst = dst.part(area);
    let (from, to) = (sprite.format(), dst.format());
    for y in 0..dst.size().height {
        let above = sprite.row(y).chunks_exact(from.bytes_per_pixel());
        for (above, below) in above.zip(dst.row_mut(y).chunks_exact_mut(to.bytes_per_pixel())) {
            let mut colour = from.read(above);
            if !from.has_alpha() {
                colour[3] = 255;
            }
            if colour == [0; 4] {
                continue;
            }
            let clear = u32::from(255 - colour[3]);
            if clear > 0 {
                for (channel, old) in colour.iter_mut().zip(to.read(below)) {
                    *channel = channel.saturating_add(((u32::from(old) * clear + 127) / 255) as u8);
                }
            }
            to.write(colour, below);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, format_pairs, rng, wild_rect};
    use crate::pixel::{Format, Size};

    #[test]
    fn a_sprite_goes_over_the_picture_within_the_clip() {
        let mut rng = rng();
        for (_, format) in format_pairs().cycle().take(600) {
            let sprite = Canvas::random(&mut rng, Size::new(9, 7), Format::Argb8888);
            let mut dst = Canvas::random(&mut rng, Size::new(14, 12), format);
            let Rect {
                x: left, y: top, ..
            } = wild_rect(&mut rng, 12);
            let clip = wild_rect(&mut rng, 12);
            let expected = dst.painted(|x, y| {
                (clip.contains(x, y) && Rect::new(left, top, 9, 7).contains(x, y)).then(|| {
                    let above = sprite.colour(x - left, y - top).map(f64::from);
                    let below = dst.colour(x, y).map(f64::from);
                    [0, 1, 2, 3]
                        .map(|c| (above[c] + below[c] * (1.0 - above[3] / 255.0)).round() as u8)
                })
            });
            blend(sprite.pixels(), (left, top), &mut dst.pixels_mut(), clip);
            assert!(dst == expected, "{format} at {left}, {top}");
        }
    }
}
