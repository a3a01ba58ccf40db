//! Turning and mirroring pictures, with or without a change of format.

use super::{MemoryKind, Pixels, PixelsMut, Rect, Size, Transform, kernel};

/// When the format changes too, the picture is turned in tiles of this size, which stay in the
/// CPU's cache, and each tile is then converted.
const TILE: Size = Size::new(256, 16);

/// The part of `src` that `transform` moves to `area`. `area` must lie within the transformed
/// picture.
pub(super) fn source_of(src: Pixels, transform: Transform, area: Rect) -> Pixels {
    src.part(
        transform
            .inverse()
            .apply_to_rect(area, transform.apply(src.size())),
    )
}

/// Transforms `src` into `dst` and converts its format. `dst` must have the transformed size.
pub(super) fn turn(src: Pixels, dst: &mut PixelsMut, transform: Transform, memory: MemoryKind) {
    if transform == Transform::Upright {
        return kernel::convert(src, dst, memory);
    }
    if transform == Transform::FlippedUpsideDown {
        // Only the order of the rows changes.
        let whole = dst.size().rect();
        for y in 0..whole.height {
            let row = Rect::new(0, y, whole.width, 1);
            kernel::convert(source_of(src, transform, row), &mut dst.part(row), memory);
        }
        return;
    }
    if src.format() == dst.format() {
        return kernel::rotate(src, dst, transform, memory);
    }
    const PITCH: usize = TILE.width as usize * 4;
    let mut bytes = [0; PITCH * TILE.height as usize];
    let mut tile =
        PixelsMut::new(&mut bytes, TILE, PITCH, src.format()).expect("a tile fits its bytes");
    let whole = dst.size().rect();
    for y in (0..whole.height).step_by(TILE.height as usize) {
        for x in (0..whole.width).step_by(TILE.width as usize) {
            let area = TILE.rect().moved(x, y).intersect(whole);
            let mut tile = tile.part(area.moved(-x, -y));
            kernel::rotate(
                source_of(src, transform, area),
                &mut tile,
                transform,
                MemoryKind::Cached,
            );
            kernel::convert(tile.as_pixels(), &mut dst.part(area), memory);
        }
    }
}
