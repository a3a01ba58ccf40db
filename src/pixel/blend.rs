//! Blending translucent pictures over an opaque picture.

use super::kernel::{self, Blend};
use super::{Format, MemoryKind, Pixels, PixelsMut, Rect, Size};

/// The blend kernel takes only ARGB8888 and XRGB8888. Other formats are converted first, this many
/// pixels at a time.
const RUN: usize = 512;

/// Blends `src` over `dst`. The alpha of `src` is premultiplied, and a source without alpha is
/// opaque. `opacity` multiplies the source by `opacity / 255`. `dst` must be XRGB8888 and have the
/// size of `src`. It is read as well as written.
///
/// At full opacity each channel is the exact result, rounded. Otherwise the error is at most 1.
pub fn blend_over(src: Pixels, dst: &mut PixelsMut, opacity: u8) {
    assert_eq!((src.size(), Format::Xrgb8888), (dst.size(), dst.format()));
    if opacity == 0 {
        return;
    }
    let blend = Blend {
        opaque: !src.format().has_alpha(),
        opacity,
    };
    let Size { width, height } = src.size();
    if matches!(src.format(), Format::Argb8888 | Format::Xrgb8888) {
        for y in 0..height {
            kernel::blend_row(src.row(y), dst.row_mut(y), blend);
        }
        return;
    }
    let mut room = [0; RUN * 4];
    for y in 0..height as i32 {
        for x in (0..width as i32).step_by(RUN) {
            let run = Rect::new(x, y, RUN as i32, 1);
            let (src, mut dst) = (src.part(run), dst.part(run));
            let mut above = PixelsMut::new(&mut room, src.size(), RUN * 4, Format::Argb8888)
                .expect("a run fits");
            kernel::convert(src, &mut above, MemoryKind::Cached);
            kernel::blend_row(above.as_pixels().row(0), dst.row_mut(0), blend);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, points, rng};

    #[test]
    fn every_format_blends_within_one_of_the_exact_result() {
        let mut rng = rng();
        for (round, from) in Format::ALL.into_iter().cycle().take(8 * 40).enumerate() {
            let size = Size::new(rng.u32(1..2 * RUN as u32 + 40), 2);
            let opacity = [255, 0, rng.u8(..), rng.u8(..), 254][round % 5];
            let src = Canvas::random(&mut rng, size, from);
            let before = Canvas::random(&mut rng, size, Format::Xrgb8888);
            let mut dst = before.clone();
            blend_over(src.pixels(), &mut dst.pixels_mut(), opacity);
            for (x, y) in points(size) {
                let above = src.colour_for(Format::Argb8888, x, y);
                let above = above.map(|c| f64::from(c) * f64::from(opacity) / 255.0);
                let (below, found) = (before.colour(x, y), dst.colour(x, y));
                let allowed = if matches!(opacity, 0 | 255) { 0.5 } else { 1.0 };
                for c in 0..3 {
                    let exact = above[c] + f64::from(below[c]) * (1.0 - above[3] / 255.0);
                    let error = (exact.min(255.0) - f64::from(found[c])).abs();
                    assert!(error <= allowed, "{from} at {opacity}: {error}");
                }
            }
            assert!(dst == before.painted(|x, y| Some(dst.colour(x, y))));
        }
    }
}
