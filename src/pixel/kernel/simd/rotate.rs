//! Rotating 16- and 32-bit pixels.

use super::vector::{LINE, Vector};
use crate::pixel::kernel::scalar::{self, Walk};
use crate::pixel::kernel::table::Stores;
use crate::pixel::{Pixels, PixelsMut, Rotation};

/// The rows of a quarter turn that are written together, from left to right.
const BAND: usize = 64;

/// The CPU has `V`, and `dst` has the format and the turned size of `src`.
#[inline(always)]
pub unsafe fn rotate<V: Vector>(
    src: Pixels,
    dst: &mut PixelsMut,
    rotation: Rotation,
    stores: Stores,
) {
    let pixel = src.format().bytes_per_pixel();
    let (width, height) = (dst.size().width as usize, dst.size().height as usize);
    let least_height = if rotation == Rotation::UpsideDown {
        1
    } else {
        16 / pixel
    };
    if rotation == Rotation::Upright || pixel == 3 || width * pixel < LINE || height < least_height
    {
        return scalar::rotate(src, dst, rotation);
    }
    let job = Job {
        src: src.data().as_ptr(),
        walk: Walk::new(src, rotation),
        pitch: dst.pitch(),
        dst: dst.data_mut().as_mut_ptr(),
        width,
        height,
    };
    let aligned = (job.dst.addr() | job.pitch | (width * pixel)).is_multiple_of(V::BYTES);
    let flat = rotation == Rotation::UpsideDown;
    // SAFETY: the job describes the two views, is large enough, and streams only if it is aligned.
    unsafe {
        match (pixel, V::STREAMS && stores == Stores::Streamed && aligned) {
            (2, false) => job.run::<V, 2, 8, false>(flat),
            (2, true) => job.run::<V, 2, 8, true>(flat),
            (_, false) => job.run::<V, 4, 4, false>(flat),
            (_, true) => job.run::<V, 4, 4, true>(flat),
        }
    }
}

/// A destination at least a cache line wide and, for a quarter turn, a lane of pixels high.
#[derive(Clone, Copy)]
struct Job {
    src: *const u8,
    walk: Walk,
    dst: *mut u8,
    pitch: usize,
    width: usize,
    height: usize,
}

impl Job {
    /// `PIXEL` is the size of a pixel, and `LANE` the number of them in a lane.
    #[inline(always)]
    unsafe fn run<V: Vector, const PIXEL: usize, const LANE: usize, const STREAM: bool>(
        self,
        flat: bool,
    ) {
        // SAFETY: the caller's needs are ours.
        unsafe {
            if flat {
                self.half_turn::<V, PIXEL, STREAM>();
            } else {
                self.quarter_turn::<V, PIXEL, LANE, STREAM>();
            }
            if STREAM {
                V::fence();
            }
        }
    }

    #[inline(always)]
    unsafe fn half_turn<V: Vector, const PIXEL: usize, const STREAM: bool>(self) {
        let last = self.width * PIXEL - V::BYTES;
        for y in 0..self.height {
            // SAFETY: both rows are `last` bytes and a vector long.
            unsafe {
                let src = self.src.add(self.walk.offset(self.width - 1, y));
                let dst = self.dst.add(y * self.pitch);
                let mut at = 0;
                while at < last {
                    V::load(src.add(last - at))
                        .reverse(PIXEL)
                        .put::<STREAM>(dst.add(at));
                    at += V::BYTES;
                }
                V::load(src).reverse(PIXEL).put::<STREAM>(dst.add(last));
            }
        }
    }

    /// Blocks at the right and bottom edges overlap their neighbours.
    #[inline(always)]
    unsafe fn quarter_turn<V: Vector, const PIXEL: usize, const LANE: usize, const STREAM: bool>(
        self,
    ) {
        let columns = LINE / PIXEL;
        for top in (0..self.height).step_by(BAND) {
            for x in (0..self.width).step_by(columns) {
                let x = x.min(self.width - columns);
                for y in (top..self.height.min(top + BAND)).step_by(LANE) {
                    let y = y.min(self.height - LANE);
                    // No CPU foresees a walk down the source. Between them, the blocks that share
                    // these source lines ask for the lines of the blocks to their right.
                    let ahead = x + columns + y % columns;
                    // SAFETY: the block was moved inside the picture.
                    unsafe {
                        for column in ahead..ahead + LANE {
                            V::prefetch(self.src.wrapping_add(self.walk.offset(column, y)));
                        }
                        self.block::<V, PIXEL, LANE, STREAM>(x, y);
                    }
                }
            }
        }
    }

    /// Writes a cache line's length in each of `LANE` rows, from (`x`, `y`) on.
    #[inline(always)]
    unsafe fn block<V: Vector, const PIXEL: usize, const LANE: usize, const STREAM: bool>(
        self,
        x: usize,
        y: usize,
    ) {
        // A lane is loaded from its lowest address, which in a left turn is its bottom pixel.
        let (first, pitch) = if self.walk.down > 0 {
            (y, self.pitch as isize)
        } else {
            (y + LANE - 1, -(self.pitch as isize))
        };
        let (right, parts) = (self.walk.right, LINE / V::BYTES);
        // SAFETY: the caller gives a block within the destination, so its source is within `src`.
        unsafe {
            let mut src = self.src.add(self.walk.offset(x, first));
            let mut squares = [[V::splat(0); LANE]; LINE / 16];
            for square in &mut squares[..parts] {
                for (index, column) in square.iter_mut().enumerate() {
                    *column =
                        V::load_lanes(src.offset(index as isize * right), LANE as isize * right);
                }
                *square = transpose(*square);
                src = src.wrapping_offset((V::BYTES / PIXEL) as isize * right);
            }
            let dst = self.dst.add(first * self.pitch + x * PIXEL);
            for row in 0..LANE {
                for (part, square) in squares[..parts].iter().enumerate() {
                    square[row]
                        .put::<STREAM>(dst.offset(row as isize * pitch).add(part * V::BYTES));
                }
            }
        }
    }
}

/// Transposes the square of pixels in each lane, by interleaving its halves until it is done.
#[inline(always)]
unsafe fn transpose<V: Vector, const LANE: usize>(mut rows: [V; LANE]) -> [V; LANE] {
    for _ in 0..LANE.ilog2() {
        let old = rows;
        for index in 0..LANE / 2 {
            // SAFETY: the caller has the instruction set.
            [rows[2 * index], rows[2 * index + 1]] =
                unsafe { old[index].zip(old[index + LANE / 2], 16 / LANE) };
        }
    }
    rows
}
