//! Finding what differs between two frames.

use super::{Pixels, Rect, Region, kernel};

/// Frames are compared in bands of this many rows. A box around changes stays within one band.
const BAND: i32 = 32;
/// A band is cut into tiles at least this many pixels wide. Changes get separate boxes if an
/// unchanged tile lies between them.
const TILE: usize = 64;
/// The most tiles in a band.
const TILES: usize = 64;

/// Adds to `changes` tight boxes around the pixels within `area` whose bytes differ.
///
/// If the formats differ, the pictures cannot be compared, and all of `area` counts as changed.
pub fn find_changes(old: Pixels, new: Pixels, area: Rect, changes: &mut Region) {
    let area = area
        .intersect(old.size().rect())
        .intersect(new.size().rect());
    if old.format() != new.format() {
        return changes.add(area);
    }
    for top in (area.y..area.y + area.height).step_by(BAND as usize) {
        let band = Rect::new(area.x, top, area.width, BAND).intersect(area);
        let (old, new) = (old.part(band), new.part(band));
        let differs = |&y: &u32| kernel::first_difference(old.row(y), new.row(y)).is_some();
        let Some(first) = (0..band.height as u32).find(differs) else {
            continue;
        };
        for run in changed_tiles(old, new, first).split(|tile| tile.is_empty()) {
            if let Some(changed) = run.iter().copied().reduce(Rect::union) {
                changes.add(changed.moved(band.x, band.y));
            }
        }
    }
}

/// The bounding box of the changes in each tile. `old` and `new` are one band, and are known to be
/// equal above `first_row`.
fn changed_tiles(old: Pixels, new: Pixels, first_row: u32) -> [Rect; TILES] {
    let pixel = new.format().bytes_per_pixel();
    let width = TILE.max((new.size().width as usize).div_ceil(TILES));
    let mut tiles = [Rect::default(); TILES];
    for y in first_row..new.size().height {
        let (old, new) = (old.row(y), new.row(y));
        let mut start = 0;
        while let Some(offset) = kernel::first_difference(&old[start..], &new[start..]) {
            let first = start + offset;
            let index = first / (width * pixel);
            start = new.len().min((index + 1) * width * pixel);
            // Search backwards only as far as the tile's box, since a change inside the box cannot
            // widen it.
            let known = first.max(tiles[index].right() as usize * pixel);
            let last = kernel::last_difference(&old[known..start], &new[known..start])
                .map_or(first, |at| known + at);
            let (left, right) = ((first / pixel) as i32, (last / pixel) as i32);
            tiles[index] = tiles[index].union(Rect::new(left, y as i32, right - left + 1, 1));
        }
    }
    tiles
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{Canvas, covers, format_pairs, points, rng, some_size, wild_rect};
    use crate::pixel::{Format, Size};

    fn changes(old: &Canvas, new: &Canvas, area: Rect) -> Vec<Rect> {
        let mut region = Region::new(new.pixels().size());
        find_changes(old.pixels(), new.pixels(), area, &mut region);
        region.rects().to_vec()
    }

    #[test]
    fn every_change_in_the_area_is_found() {
        let mut rng = rng();
        for (_, format) in format_pairs().cycle().take(128) {
            let size = some_size(&mut rng, 200);
            let old = Canvas::random(&mut rng, size, format);
            let mut new = old.clone();
            for _ in 0..rng.usize(..40) {
                let mut pixels = new.pixels_mut();
                let row = pixels.row_mut(rng.u32(..size.height));
                row[rng.usize(..row.len())] ^= 1 << rng.u8(..8);
            }
            let area = if rng.bool() {
                size.rect()
            } else {
                wild_rect(&mut rng, 150)
            };
            let found = changes(&old, &new, area);
            assert!(found.iter().all(|&rect| rect.intersect(area) == rect));
            for (x, y) in points(size).filter(|&(x, y)| area.contains(x, y)) {
                assert!(old.colour(x, y) == new.colour(x, y) || covers(&found, x, y));
            }
        }
    }

    #[test]
    fn changed_rectangles_are_found_exactly() {
        for size in [Size::new(400, 100), Size::new(5000, 100)] {
            let old = Canvas::random(&mut rng(), size, Format::Xrgb8888);
            assert_eq!(changes(&old, &old, size.rect()), []);
            let drawn = [
                Rect::new(size.width as i32 - 1, 0, 1, 1),
                Rect::new(61, 17, 70, 66),
            ];
            let new =
                old.painted(|x, y| covers(&drawn, x, y).then(|| old.colour(x, y).map(|c| !c)));
            let mut found = changes(&old, &new, size.rect());
            found.sort_by_key(|rect| rect.y);
            assert_eq!(found, drawn);
        }
    }
}
