//! The compositor against a model that works out one pixel at a time, in floating point.

use super::*;
use crate::pixel::testing::{Canvas, ROTATIONS, points, rng, some_memory_kind, transforms};
use crate::pixel::{BufferFormat, BufferLayout, Planar, Rotation, Transform};

/// Blue, green, red and alpha, by row and then by column.
type Grid = Vec<Vec<[f64; 4]>>;

fn grid(canvas: &Canvas, area: Rect) -> Grid {
    let pixel = |x, y| canvas.colour_for(Format::Argb8888, x, y).map(f64::from);
    let row = |y| (area.x..area.x + area.width).map(|x| pixel(x, y)).collect();
    (area.y..area.y + area.height).map(row).collect()
}

/// One clockwise quarter turn makes each column, read upwards, a row.
fn turned(grid: Grid, rotation: Rotation) -> Grid {
    (0..rotation.degrees() / 90).fold(grid, |grid, _| {
        let column = |x: usize| grid.iter().rev().map(|row| row[x]).collect();
        (0..grid[0].len()).map(column).collect()
    })
}

/// The source pixels under the box filter of scaled pixel `at`, each with its share.
fn taps(at: i32, source: usize, scaled: i32) -> impl Iterator<Item = (usize, f64)> {
    let step = source as f64 / f64::from(scaled);
    let width = step.max(1.0);
    let start = ((f64::from(at) + 0.5) * step - width / 2.0).clamp(0.0, source as f64 - width);
    (start as usize..source.min((start + width).ceil() as usize)).map(move |index| {
        let covered = (index as f64 + 1.0).min(start + width) - start.max(index as f64);
        (index, covered / width)
    })
}

/// One layer over an opaque background. Rectangles on the screen are as its viewer sees them.
#[derive(Debug)]
struct Scene {
    screen: Size,
    rotation: Rotation,
    transform: Transform,
    crop: Rect,
    destination: Rect,
    clip: Rect,
    opacity: Option<u8>,
}

impl Scene {
    fn model(&self, background: &Canvas, frame: &Canvas) -> Grid {
        let mut picture = grid(frame, self.crop);
        if self.transform.is_flipped() {
            picture.iter_mut().for_each(|row| row.reverse());
        }
        let (picture, to) = (turned(picture, self.transform.rotation()), self.destination);
        let mut screen = grid(background, self.screen.rect());
        let is_covered = |&(x, y): &(i32, i32)| to.contains(x, y) && self.clip.contains(x, y);
        for (x, y) in points(self.screen).filter(is_covered) {
            let mut above = [0.0; 4];
            for (v, down) in taps(y - to.y, picture.len(), to.height) {
                for (u, across) in taps(x - to.x, picture[0].len(), to.width) {
                    (0..4).for_each(|c| above[c] += picture[v][u][c] * across * down);
                }
            }
            let below = &mut screen[y as usize][x as usize];
            *below = self.opacity.map_or(above, |opacity| {
                let above = above.map(|c| c * f64::from(opacity) / 255.0);
                std::array::from_fn(|c| (above[c] + below[c] * (1.0 - above[3] / 255.0)).min(255.0))
            });
        }
        turned(screen, self.rotation)
    }

    fn mode(&self) -> Size {
        self.rotation.apply(self.screen)
    }

    fn projection(&self) -> Projection {
        let picture = self.rotation.apply_to_rect(self.destination, self.screen);
        let transform = self.transform.then(self.rotation);
        Projection::onto(self.crop.size(), self.mode(), transform, picture)
    }

    fn paint(&self, sources: [&Canvas; 2], dst: &mut Canvas, area: Rect, memory: MemoryKind) {
        let [background, frame] = sources.map(Canvas::pixels);
        let turn = Projection::centred(self.screen, self.mode(), self.rotation);
        let background = Sheet::new(background, self.screen.rect(), turn, self.mode().rect());
        let clip = self.rotation.apply_to_rect(self.clip, self.screen);
        let layer = Sheet::new(frame, self.crop, self.projection(), clip);
        let layer = self.opacity.map_or(layer, |opacity| layer.blended(opacity));
        let (scratch, workers) = (&mut Scratch::default(), &mut Workers::default());
        let sheets = [background, layer].into_iter();
        compose(
            sheets,
            &mut dst.pixels_mut(),
            area,
            memory,
            scratch,
            workers,
        );
    }
}

/// A rectangle within `size` that is not empty.
fn some_part(rng: &mut fastrand::Rng, size: Size) -> Rect {
    let Rect { width, height, .. } = size.rect();
    let (x, y) = (rng.i32(0..=width / 3), rng.i32(0..=height / 3));
    Rect::new(x, y, rng.i32(1..=width - x), rng.i32(1..=height - y))
}

