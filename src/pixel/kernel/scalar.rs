//! The kernels in plain Rust: for CPUs without vector kernels, for the ends of rows, and as the
//! reference that the vector kernels are tested against.

use super::filter;
use super::recipe::{Recipe, with_pixel_sizes};
use super::table::{Blend, Kernels};
use crate::pixel::{Format, Pixels, PixelsMut, Transform};

pub const KERNELS: Kernels = Kernels {
    available: || true,
    convert: |src, dst, _| convert(src, dst),
    rotate: |src, dst, transform, _| rotate(src, dst, transform),
    blend_row,
    from_yuv: super::yuv::convert,
    first_difference,
    mix_rows: |src, pairs, line, _| filter::mix_rows(src, pairs, line),
    mix_columns: |line, columns, dst, _| filter::mix_columns(line, columns, dst),
};

pub fn convert(src: Pixels, dst: &mut PixelsMut) {
    let (from, to) = (src.format(), dst.format());
    let (is_copy, recipe) = (Recipe::is_copy(from, to), Recipe::of(from, to));
    for y in 0..src.size().height {
        let (src, dst) = (src.row(y), dst.row_mut(y));
        if is_copy {
            dst.copy_from_slice(src);
        } else {
            with_pixel_sizes!(from, to, convert_row(src, dst, recipe));
        }
    }
}

#[inline(never)]
pub fn convert_row<const FROM: usize, const TO: usize>(src: &[u8], dst: &mut [u8], recipe: Recipe) {
    let pixels = src
        .as_chunks::<FROM>()
        .0
        .iter()
        .zip(dst.as_chunks_mut::<TO>().0);
    for (src, dst) in pixels {
        let mut bytes = [0; 4];
        if FROM == 2 {
            bytes = Format::Rgb565.read(src);
        } else {
            bytes[..FROM].copy_from_slice(src);
        }
        let bytes = (recipe.reorder(u32::from_le_bytes(bytes)) | recipe.fill).to_le_bytes();
        if TO == 2 {
            Format::Rgb565.write(bytes, dst);
        } else {
            dst.copy_from_slice(&bytes[..TO]);
        }
    }
}

/// Maps each pixel of the transformed picture to a byte offset in the source.
#[derive(Clone, Copy)]
pub struct Walk {
    /// The offset of the top left pixel.
    pub corner: isize,
    /// The change in offset from a pixel to its right neighbour.
    pub right: isize,
    /// The change in offset from a pixel to the pixel below.
    pub down: isize,
}

impl Walk {
    #[inline]
    pub fn new(src: Pixels, transform: Transform) -> Walk {
        let (pixel, pitch) = (
            src.format().bytes_per_pixel() as isize,
            src.pitch() as isize,
        );
        let last_column = src.size().width.saturating_sub(1) as isize * pixel;
        let last_row = src.size().height.saturating_sub(1) as isize * pitch;
        let (corner, right, down) = match transform {
            Transform::Upright => (0, pixel, pitch),
            Transform::Right => (last_row, pitch.wrapping_neg(), pixel),
            Transform::UpsideDown => (last_row + last_column, -pixel, pitch.wrapping_neg()),
            Transform::Left => (last_column, pitch, -pixel),
            Transform::Flipped => (last_column, -pixel, pitch),
            Transform::FlippedRight => (last_row + last_column, pitch.wrapping_neg(), -pixel),
            Transform::FlippedUpsideDown => (last_row, pixel, pitch.wrapping_neg()),
            Transform::FlippedLeft => (0, pitch, pixel),
        };
        Walk {
            corner,
            right,
            down,
        }
    }

    /// The offset of pixel (`x`, `y`) of the transformed picture.
    #[inline(always)]
    pub fn offset(self, x: usize, y: usize) -> usize {
        (self.corner + x as isize * self.right + y as isize * self.down) as usize
    }
}

pub fn rotate(src: Pixels, dst: &mut PixelsMut, transform: Transform) {
    let walk = Walk::new(src, transform);
    match src.format().bytes_per_pixel() {
        2 => gather::<2>(src.data(), walk, dst),
        3 => gather::<3>(src.data(), walk, dst),
        _ => gather::<4>(src.data(), walk, dst),
    }
}

/// Copies each pixel from where `walk` says. It works in square tiles, so that each cache line of
/// the source is fetched once.
fn gather<const PIXEL: usize>(src: &[u8], walk: Walk, dst: &mut PixelsMut) {
    const TILE: usize = 64;
    let (width, height) = (dst.size().width as usize, dst.size().height as usize);
    let (pitch, dst) = (dst.pitch(), dst.data_mut());
    for top in (0..height).step_by(TILE) {
        for left in (0..width).step_by(TILE) {
            for y in top..height.min(top + TILE) {
                let row = dst[y * pitch..].as_chunks_mut::<PIXEL>().0;
                for (x, pixel) in (left..).zip(&mut row[left..width.min(left + TILE)]) {
                    let start = walk.offset(x, y);
                    pixel.copy_from_slice(&src[start..start + PIXEL]);
                }
            }
        }
    }
}

/// The reference blend. It rounds twice: the source's alpha after the multiplication by the
/// opacity, and each resulting channel.
#[inline(never)]
pub fn blend_row(src: &[u8], dst: &mut [u8], blend: Blend) {
    let opacity = u32::from(blend.opacity);
    let rounded = |product: u32| ((product + 127) / 255).min(255);
    for (above, below) in src.as_chunks().0.iter().zip(dst.as_chunks_mut().0) {
        let [b, g, r, alpha] = *above;
        let above = [b, g, r, if blend.opaque { 255 } else { alpha }];
        match rounded(u32::from(above[3]) * opacity) {
            0 if above == [0; 4] => {}
            255 => *below = above,
            alpha => {
                for (below, above) in below.iter_mut().zip(above) {
                    let sum = u32::from(above) * opacity + u32::from(*below) * (255 - alpha);
                    *below = rounded(sum) as u8;
                }
            }
        }
    }
}

/// The first offset at which two slices of one length differ.
#[inline]
pub fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let same = words.take_while(|(a, b)| a == b).count() * 8;
    a[same..]
        .iter()
        .zip(&b[same..])
        .position(|(a, b)| a != b)
        .map(|offset| same + offset)
}

/// The last offset at which two slices of one length differ.
#[inline]
pub fn last_difference(a: &[u8], b: &[u8]) -> Option<usize> {
    let words = a
        .as_rchunks::<8>()
        .1
        .iter()
        .rev()
        .zip(b.as_rchunks::<8>().1.iter().rev());
    let end = a.len() - words.take_while(|(a, b)| a == b).count() * 8;
    a[..end].iter().zip(&b[..end]).rposition(|(a, b)| a != b)
}
