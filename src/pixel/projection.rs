//! How a source picture maps to a destination: transformed, placed and perhaps scaled.

use super::scale::{Axis, scale};
use super::turn::{source_of, turn};
use super::{MemoryKind, Pixels, PixelsMut, Rect, Rotation, Size, Transform, fill_black};

/// The mapping from a source picture to a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Projection {
    src: Size,
    dst: Size,
    transform: Transform,
    /// Where the transformed source lies in the destination. It may reach past the edges.
    picture: Rect,
}

impl Projection {
    /// Centres the turned source without scaling. The source is cropped or gets a border.
    pub fn centred(src: Size, dst: Size, rotation: Rotation) -> Projection {
        Projection::onto(src, dst, rotation, dst.rect().centre(rotation.apply(src)))
    }

    /// Centres the turned source, scaled to the largest size that fits with its aspect ratio kept.
    pub fn fitted(src: Size, dst: Size, rotation: Rotation) -> Projection {
        Projection::onto(src, dst, rotation, dst.rect().fit(rotation.apply(src)))
    }

    /// Applies `transform` to the source, and stretches the result to `picture`, which is in the
    /// destination's pixels and may reach past its edges.
    ///
    /// For a layer, `src` is the size of the crop before any transform, and `transform` is
    /// `layer_transform.then(output_rotation)`. `picture` is the layer's destination turned by the
    /// output's rotation alone. [`Projection::map_rect`] then maps damage that is relative to the
    /// crop, and [`Sheet::new`](super::Sheet::new) takes the crop in the frame's own pixels.
    pub fn onto(
        src: Size,
        dst: Size,
        transform: impl Into<Transform>,
        picture: Rect,
    ) -> Projection {
        Projection {
            src,
            dst,
            transform: transform.into(),
            picture,
        }
    }

    /// Whether the source fills the destination with every pixel in its own place.
    #[inline]
    pub fn is_identity(&self) -> bool {
        self.transform == Transform::Upright
            && self.src == self.dst
            && self.picture == self.dst.rect()
    }

    /// Where the source lies in the destination.
    #[inline]
    pub(super) fn picture(&self) -> Rect {
        self.picture
    }

