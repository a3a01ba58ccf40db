//! Sets of pixels in bounded memory, for damage and stale areas.

use super::{Rect, Size};

/// Cells on each side of the grid.
const GRID: usize = 16;
/// The most rectangles in a region, which is also the most that the kernel's DIRTYFB takes.
const CAPACITY: usize = GRID * GRID;

/// A set of pixels within fixed bounds. It holds every pixel that was added, and may hold more.
///
/// A region starts as an exact list of rectangles. When the list is full, or its areas add up to
/// the area of the bounds, the region switches to a grid: each cell keeps only the bounding box of
/// its pixels. In both forms an addition takes bounded time and does not allocate.
#[derive(Debug)]
pub struct Region {
    bounds: Size,
    rects: Vec<Rect>,
    area: u64,
    gridded: bool,
    /// While gridded, the index in `rects` of each cell's box.
    cells: Box<[Option<u8>; CAPACITY]>,
}

impl Region {
    /// An empty region. This is the only method that allocates.
    pub fn new(bounds: Size) -> Region {
        Region {
            bounds,
            rects: Vec::with_capacity(CAPACITY),
            area: 0,
            gridded: false,
            cells: Box::new([None; CAPACITY]),
        }
    }

    /// Empties the region and gives it new bounds.
    #[inline]
    pub fn reset(&mut self, bounds: Size) {
        self.bounds = bounds;
        self.clear();
    }

    /// The size to which added rectangles are clipped.
    #[inline]
    pub fn bounds(&self) -> Size {
        self.bounds
    }

    /// Removes every pixel.
    #[inline]
    pub fn clear(&mut self) {
        self.rects.clear();
        self.area = 0;
        self.gridded = false;
    }

    /// Adds every pixel of the bounds.
    #[inline]
    pub fn fill(&mut self) {
        self.clear();
        if !self.bounds.rect().is_empty() {
            self.push(self.bounds.rect());
        }
    }

    /// Adds the part of `rect` that is within the bounds.
    pub fn add(&mut self, rect: Rect) {
        let mut rect = rect.intersect(self.bounds.rect());
        if rect.is_empty() {
            return;
        }
        let whole = self.bounds.rect().area();
        if !self.gridded {
            while let Some(index) = self.rects.iter().rposition(|&old| join_exactly(old, rect)) {
                let old = self.rects.swap_remove(index);
                self.area -= old.area();
                if old.union(rect) == old {
                    return self.push(old);
                }
                rect = old.union(rect);
            }
            if self.rects.len() < CAPACITY && (self.is_empty() || self.area + rect.area() < whole) {
                return self.push(rect);
            }
            self.make_grid();
        }
        self.add_to_grid(rect);
        if self.area == whole {
            self.fill();
        }
    }

    /// Adds the pixels of `other` that are within the bounds.
    #[inline]
    pub fn add_region(&mut self, other: &Region) {
        if self.bounds == other.bounds && (self.is_empty() || other.is_full() && !self.is_full()) {
            self.clone_from(other);
        } else if !self.is_full() {
            other.rects.iter().for_each(|&rect| self.add(rect));
        }
    }

    /// Adds the region's pixels to `other`, clipped to the bounds of `other`, and empties the
    /// region.
    #[inline(always)]
    pub(crate) fn drain_into(&mut self, other: &mut Region) {
        if other.is_empty() && self.bounds == other.bounds {
            return std::mem::swap(self, other);
        }
        other.add_region(self);
        self.clear();
    }

    /// Whether the region holds no pixel.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rects.is_empty()
    }

    /// Whether the region holds every pixel of its bounds. It is then a single rectangle.
    #[inline]
    pub fn is_full(&self) -> bool {
        !self.is_empty() && self.area == self.bounds.rect().area()
    }

    /// At most 256 rectangles, none empty and all within the bounds. They may overlap.
    #[inline]
    pub fn rects(&self) -> &[Rect] {
        &self.rects
    }

    /// The sum of the rectangles' areas, which is never more than the area of the bounds.
    #[inline]
    pub fn area(&self) -> u64 {
        self.area
    }

    #[inline]
    fn push(&mut self, rect: Rect) {
        self.area += rect.area();
        self.rects.push(rect);
    }

    #[cold]
    fn make_grid(&mut self) {
        let mut listed = [Rect::default(); CAPACITY];
        let listed = &mut listed[..self.rects.len()];
        listed.copy_from_slice(&self.rects);
        self.clear();
        self.gridded = true;
        self.cells.fill(None);
        listed.iter().for_each(|&rect| self.add_to_grid(rect));
    }

    fn add_to_grid(&mut self, rect: Rect) {
        let cell_side = |side: i32| (side as u32).div_ceil(GRID as u32) as i32;
        let width = cell_side(self.bounds.rect().width);
        let height = cell_side(self.bounds.rect().height);
        for row in rect.y / height..=(rect.y + rect.height - 1) / height {
            for column in rect.x / width..=(rect.x + rect.width - 1) / width {
                let piece = rect.intersect(Rect::new(column * width, row * height, width, height));
                let cell = &mut self.cells[row as usize * GRID + column as usize];
                if let Some(index) = *cell {
                    let old = &mut self.rects[usize::from(index)];
                    self.area += old.union(piece).area() - old.area();
                    *old = old.union(piece);
                } else {
                    *cell = Some(self.rects.len() as u8);
                    self.push(piece);
                }
            }
        }
    }
}

