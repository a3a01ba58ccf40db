//! Copying and clearing rectangles.

use super::{MemoryKind, Pixels, PixelsMut, Rect, kernel};

/// Copies `area`, clamped to both pictures, to the same place in `dst`, converting its format.
/// A source without alpha gives opaque pixels.
#[inline]
pub fn blit(src: Pixels, dst: &mut PixelsMut, area: Rect, memory: MemoryKind) {
    let area = area
        .intersect(src.size().rect())
        .intersect(dst.size().rect());
    kernel::convert(src.part(area), &mut dst.part(area), memory);
}

/// Paints `area`, clamped to the picture, opaque black. It never reads `dst`.
pub fn fill_black(dst: &mut PixelsMut, area: Rect) {
    let mut dst = dst.part(area);
    let has_alpha = dst.format().has_alpha();
    for y in 0..dst.size().height {
        let row = dst.row_mut(y);
        if has_alpha {
            row.as_chunks_mut().0.fill([0, 0, 0, 255]);
        } else {
            row.fill(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{
        Canvas, format_pairs, rng, some_memory_kind, some_size, wild_rect,
    };

    #[test]
    fn blit_converts_the_clamped_area_and_touches_nothing_else() {
        let mut rng = rng();
        for (from, to) in format_pairs() {
            for _ in 0..20 {
                let sizes = [some_size(&mut rng, 70), some_size(&mut rng, 70)];
                let src = Canvas::random(&mut rng, sizes[0], from);
                let mut dst = Canvas::random(&mut rng, sizes[1], to);
                let area = wild_rect(&mut rng, 50);
                let expected = dst.painted(|x, y| {
                    let inside = area.contains(x, y) && sizes[0].rect().contains(x, y);
                    inside.then(|| src.colour_for(to, x, y))
                });
                blit(
                    src.pixels(),
                    &mut dst.pixels_mut(),
                    area,
                    some_memory_kind(&mut rng),
                );
                assert!(dst == expected, "{from} to {to}, {area:?}");
            }
        }
    }

    #[test]
    fn black_is_opaque_and_stays_in_its_area() {
        let mut rng = rng();
        for (_, format) in format_pairs() {
            let size = some_size(&mut rng, 30);
            let mut dst = Canvas::random(&mut rng, size, format);
            let area = wild_rect(&mut rng, 20);
            let black = [0, 0, 0, if format.has_alpha() { 255 } else { 0 }];
            let expected = dst.painted(|x, y| area.contains(x, y).then_some(black));
            fill_black(&mut dst.pixels_mut(), area);
            assert!(dst == expected, "{format}, {area:?}");
        }
    }
}
