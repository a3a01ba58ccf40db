//! The kernels in plain Rust.

use super::Target;
use crate::pixel::{Pixels, PixelsMut, Rotation};

pub fn convert(src: Pixels, dst: &mut PixelsMut, _: Target) {
    let (from, to) = (src.format(), dst.format());
    let opaque = if to.has_alpha() && !from.has_alpha() {
        255
    } else {
        0
    };
    for y in 0..dst.size().height {
        let (src, dst) = (src.row(y), dst.row_mut(y));
        if from == to {
            dst.copy_from_slice(src);
            continue;
        }
        for (src, dst) in src
            .chunks_exact(from.bytes_per_pixel())
            .zip(dst.chunks_exact_mut(to.bytes_per_pixel()))
        {
            let [b, g, r, fourth] = from.read(src);
            to.write([b, g, r, fourth | opaque], dst);
        }
    }
}

pub fn rotate(src: Pixels, dst: &mut PixelsMut, rotation: Rotation, _: Target) {
    let length = src.format().bytes_per_pixel();
    let size = src.size();
    for y in 0..dst.size().height {
        for (x, pixel) in (0..).zip(dst.row_mut(y).chunks_exact_mut(length)) {
            let (column, row) = match rotation {
                Rotation::Upright => (x, y),
                Rotation::Right => (y, size.height - 1 - x),
                Rotation::UpsideDown => (size.width - 1 - x, size.height - 1 - y),
                Rotation::Left => (size.width - 1 - y, x),
            };
            pixel.copy_from_slice(&src.row(row)[column as usize * length..][..length]);
        }
    }
}

pub fn first_difference(a: &[u8], b: &[u8]) -> Option<usize> {
    a.iter().zip(b).position(|(a, b)| a != b)
}
