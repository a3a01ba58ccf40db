//! Blends planes with the arithmetic of vkms, 16 bits a channel, so that the CRCs agree.

use std::array;

use memmap2::Mmap;

use crate::{Picture, picture::VkmsCrc};

#[derive(Clone, Copy)]
pub(super) enum Format {
    Xrgb8888,
    /// Premultiplied.
    Argb8888,
    Rgb565,
}

/// A plane that is shown. Pairs are x and y.
pub(super) struct Plane {
    pub memory: Mmap,
    pub offset: usize,
    pub pitch: usize,
    pub format: Format,
    /// The corner of the part shown, in the framebuffer.
    pub source: [i64; 2],
    /// The corner on the screen; it may lie outside.
    pub position: [i64; 2],
    pub size: [i64; 2],
    pub mirrored: [bool; 2],
}

/// The picture that `planes`, lowest first, give on black, and its CRC.
pub(super) fn compose(width: u32, height: u32, planes: &[Plane]) -> (Picture, u32) {
    let mut crc = VkmsCrc::new();
    let mut row = vec![[0; 3]; width as usize];
    let mut pixels = Vec::with_capacity(row.len() * height as usize);
    for y in 0..height {
        row.fill([0; 3]);
        for plane in planes {
            plane.blend_into(&mut row, y.into());
        }
        crc.add_row(&row);
        pixels.extend(
            row.iter()
                .map(|&[r, g, b]| [(r >> 8) as u8, (g >> 8) as u8, (b >> 8) as u8]),
        );
    }
    let picture = Picture::from_rgb(width, height, pixels.into_flattened());
    (
        picture.expect("one pixel was made for each place"),
        crc.finish(),
    )
}

impl Plane {
    fn blend_into(&self, row: &mut [[u16; 3]], y: i64) -> Option<()> {
        let line = Some(y - self.position[1]).filter(|line| (0..self.size[1]).contains(line))?;
        let line = self.source[1]
            + if self.mirrored[1] {
                self.size[1] - 1 - line
            } else {
                line
            };
        let left = self.position[0].max(0);
        let right = (self.position[0] + self.size[0]).min(row.len() as i64);
        let visible = row.get_mut(left as usize..usize::try_from(right).ok()?)?;
        let skipped = match self.mirrored[0] {
            true => self.position[0] + self.size[0] - right,
            false => left - self.position[0],
        };
        let bytes = if matches!(self.format, Format::Rgb565) {
            2
        } else {
            4
        };
        let start =
            self.offset + line as usize * self.pitch + (self.source[0] + skipped) as usize * bytes;
        let source = self.memory.get(start..start + visible.len() * bytes)?;

        if self.mirrored[0] {
            visible.reverse();
        }
        let pairs = visible.iter_mut().zip(source.chunks_exact(bytes));
        match self.format {
            Format::Xrgb8888 => pairs.for_each(|(below, pixel)| *below = widen(pixel)),
            Format::Argb8888 => pairs.for_each(|(below, pixel)| *below = over(pixel, *below)),
            Format::Rgb565 => pairs.for_each(|(below, pixel)| *below = widen_565(pixel)),
        }
        if self.mirrored[0] {
            visible.reverse();
        }
        Some(())
    }
}

#[inline(always)]
fn widen(bgr: &[u8]) -> [u16; 3] {
    [
        u16::from(bgr[2]) * 257,
        u16::from(bgr[1]) * 257,
        u16::from(bgr[0]) * 257,
    ]
}

#[inline(always)]
fn widen_565(pixel: &[u8]) -> [u16; 3] {
    let pixel = u32::from(u16::from_le_bytes([pixel[0], pixel[1]]));
    let scale = |value: u32, most: u32| ((value * 0xffff + most / 2) / most) as u16;
    [
        scale(pixel >> 11, 31),
        scale(pixel >> 5 & 63, 63),
        scale(pixel & 31, 31),
    ]
}

/// The sums wrap as the driver's do when a colour exceeds its alpha.
fn over(bgra: &[u8], below: [u16; 3]) -> [u16; 3] {
    let (above, through) = (widen(bgra), 0xffff - u32::from(bgra[3]) * 257);
    array::from_fn(|channel| {
        let sum =
            (u32::from(above[channel]) * 0xffff).wrapping_add(u32::from(below[channel]) * through);
        (sum.wrapping_add(0x7fff) / 0xffff) as u16
    })
}
