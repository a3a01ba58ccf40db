//! Drawing translucent pictures over others.

use super::kernel::{self, Blend};
use super::{Format, Pixels, PixelsMut, Rect, Size, Target};

/// The most pixels that are converted at once, for formats that the kernel does not take.
const RUN: usize = 512;

/// Draws `src`, whose alpha is premultiplied, over `dst`, which has the same size and is read.
/// A source without alpha is opaque. `opacity` multiplies the source, in 255ths.
///
/// At full opacity each channel is the nearest to the exact result, and otherwise within one of it.
pub fn blend_over(src: Pixels, dst: &mut PixelsMut, opacity: u8) {
    assert_eq!(src.size(), dst.size());
    if opacity == 0 {
        return;
    }
    let blend = Blend {
        opaque: !src.format().has_alpha(),
        opacity,
    };
    let Size { width, height } = src.size();
    let working = working_format(dst.format());
    if is_ordered_like(src.format(), working) && is_ordered_like(dst.format(), working) {
        for y in 0..height {
            kernel::blend_row(src.row(y), dst.row_mut(y), blend);
        }
        return;
    }
    let [mut above, mut below] = [[0; RUN * 4]; 2];
    for y in 0..height as i32 {
        for x in (0..width as i32).step_by(RUN) {
            let run = Rect::new(x, y, RUN as i32, 1);
            let (src, mut dst) = (src.part(run), dst.part(run));
            let above = converted(src, working, &mut above);
            let mut below = converted(dst.as_pixels(), working, &mut below);
            kernel::blend_row(above.row(0), below.row_mut(0), blend);
            kernel::convert(below.as_pixels(), &mut dst, Target::Cached);
        }
    }
}

/// The format in which to blend over `dst`: its own, if that has four bytes with alpha's last.
fn working_format(dst: Format) -> Format {
    if dst.bytes_per_pixel() == 4 && dst.channel_bytes()[3] == 3 {
        dst
    } else {
        Format::Xrgb8888
    }
}

fn is_ordered_like(format: Format, working: Format) -> bool {
    format.bytes_per_pixel() == 4 && format.channel_bytes() == working.channel_bytes()
}

fn converted<'a>(run: Pixels, format: Format, room: &'a mut [u8; RUN * 4]) -> PixelsMut<'a> {
    let mut copy = PixelsMut::new(room, run.size(), RUN * 4, format).expect("a run fits");
    kernel::convert(run, &mut copy, Target::Cached);
    copy
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, format_pairs, points, rng};

    #[test]
    fn every_pair_of_formats_blends_within_one_of_the_exact_result() {
        let mut rng = rng();
        for (round, (from, to)) in format_pairs().cycle().take(64 * 5).enumerate() {
            let size = Size::new(rng.u32(1..2 * RUN as u32 + 40), 2);
            let opacity = [255, 0, rng.u8(..), rng.u8(..), 254][round % 5];
            let src = Canvas::random(&mut rng, size, from);
            let before = Canvas::random(&mut rng, size, to);
            let mut dst = before.clone();
            blend_over(src.pixels(), &mut dst.pixels_mut(), opacity);
            for (x, y) in points(size) {
                let above = src.colour_for(Format::Argb8888, x, y);
                let above = above.map(|c| f64::from(c) * f64::from(opacity) / 255.0);
                let (below, found) = (before.colour(x, y), dst.colour(x, y));
                let allowed = match (to, opacity) {
                    (Format::Rgb565, _) => 8.0,
                    (_, 0 | 255) => 0.5,
                    _ => 1.0,
                };
                for c in 0..if to.has_alpha() { 4 } else { 3 } {
                    let exact = above[c] + f64::from(below[c]) * (1.0 - above[3] / 255.0);
                    let error = (exact.min(255.0) - f64::from(found[c])).abs();
                    assert!(error <= allowed, "{from} over {to} at {opacity}: {error}");
                }
            }
            assert!(dst == before.painted(|x, y| Some(dst.colour(x, y))));
        }
    }
}