/// Whether the union of two rectangles is itself a rectangle. Both are within a region's bounds, so
/// the sums cannot overflow.
#[inline]
fn join_exactly(a: Rect, b: Rect) -> bool {
    let touch = (a.x <= b.x + b.width)
        & (b.x <= a.x + a.width)
        & (a.y <= b.y + b.height)
        & (b.y <= a.y + a.height);
    touch && a.union(b).area() + a.intersect(b).area() == a.area() + b.area()
}

impl Clone for Region {
    fn clone(&self) -> Region {
        let mut copy = Region::new(self.bounds);
        copy.clone_from(self);
        copy
    }

    #[inline]
    fn clone_from(&mut self, source: &Region) {
        self.reset(source.bounds);
        match source.rects[..] {
            [only] => self.rects.push(only),
            ref rects => self.rects.extend_from_slice(rects),
        }
        self.area = source.area;
        self.gridded = source.gridded;
        if source.gridded {
            *self.cells = *source.cells;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::testing::{covers, points, rng, wild_rect};

    fn assert_sound(region: &Region) {
        let bounds = region.bounds().rect();
        assert!(
            region
                .rects()
                .iter()
                .all(|&r| !r.is_empty() && r.intersect(bounds) == r)
        );
        assert_eq!(region.area(), region.rects().iter().map(|r| r.area()).sum());
        assert!(region.area() <= bounds.area());
        assert_eq!(region.is_full(), region.rects() == [bounds]);
        assert_eq!(region.rects.capacity(), CAPACITY);
    }

    #[test]
    fn a_region_covers_all_that_was_added() {
        let mut rng = rng();
        for round in 0..120 {
            let bounds = Size::new(rng.u32(0..90), rng.u32(0..70));
            let mut halves = [Region::new(bounds), Region::new(bounds)];
            let mut added = Vec::new();
            for _ in 0..rng.usize(..[8, 900][round % 2]) {
                let mut rect = wild_rect(&mut rng, 90);
                if round % 4 == 1 {
                    (rect.width, rect.height) = (rect.width.min(2), rect.height.min(2));
                }
                halves[rng.usize(..2)].add(rect);
                added.push(rect);
            }
            let mut region = halves[0].clone();
            region.add_region(&halves[1]);
            halves.iter().chain([&region]).for_each(assert_sound);
            for (x, y) in points(bounds) {
                assert!(covers(region.rects(), x, y) || !covers(&added, x, y));
            }
        }
    }

    #[test]
    fn a_hundred_scattered_rectangles_stay_exact() {
        let mut rng = rng();
        let bounds = Size::new(320, 200);
        let added: Vec<_> = (0..100)
            .map(|_| Rect::new(rng.i32(0..320), rng.i32(0..200), 9, 7))
            .collect();
        let mut region = Region::new(bounds);
        added.iter().for_each(|&rect| region.add(rect));
        assert!(points(bounds).all(|(x, y)| covers(region.rects(), x, y) == covers(&added, x, y)));
    }

    #[test]
    fn repeated_and_adjoining_rectangles_join() {
        let mut region = Region::new(Size::new(100, 100));
        for y in [0, 20, 20, 10] {
            region.add(Rect::new(5, y, 30, 10));
        }
        assert_eq!(region.rects(), [Rect::new(5, 0, 30, 30)]);
        region.add(Rect::new(-1, -1, i32::MAX, i32::MAX));
        assert!(region.is_full());
    }

    #[test]
    fn many_rectangles_in_two_corners_stay_in_those_corners() {
        let mut rng = rng();
        let mut region = Region::new(Size::new(1920, 1080));
        for index in 0..10_000 {
            let corner = index % 2 * 900;
            region.add(Rect::new(
                corner + rng.i32(0..100),
                corner + rng.i32(0..100),
                1,
                1,
            ));
        }
        assert_sound(&region);
        assert!(region.area() <= 2 * 100 * 100);
    }

    #[test]
    fn the_largest_bounds_do_not_overflow() {
        let mut rng = rng();
        let mut region = Region::new(Size::new(u32::MAX, u32::MAX));
        for _ in 0..2_000 {
            region.add(wild_rect(&mut rng, i32::MAX / 2));
            assert_sound(&region);
            if region.is_full() {
                region.clear();
            }
        }
    }
}