    /// The part of `src` that is shown at `area` of the destination; `None` if the projection
    /// transforms or scales.
    pub(super) fn unchanged<'a>(&self, src: Pixels<'a>, area: Rect) -> Option<Pixels<'a>> {
        (self.transform == Transform::Upright && self.src == self.picture.size())
            .then(|| src.part(area.moved(-self.picture.x, -self.picture.y)))
    }

    /// Maps damage: the part of the destination that changes when `rect` of the source changes.
    pub fn map_rect(&self, rect: Rect) -> Rect {
        let rect = rect.intersect(self.src.rect());
        if rect.is_empty() || self.is_identity() {
            return rect;
        }
        let mut rect = self.transform.apply_to_rect(rect, self.src);
        if let Some((across, down)) = self.axes() {
            (rect.x, rect.width) = across.affected(rect.x, rect.width);
            (rect.y, rect.height) = down.affected(rect.y, rect.height);
        }
        rect.moved(self.picture.x, self.picture.y)
            .intersect(self.dst.rect())
    }

    /// Where a point of the destination is in the source. Whole numbers are pixels' corners, so the
    /// middle of the first pixel is (0.5, 0.5). Points outside the picture are not clamped.
    pub fn unmap_point(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let (zoom_x, zoom_y) = self.zoom();
        let turned = (
            (x - f64::from(self.picture.x)) / zoom_x,
            (y - f64::from(self.picture.y)) / zoom_y,
        );
        self.transform
            .inverse()
            .apply_to_point(turned, self.transform.apply(self.src))
    }

    /// Writes every pixel of `dst_area`: the source where it lies, converted to the destination's
    /// format, and black around it. A source of the wrong size is centred instead.
    pub fn draw(&self, src: Pixels, dst: &mut PixelsMut, dst_area: Rect, memory: MemoryKind) {
        if src.size() != self.src {
            let picture = self.dst.rect().centre(self.transform.apply(src.size()));
            return Projection::onto(src.size(), self.dst, self.transform, picture)
                .draw(src, dst, dst_area, memory);
        }
        let area = dst_area.intersect(dst.size().rect());
        let shown = area.intersect(self.picture);
        if shown.is_empty() {
            return fill_black(dst, area);
        }
        if shown != area {
            for border in area.around(shown) {
                fill_black(dst, border);
            }
        }
        self.draw_part(src, shown, &mut dst.part(shown), memory);
    }

    /// Draws the part of the destination at `area` into `dst`, which has the size of `area`. `area`
    /// must lie within [`Projection::picture`].
    #[inline]
    pub(super) fn draw_part(
        &self,
        src: Pixels,
        area: Rect,
        dst: &mut PixelsMut,
        memory: MemoryKind,
    ) {
        let part = area.moved(-self.picture.x, -self.picture.y);
        match self.axes() {
            Some(axes) => scale(src, self.transform, axes, (part.x, part.y), dst, memory),
            None => turn(
                source_of(src, self.transform, part),
                dst,
                self.transform,
                memory,
            ),
        }
    }

    /// The horizontal and vertical filters, if the picture is scaled.
    fn axes(&self) -> Option<(Axis, Axis)> {
        let (from, to) = (self.transform.apply(self.src).rect(), self.picture);
        ((from.width, from.height) != (to.width, to.height)).then(|| {
            (
                Axis::new(from.width, to.width),
                Axis::new(from.height, to.height),
            )
        })
    }

    fn zoom(&self) -> (f64, f64) {
        let from = self.transform.apply(self.src).rect();
        let ratio = |new: i32, old: i32| f64::from(new.max(1)) / f64::from(old.max(1));
        (
            ratio(self.picture.width, from.width),
            ratio(self.picture.height, from.height),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{
        Canvas, ROTATIONS, format_pairs, points, rng, some_memory_kind, some_size, wild_rect,
    };
    use crate::pixel::{Format, Image};

    fn greys(width: u32, levels: &[u8]) -> Image {
        let size = Size::new(width, levels.len() as u32 / width);
        Image::from_bytes(
            levels.iter().flat_map(|&v| [v; 3]).collect(),
            size,
            Format::Rgb888,
        )
        .unwrap()
    }

    fn drawn(projection: Projection, src: &Image) -> Vec<u8> {
        let mut dst = Image::new(projection.dst, Format::Xrgb8888).unwrap();
        dst.bytes_mut().fill(99);
        projection.draw(
            src.pixels(),
            &mut dst.pixels_mut(),
            projection.dst.rect(),
            MemoryKind::Cached,
        );
        dst.bytes().iter().copied().step_by(4).collect()
    }

    #[test]
    fn rotations_are_clockwise() {
        let src = greys(3, &[1, 2, 3, 4, 5, 6]);
        let expected = [
            [1, 2, 3, 4, 5, 6],
            [4, 1, 5, 2, 6, 3],
            [6, 5, 4, 3, 2, 1],
            [3, 6, 2, 5, 1, 4],
        ];
        for (rotation, expected) in ROTATIONS.into_iter().zip(expected) {
            let projection = Projection::centred(src.size(), rotation.apply(src.size()), rotation);
            assert_eq!(drawn(projection, &src), expected);
            assert_eq!(projection.is_identity(), rotation == Rotation::Upright);
        }
    }

    #[test]
    fn enlarging_interpolates_and_shrinking_averages() {
        let fitted = |src: &Image, width, height| {
            drawn(
                Projection::fitted(src.size(), Size::new(width, height), Rotation::Upright),
                src,
            )
        };
        let rows = [[0; 4], [40, 80, 160, 200], [40, 80, 160, 200], [0; 4]];
        assert_eq!(fitted(&greys(2, &[40, 200]), 4, 4), rows.concat());
        assert_eq!(
            fitted(
                &greys(8, &[0, 0, 0, 200, 255, 255, 255, 255].repeat(4)),
                2,
                1
            ),
            [50, 255]
        );
    }

    #[test]
    fn a_centred_picture_is_drawn_where_its_points_map() {
        let mut rng = rng();
        for (round, (from, to)) in format_pairs().cycle().take(512).enumerate() {
            let longest = if round % 61 == 0 { 400 } else { 40 };
            let sizes = [some_size(&mut rng, longest), some_size(&mut rng, longest)];
            let projection = Projection::centred(sizes[0], sizes[1], ROTATIONS[round / 128]);
            let src = Canvas::random(&mut rng, sizes[0], from);
            let mut dst = Canvas::random(&mut rng, sizes[1], to);
            let area = if rng.bool() {
                sizes[1].rect()
            } else {
                wild_rect(&mut rng, 30)
            };
            let black = [0, 0, 0, if to.has_alpha() { 255 } else { 0 }];
            let expected = dst.painted(|x, y| {
                let middle = (f64::from(x) + 0.5, f64::from(y) + 0.5);
                let source = projection.unmap_point(middle);
                let (u, v) = (source.0.floor() as i32, source.1.floor() as i32);
                let inside = sizes[0].rect().contains(u, v);
                area.contains(x, y).then(|| {
                    if inside {
                        src.colour_for(to, u, v)
                    } else {
                        black
                    }
                })
            });
            projection.draw(
                src.pixels(),
                &mut dst.pixels_mut(),
                area,
                some_memory_kind(&mut rng),
            );
            assert!(dst == expected, "{from} to {to}, {projection:?}, {area:?}");
        }
    }

    #[test]
    fn redrawing_the_mapped_rectangle_equals_redrawing_everything() {
        let mut rng = rng();
        for (round, (from, to)) in format_pairs().cycle().take(512).enumerate() {
            let mut sizes = [some_size(&mut rng, 40), some_size(&mut rng, 40)];
            if round % 7 == 0 {
                sizes[rng.usize(..2)].width *= 40;
            }
            let place = [Projection::fitted, Projection::fitted, Projection::centred][round % 3];
            let projection = place(sizes[0], sizes[1], ROTATIONS[rng.usize(..4)]);
            let old = Canvas::random(&mut rng, sizes[0], from);
            let damage = wild_rect(&mut rng, 30);
            let new =
                old.painted(|x, y| damage.contains(x, y).then(|| old.colour(x, y).map(|c| !c)));
            let mut patched = Canvas::random(&mut rng, sizes[1], to);
            let mut redrawn = patched.clone();
            projection.draw(
                old.pixels(),
                &mut patched.pixels_mut(),
                sizes[1].rect(),
                MemoryKind::Cached,
            );
            projection.draw(
                new.pixels(),
                &mut patched.pixels_mut(),
                projection.map_rect(damage),
                MemoryKind::Scanout,
            );
            projection.draw(
                new.pixels(),
                &mut redrawn.pixels_mut(),
                sizes[1].rect(),
                MemoryKind::Cached,
            );
            assert!(
                patched == redrawn,
                "{from} to {to}, {projection:?}, {damage:?}"
            );
        }
    }

    #[test]
    fn scaling_keeps_a_flat_colour_at_any_ratio() {
        for (from, to) in [(1, 1300), (1300, 1), (1366, 1920), (1920, 800), (3840, 100)] {
            let src = greys(from, &vec![255; from as usize * 2]);
            let projection = Projection::fitted(src.size(), Size::new(to, 3), Rotation::Upright);
            let expected = points(projection.dst)
                .map(|(x, y)| 255 * u8::from(projection.picture.contains(x, y)));
            assert_eq!(
                drawn(projection, &src),
                expected.collect::<Vec<_>>(),
                "{from} to {to}"
            );
        }
    }

    #[test]
    fn extreme_sizes_do_not_overflow() {
        let sides = [0, 1, 1080, i32::MAX as u32, u32::MAX];
        let sizes = || {
            sides
                .into_iter()
                .flat_map(|width| sides.map(|height| Size::new(width, height)))
        };
        let mut rng = rng();
        for (src, dst) in sizes().flat_map(|src| sizes().map(move |dst| (src, dst))) {
            for place in [Projection::centred, Projection::fitted] {
                let projection = place(src, dst, ROTATIONS[rng.usize(..4)]);
                let mapped = projection.map_rect(wild_rect(&mut rng, 2000));
                assert_eq!(mapped.intersect(dst.rect()), mapped);
                assert!(projection.unmap_point((1.0, 1.0)).0.is_finite());
            }
        }
    }
}
