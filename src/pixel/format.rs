//! Pixel formats, and where each keeps its channels.

use std::fmt;

/// How a pixel is laid out in memory.
///
/// The names are those of the kernel's DRM formats: channels are listed from the most significant
/// bit of a little-endian word. `X` is padding, and `A` is premultiplied alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `0xXXRRGGBB`, which nearly every display takes.
    Xrgb8888,
    /// `0xAARRGGBB`.
    Argb8888,
    /// 16 bits: five of red, six of green and five of blue.
    Rgb565,
    /// `0xXXBBGGRR`.
    Xbgr8888,
    /// `0xAABBGGRR`: the bytes are red, green, blue and alpha.
    Abgr8888,
    /// `0xBBGGRRXX`.
    Bgrx8888,
    /// Three bytes: blue, green and red.
    Rgb888,
    /// Three bytes: red, green and blue.
    Bgr888,
}

impl Format {
    pub(crate) const ALL: [Format; 8] = [
        Format::Xrgb8888,
        Format::Argb8888,
        Format::Rgb565,
        Format::Xbgr8888,
        Format::Abgr8888,
        Format::Bgrx8888,
        Format::Rgb888,
        Format::Bgr888,
    ];

    /// The size of one pixel in bytes: 2, 3 or 4.
    #[inline]
    pub const fn bytes_per_pixel(self) -> usize {
        match self {
            Format::Rgb565 => 2,
            Format::Rgb888 | Format::Bgr888 => 3,
            _ => 4,
        }
    }

    /// Whether the format has an alpha channel.
    pub const fn has_alpha(self) -> bool {
        matches!(self, Format::Argb8888 | Format::Abgr8888)
    }

    /// The format's DRM fourcc code.
    pub const fn fourcc(self) -> u32 {
        u32::from_le_bytes(*match self {
            Format::Xrgb8888 => b"XR24",
            Format::Argb8888 => b"AR24",
            Format::Rgb565 => b"RG16",
            Format::Xbgr8888 => b"XB24",
            Format::Abgr8888 => b"AB24",
            Format::Bgrx8888 => b"BX24",
            Format::Rgb888 => b"RG24",
            Format::Bgr888 => b"BG24",
        })
    }

    /// The format with this DRM fourcc code; `None` if scanout has no such RGB format.
    pub fn from_fourcc(fourcc: u32) -> Option<Format> {
        Format::ALL
            .into_iter()
            .find(|format| format.fourcc() == fourcc)
    }

    /// The byte offsets of blue, green, red and the fourth channel (alpha or padding) in a pixel.
    /// RGB565 gives the offsets after widening to 32 bits, and the 24-bit formats give 3 for the
    /// fourth channel that they lack.
    #[inline]
    pub(super) const fn channel_bytes(self) -> [usize; 4] {
        match self {
            Format::Xrgb8888 | Format::Argb8888 | Format::Rgb888 | Format::Rgb565 => [0, 1, 2, 3],
            Format::Xbgr8888 | Format::Abgr8888 | Format::Bgr888 => [2, 1, 0, 3],
            Format::Bgrx8888 => [3, 2, 1, 0],
        }
    }

    /// Blue, green, red and the fourth byte (255 if there is none) of the first pixel of `bytes`.
    /// Narrow channels repeat their high bits, so that white stays white.
    #[inline(always)]
    pub(super) fn read(self, bytes: &[u8]) -> [u8; 4] {
        let [b, g, r, fourth] = self.channel_bytes();
        match self.bytes_per_pixel() {
            2 => {
                let word = u16::from_le_bytes([bytes[0], bytes[1]]);
                let (b, g, r) = (
                    (word << 3) as u8,
                    (word >> 5 << 2) as u8,
                    (word >> 11 << 3) as u8,
                );
                [b | b >> 5, g | g >> 6, r | r >> 5, 255]
            }
            3 => [bytes[b], bytes[g], bytes[r], 255],
            _ => [bytes[b], bytes[g], bytes[r], bytes[fourth]],
        }
    }

    /// The reverse of [`Format::read`]. Narrow channels drop their low bits.
    #[inline(always)]
    pub(crate) fn write(self, channels: [u8; 4], bytes: &mut [u8]) {
        let length = self.bytes_per_pixel();
        let mut pixel = [0; 4];
        if length == 2 {
            let [b, g, r, _] = channels.map(u32::from);
            pixel = (r >> 3 << 11 | g >> 2 << 5 | b >> 3).to_le_bytes();
        } else {
            let [b, g, r, fourth] = self.channel_bytes();
            [pixel[b], pixel[g], pixel[r], pixel[fourth]] = channels;
        }
        bytes[..length].copy_from_slice(&pixel[..length]);
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Format::Xrgb8888 => "XRGB8888",
            Format::Argb8888 => "ARGB8888",
            Format::Rgb565 => "RGB565",
            Format::Xbgr8888 => "XBGR8888",
            Format::Abgr8888 => "ABGR8888",
            Format::Bgrx8888 => "BGRX8888",
            Format::Rgb888 => "RGB888",
            Format::Bgr888 => "BGR888",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_the_kernels() {
        use drm::buffer::DrmFourcc::*;
        let codes = [
            Xrgb8888, Argb8888, Rgb565, Xbgr8888, Abgr8888, Bgrx8888, Rgb888, Bgr888,
        ];
        for (format, code) in Format::ALL.into_iter().zip(codes) {
            assert_eq!(format.fourcc(), code as u32);
            assert_eq!(Format::from_fourcc(format.fourcc()), Some(format));
        }
        assert_eq!(Format::from_fourcc(u32::from_le_bytes(*b"NV12")), None);
    }

    #[test]
    fn channels_lie_where_the_names_say() {
        let expected: [&[u8]; 8] = [
            &[0x18, 0x24, 0x38, 0x44],
            &[0x18, 0x24, 0x38, 0x44],
            &[0x23, 0x39],
            &[0x38, 0x24, 0x18, 0x44],
            &[0x38, 0x24, 0x18, 0x44],
            &[0x44, 0x38, 0x24, 0x18],
            &[0x18, 0x24, 0x38],
            &[0x38, 0x24, 0x18],
        ];
        for (format, expected) in Format::ALL.into_iter().zip(expected) {
            let mut bytes = vec![0; format.bytes_per_pixel()];
            format.write([0x18, 0x24, 0x38, 0x44], &mut bytes);
            assert_eq!(bytes, expected, "{format}");
        }
    }

    #[test]
    fn rgb565_widens_to_the_full_range_and_back() {
        assert_eq!(Format::Rgb565.read(&[0xff, 0xff]), [255; 4]);
        assert_eq!(Format::Rgb565.read(&[0x10, 0x84]), [0x84, 0x82, 0x84, 255]);
        for word in 0..=u16::MAX {
            let mut bytes = [0; 2];
            Format::Rgb565.write(Format::Rgb565.read(&word.to_le_bytes()), &mut bytes);
            assert_eq!(bytes, word.to_le_bytes());
        }
    }
}
