//! Pictures that own their memory.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use super::{Format, MemoryKind, Pixels, PixelsMut, Rect, Size, blit, kernel};
use crate::sys::file::replace_file;

/// A picture in ordinary memory, such as a screenshot or a cursor. Its rows have no padding.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    size: Size,
    format: Format,
    bytes: Vec<u8>,
}

impl Image {
    /// An image whose bytes are all zero; `None` if it is too large for memory.
    pub fn new(size: Size, format: Format) -> Option<Image> {
        let length = length(size, format)?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length).ok()?;
        bytes.resize(length, 0);
        Some(Image {
            size,
            format,
            bytes,
        })
    }

    /// An image that takes `bytes` as its rows, top first. `None` unless there are exactly as many
    /// bytes as `size` and `format` need.
    pub fn from_bytes(bytes: Vec<u8>, size: Size, format: Format) -> Option<Image> {
        (length(size, format)? == bytes.len()).then_some(Image {
            size,
            format,
            bytes,
        })
    }

    /// The size in pixels.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The pixel format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The bytes from the start of one row to the start of the next.
    pub fn pitch(&self) -> usize {
        self.size.width as usize * self.format.bytes_per_pixel()
    }

    /// All rows, top first.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// All rows, top first, to draw in.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    /// The red, green and blue of one pixel, each from 0 to 255.
    ///
    /// # Panics
    ///
    /// If the pixel is outside the image.
    pub fn rgb(&self, x: u32, y: u32) -> [u8; 3] {
        let size = self.size;
        assert!(
            x < size.width && y < size.height,
            "pixel ({x}, {y}) is outside a {size} image"
        );
        let start = y as usize * self.pitch() + x as usize * self.format.bytes_per_pixel();
        let [b, g, r, _] = self.format.read(&self.bytes[start..]);
        [r, g, b]
    }

    /// Writes an 8-bit RGB PNG file. Alpha is dropped, as a screen drops it.
    ///
    /// # Errors
    ///
    /// If the image has no pixels, or the file cannot be written. An existing file then keeps its
    /// contents.
    pub fn write_png(&self, path: impl AsRef<Path>) -> io::Result<()> {
        if self.bytes.is_empty() {
            let message = format!("a PNG file cannot hold a {} image", self.size);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        replace_file(path.as_ref(), |file| self.encode_png(file))
    }

    fn encode_png(&self, file: &mut dyn Write) -> io::Result<()> {
        let Size { width, height } = self.size;
        let mut line =
            Image::new(Size::new(width, 1), Format::Bgr888).ok_or(io::ErrorKind::OutOfMemory)?;
        let mut encoder = png::Encoder::new(file, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header().map_err(io_error)?;
        let mut rows = writer.stream_writer().map_err(io_error)?;
        for y in 0..height as i32 {
            let row = self.pixels().part(Rect::new(0, y, width as i32, 1));
            kernel::convert(row, &mut line.pixels_mut(), MemoryKind::Cached);
            rows.write_all(line.bytes())?;
        }
        rows.finish().map_err(io_error)?;
        writer.finish().map_err(io_error)
    }

    pub(crate) fn pixels(&self) -> Pixels<'_> {
        Pixels::new(&self.bytes, self.size, self.pitch(), self.format).expect(CHECKED)
    }

    pub(crate) fn pixels_mut(&mut self) -> PixelsMut<'_> {
        let pitch = self.pitch();
        PixelsMut::new(&mut self.bytes, self.size, pitch, self.format).expect(CHECKED)
    }
}

const CHECKED: &str = "an image's length is checked when it is made";

fn length(size: Size, format: Format) -> Option<usize> {
    i32::try_from(size.width | size.height).ok()?;
    (size.width as usize)
        .checked_mul(format.bytes_per_pixel())?
        .checked_mul(size.height as usize)
}

fn io_error(error: png::EncodingError) -> io::Error {
    match error {
        png::EncodingError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

impl Pixels<'_> {
    /// A copy whose rows have no padding; `None` if memory runs out.
    pub fn to_image(self) -> Option<Image> {
        let mut image = Image::new(self.size(), self.format())?;
        kernel::convert(self, &mut image.pixels_mut(), MemoryKind::Cached);
        Some(image)
    }
}

impl PixelsMut<'_> {
    /// Copies `src` to the top left corner, converted to this picture's format and clipped to its
    /// size. The picture must be in ordinary, cached memory.
    pub fn copy_from(&mut self, src: Pixels) {
        blit(src, self, src.size().rect(), MemoryKind::Cached);
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Image({} {})", self.size, self.format)
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;
    use crate::pixel::testing::{Canvas, points, rng};

    #[test]
    fn impossible_images_are_refused() {
        let longest = i32::MAX as u32;
        assert_eq!(
            Image::new(Size::new(longest, longest), Format::Xrgb8888),
            None
        );
        assert_eq!(Image::new(Size::new(u32::MAX, 0), Format::Xrgb8888), None);
        assert_eq!(
            Image::from_bytes(vec![0; 7], Size::new(2, 2), Format::Rgb565),
            None
        );
    }

    #[test]
    fn a_png_holds_the_colours_of_every_format() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("image.png");
        for format in Format::ALL {
            let image = Canvas::random(&mut rng(), Size::new(37, 5), format)
                .pixels()
                .to_image()
                .unwrap();
            image.write_png(&path).unwrap();
            let file = io::BufReader::new(File::open(&path).unwrap());
            let mut decoded = vec![0; 37 * 5 * 3];
            png::Decoder::new(file)
                .read_info()
                .unwrap()
                .next_frame(&mut decoded)
                .unwrap();
            let expected = points(image.size()).flat_map(|(x, y)| image.rgb(x as u32, y as u32));
            assert_eq!(decoded, expected.collect::<Vec<_>>(), "{format}");
        }
    }

    #[test]
    fn a_full_disk_is_reported() {
        let image = Image::new(Size::new(4, 4), Format::Xrgb8888).unwrap();
        assert_eq!(
            image.write_png("/dev/full").unwrap_err().kind(),
            io::ErrorKind::StorageFull
        );
    }
}
