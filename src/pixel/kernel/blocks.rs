//! The loops that the vector kernels of all architectures share for turning and blending. They work
//! on one cache line at a time.

use super::scalar::{self, Walk};
use super::table::Blend;
use crate::pixel::{Pixels, PixelsMut, Transform};

/// The bytes in a cache line.
pub const LINE: usize = 64;
/// A quarter turn is written in bands of this many rows, each from left to right.
const BAND: usize = 64;

/// The addresses for turning or mirroring a picture of 16- or 32-bit pixels. The destination's rows
/// are at least a cache line long.
#[derive(Clone, Copy)]
pub struct Turn {
    src: *const u8,
    walk: Walk,
    /// True if each row is a source row reversed ([`Turn::rows`]), and false if each row is a
    /// source column ([`Turn::each_block`]).
    pub reverses_rows: bool,
    pub dst: *mut u8,
    pub pitch: usize,
    pub width: usize,
    height: usize,
}

/// The unit of a quarter turn: a piece of the destination, one cache line wide and a few rows high.
#[derive(Clone, Copy)]
pub struct Block {
    /// The source pixels of the block's first column. They are adjacent in memory.
    pub src: *const u8,
    /// The offset in bytes from one column's source to the next column's.
    pub right: isize,
    /// The destination row that gets the first source pixel of each column.
    pub dst: *mut u8,
    /// The offset in bytes to the row that gets the next source pixel.
    pub pitch: isize,
}

impl Turn {
    /// `None` if the scalar kernel must do the job: the pixels have 24 bits, the picture is smaller
    /// than a block, or the transform keeps each row's pixels in order. A block has `rows` rows.
    #[inline(always)]
    pub fn new(
        src: Pixels,
        dst: &mut PixelsMut,
        transform: Transform,
        rows: usize,
    ) -> Option<Turn> {
        let pixel = src.format().bytes_per_pixel();
        let (width, height) = (dst.size().width as usize, dst.size().height as usize);
        let reverses_rows = match transform {
            Transform::Upright | Transform::FlippedUpsideDown => return None,
            Transform::UpsideDown | Transform::Flipped => true,
            _ => false,
        };
        let suits = pixel != 3 && width * pixel >= LINE && (reverses_rows || height >= rows);
        suits.then(|| Turn {
            reverses_rows,
            src: src.data().as_ptr(),
            walk: Walk::new(src, transform),
            pitch: dst.pitch(),
            dst: dst.data_mut().as_mut_ptr(),
            width,
            height,
        })
    }

    /// If `reverses_rows`: the start of each source row, with the start of its destination row.
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = (*const u8, *mut u8)> {
        (0..self.height).map(move |y| {
            let src = self.src.wrapping_add(self.walk.offset(self.width - 1, y));
            (src, self.dst.wrapping_add(y * self.pitch))
        })
    }

    /// Unless `reverses_rows`: calls `turn` with each block. `pixel` is a pixel's size in bytes.
    /// Blocks at the right and bottom edges overlap their neighbours. `prefetch` must accept
    /// addresses outside the picture.
    #[inline(always)]
    pub fn each_block(
        self,
        pixel: usize,
        rows: usize,
        prefetch: impl Fn(*const u8),
        turn: impl Fn(Block),
    ) {
        let (columns, right) = (LINE / pixel, self.walk.right);
        // A column is loaded from its lowest address. If `down` is negative, that is the address of
        // its bottom pixel.
        let (first, pitch) = match self.walk.down > 0 {
            true => (0, self.pitch as isize),
            false => (rows - 1, -(self.pitch as isize)),
        };
        for top in (0..self.height).step_by(BAND) {
            for x in (0..self.width).step_by(columns) {
                let x = x.min(self.width - columns);
                for y in (top..self.height.min(top + BAND)).step_by(rows) {
                    let y = y.min(self.height - rows);
                    let src = self.src.wrapping_add(self.walk.offset(x, y + first));
                    // No CPU prefetches a walk down a source column by itself. The blocks that read
                    // the same source cache lines each prefetch a share of the lines for the blocks
                    // to their right.
                    let ahead = columns + y % columns;
                    for column in ahead..ahead + rows {
                        prefetch(src.wrapping_offset((column as isize).wrapping_mul(right)));
                    }
                    let dst = self.dst.wrapping_add((y + first) * self.pitch + x * pixel);
                    turn(Block {
                        src,
                        right,
                        dst,
                        pitch,
                    });
                }
            }
        }
    }
}

/// Blends a row, one cache line at a time. `over` blends a line of a source with alpha at full
/// opacity. `fade` blends a line in every other case.
#[inline(always)]
pub fn blend_lines(
    src: &[u8],
    dst: &mut [u8],
    blend: Blend,
    over: impl Fn(&[u8; LINE], &mut [u8; LINE]),
    fade: impl Fn(&[u8; LINE], &mut [u8; LINE]),
) {
    let ((above, above_end), (below, below_end)) = (src.as_chunks(), dst.as_chunks_mut());
    const ALPHAS: u64 = 0xff00_0000_ff00_0000;
    let pairs = |line: &[u8; LINE]| bytemuck::cast::<_, [u64; LINE / 8]>(*line).into_iter();
    let is_clear = |line: &[u8; LINE]| pairs(line).fold(0, |any, it| any | it) == 0;
    let is_solid = |line: &[u8; LINE]| pairs(line).fold(ALPHAS, |all, it| all & it) == ALPHAS;
    // Most lines of a caption or a cursor are wholly transparent or wholly opaque. The first
    // pixel's alpha decides whether the rest of the line is tested for that.
    if blend.opaque || blend.opacity < 255 {
        for (above, below) in above.iter().zip(below) {
            if blend.opaque || above[3] != 0 || !is_clear(above) {
                fade(above, below);
            }
        }
    } else {
        for (above, below) in above.iter().zip(below) {
            match above[3] {
                0 if is_clear(above) => {}
                255 if is_solid(above) => *below = *above,
                _ => over(above, below),
            }
        }
    }
    if !above_end.is_empty() {
        scalar::blend_row(above_end, below_end, blend);
    }
}
