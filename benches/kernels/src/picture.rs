//! Page-aligned pictures, as dumb buffers are.

use scanout::raw::{Pixels, PixelsMut};
use scanout::{Format, Rotation, Size};

const PAGE: usize = 4096;

pub struct Picture {
    memory: Vec<u8>,
    pub size: Size,
    pub pitch: usize,
    pub format: Format,
}

impl Picture {
    /// A picture of noise. The same arguments give the same pixels. The pitch is `row_pixels`
    /// pixels, rounded up to a cache line.
    pub fn noise(size: Size, row_pixels: u32, format: Format) -> Picture {
        let pitch = (row_pixels as usize * format.bytes_per_pixel()).next_multiple_of(64);
        let memory = vec![0; pitch * size.height as usize + PAGE];
        let mut picture = Picture {
            memory,
            size,
            pitch,
            format,
        };
        fastrand::Rng::with_seed(1).fill(picture.bytes_mut());
        picture
    }

    pub fn bytes(&self) -> &[u8] {
        &self.memory[self.memory.as_ptr().align_offset(PAGE)..][..self.memory.len() - PAGE]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let (start, length) = (
            self.memory.as_ptr().align_offset(PAGE),
            self.memory.len() - PAGE,
        );
        &mut self.memory[start..][..length]
    }

    pub fn pixels(&self) -> Pixels<'_> {
        Pixels::new(self.bytes(), self.size, self.pitch, self.format).unwrap()
    }

    pub fn pixels_mut(&mut self) -> PixelsMut<'_> {
        let (size, pitch, format) = (self.size, self.pitch, self.format);
        PixelsMut::new(self.bytes_mut(), size, pitch, format).unwrap()
    }

    /// Red, green and blue of every pixel.
    pub fn colours(&self) -> Vec<[u8; 3]> {
        let (image, Size { width, height }) = (self.pixels().to_image().unwrap(), self.size);
        (0..width * height)
            .map(|index| image.rgb(index % width, index / width))
            .collect()
    }
}

pub fn turned(size: Size, rotation: Rotation) -> Size {
    if matches!(rotation, Rotation::Right | Rotation::Left) {
        Size::new(size.height, size.width)
    } else {
        size
    }
}

/// The largest difference in any channel between two pictures of the same size.
pub fn largest_difference(a: &Picture, b: &Picture) -> u8 {
    let [a, b] = [a, b].map(Picture::colours);
    let pairs = a.as_flattened().iter().zip(b.as_flattened());
    pairs.map(|(a, b)| a.abs_diff(*b)).max().unwrap_or(0)
}