/// Noise in `format`. Without a format it is NV12 noise, converted as an output converts a layer.
fn some_frame(rng: &mut fastrand::Rng, size: Size, format: Option<Format>) -> Canvas {
    let mut frame = Canvas::random(rng, size, format.unwrap_or(Format::Xrgb8888));
    if format.is_none() {
        let bytes = Vec::from_iter((0..=size.rect().area()).map(|_| rng.u8(..)));
        let layout = BufferLayout::new(size, BufferFormat::Nv12).plane(1, 1, size.width as usize);
        Planar::new(&layout, |_| &bytes).convert(
            &mut frame.pixels_mut(),
            size.rect(),
            &mut Workers::default(),
        );
    }
    frame
}

#[test]
fn a_transformed_layer_and_its_damage_are_painted_as_the_model_paints_them() {
    let mut rng = rng();
    // Every transform, output rotation and format, scaled or not, blended or not.
    for round in 0..8 * 4 * 9 * 2 * 2 {
        let (transform, rotation) = (transforms()[round % 8], ROTATIONS[round / 8 % 4]);
        let format = Format::ALL.get(round / 32 % 9).copied();
        let (is_scaled, is_blended) = (round / 288 % 2 == 1, round / 576 == 1);
        // Some frames are larger than the tiles in which they are turned and blended.
        let half = if round % 37 == 0 { 400 } else { 40 };
        let size = Size::new(rng.u32(1..half) * 2, rng.u32(1..half) * 2);
        let crop = some_part(&mut rng, size);
        let Rect { width, height, .. } = transform.apply(crop.size()).rect();
        let [width, height] = [width, height].map(|side| match is_scaled {
            true => rng.i32(side / 3 + 1..side + 40),
            false => side,
        });
        let screen = Size::new(width as u32 + rng.u32(..9), height as u32 + rng.u32(..9));
        let scene = Scene {
            screen,
            rotation,
            transform,
            crop,
            destination: Rect::new(rng.i32(-5..9), rng.i32(-5..9), width, height),
            clip: [screen.rect(), some_part(&mut rng, screen)][rng.usize(..2)],
            opacity: is_blended.then(|| [255, rng.u8(1..)][rng.usize(..2)]),
        };
        let background = Canvas::random(&mut rng, screen, Format::Xrgb8888);
        let [old, fresh] = [(); 2].map(|()| some_frame(&mut rng, size, format));
        let damage = some_part(&mut rng, size);
        let new = old.painted(|x, y| damage.contains(x, y).then(|| fresh.colour(x, y)));

        let (whole, memory) = (scene.mode().rect(), some_memory_kind(&mut rng));
        let mut patched = Canvas::random(&mut rng, scene.mode(), Format::Xrgb8888);
        let mut repainted = patched.clone();
        let damage = damage.intersect(crop).moved(-crop.x, -crop.y);
        let damage = scene.projection().map_rect(damage);
        scene.paint([&background, &old], &mut patched, whole, memory);
        scene.paint([&background, &new], &mut patched, damage, memory);
        scene.paint([&background, &new], &mut repainted, whole, memory);

        // The scaler's weights have eight bits, and each pass rounds.
        let allowed = if is_scaled { 6.0 } else { 0.0 } + if is_blended { 1.0 } else { 0.0 };
        let model = scene.model(&background, &new);
        for (x, y) in points(scene.mode()) {
            let (found, exact) = (patched.colour(x, y), model[y as usize][x as usize]);
            assert_eq!(found[..3], repainted.colour(x, y)[..3], "{scene:?}");
            assert!(
                (0..3).all(|c| (f64::from(found[c]) - exact[c]).abs() <= allowed),
                "({x}, {y}) is {found:?}, not {exact:?}: {format:?}, {scene:?}"
            );
        }
    }
}

#[test]
fn points_map_to_where_their_pixels_are_painted() {
    let (size, pixel) = (Size::new(5, 3), Rect::new(1, 0, 1, 1));
    for transform in transforms() {
        let turned = transform.apply(size);
        let projection = Projection::onto(size, turned, transform, turned.rect());
        let Rect { x, y, .. } = projection.map_rect(pixel);
        let middle = (f64::from(x) + 0.5, f64::from(y) + 0.5);
        assert_eq!(projection.unmap_point(middle), (1.5, 0.5), "{transform:?}");
        assert_eq!(projection.is_identity(), transform == Transform::Upright);
    }
}
