//! RGB pictures, as a screen shows them or a test expects them.

use std::{
    fmt,
    fs::{self, File},
    io::{BufReader, ErrorKind, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use crate::{Result, error::Context};

/// A picture with 8 bits each of red, green and blue.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    width: u32,
    height: u32,
    rgb: Vec<u8>,
}

impl Picture {
    /// Makes a picture by calling `colour` with each pixel's x and y, counted from the top left.
    pub fn from_fn(
        width: u32,
        height: u32,
        mut colour: impl FnMut(u32, u32) -> [u8; 3],
    ) -> Picture {
        let mut pixels = Vec::with_capacity(width as usize * height as usize);
        for y in 0..height {
            pixels.extend((0..width).map(|x| colour(x, y)));
        }
        Picture {
            width,
            height,
            rgb: pixels.into_flattened(),
        }
    }

    /// Makes a picture from RGB rows with no padding. `None` if the length of `rgb` does not match
    /// the size.
    pub fn from_rgb(width: u32, height: u32, rgb: Vec<u8>) -> Option<Picture> {
        let length = (width as usize)
            .checked_mul(height as usize)?
            .checked_mul(3)?;
        (rgb.len() == length).then_some(Picture { width, height, rgb })
    }

    /// Reads any kind of PNG file, ignoring its alpha.
    pub fn read_png(path: impl AsRef<Path>) -> Result<Picture> {
        let read = || -> std::result::Result<Picture, png::DecodingError> {
            let mut decoder = png::Decoder::new(BufReader::new(File::open(&path)?));
            decoder.set_transformations(png::Transformations::normalize_to_color8());
            let mut reader = decoder.read_info()?;
            let length = reader
                .output_buffer_size()
                .filter(|&length| length <= 1 << 30);
            let mut data = vec![0; length.ok_or(png::DecodingError::LimitsExceeded)?];
            let info = reader.next_frame(&mut data)?;
            let samples = info.color_type.samples();
            Ok(Picture::from_fn(info.width, info.height, |x, y| {
                let at = &data[y as usize * info.line_size + x as usize * samples..];
                if samples < 3 {
                    [at[0]; 3]
                } else {
                    [at[0], at[1], at[2]]
                }
            }))
        };
        read().context(format_args!("read {:?}", path.as_ref()))
    }

    /// Writes a PNG file. If the write fails, an existing file keeps its contents.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let write = || -> std::result::Result<(), png::EncodingError> {
            let mut file = Vec::new();
            let mut encoder = png::Encoder::new(&mut file, self.width, self.height);
            encoder.set_color(png::ColorType::Rgb);
            encoder.set_compression(png::Compression::Fast);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&self.rgb)?;
            writer.finish()?;
            Ok(replace_file(path.as_ref(), &file)?)
        };
        write().context(format_args!("write {:?}", path.as_ref()))
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The red, green and blue of a pixel. Panics outside the picture.
    #[track_caller]
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 3] {
        assert!(
            x < self.width && y < self.height,
            "({x}, {y}) is outside {self:?}"
        );
        let at = (y as usize * self.width as usize + x as usize) * 3;
        [self.rgb[at], self.rgb[at + 1], self.rgb[at + 2]]
    }

    /// The RGB bytes of all rows, top row first, with no padding.
    pub fn bytes(&self) -> &[u8] {
        &self.rgb
    }

    /// Describes where this picture differs from `expected` by more than `tolerance` in any
    /// channel. `None` if the pictures match.
    pub fn difference(&self, expected: &Picture, tolerance: u8) -> Option<String> {
        if (self.width, self.height) != (expected.width, expected.height) {
            let (width, height) = (expected.width, expected.height);
            return Some(format!(
                "the size is {}x{}, not {width}x{height}",
                self.width, self.height
            ));
        }
        let mut wrong = self.wrong_pixels(expected, tolerance);
        let (x, y) = wrong.next()?;
        let (count, left, right, bottom) = wrong
            .fold((1, x, x, y), |(count, left, right, _), (x, y)| {
                (count + 1_u64, left.min(x), right.max(x), y)
            });
        Some(format!(
            "{count} pixels differ, from ({left}, {y}) to ({right}, {bottom}); ({x}, {y}) is {:?}, not {:?}",
            self.pixel(x, y),
            expected.pixel(x, y),
        ))
    }

    /// A picture of where this one differs from `expected` by more than `tolerance`: those pixels
    /// are red, on a dim grey copy of `expected`. `None` if the sizes differ.
    pub fn marked_differences(&self, expected: &Picture, tolerance: u8) -> Option<Picture> {
        if (self.width, self.height) != (expected.width, expected.height) {
            return None;
        }
        let mut marked = Picture::from_fn(self.width, self.height, |x, y| {
            [expected.pixel(x, y).iter().map(|channel| channel / 8).sum(); 3]
        });
        for (x, y) in self.wrong_pixels(expected, tolerance) {
            let at = (y as usize * self.width as usize + x as usize) * 3;
            marked.rgb[at..at + 3].copy_from_slice(&[255, 0, 0]);
        }
        Some(marked)
    }

    /// The CRC that vkms reports for this picture when its planes are opaque and have 8 bits a
    /// channel.
    pub fn vkms_crc(&self) -> u32 {
        let mut crc = VkmsCrc::new();
        let mut row = Vec::new();
        for y in 0..self.height {
            row.clear();
            row.extend((0..self.width).map(|x| self.pixel(x, y).map(|c| u16::from(c) * 257)));
            crc.add_row(&row);
        }
        crc.finish()
    }

    /// Like `difference(..).is_none()`, but stops at the first wrong pixel.
    pub(crate) fn matches(&self, expected: &Picture, tolerance: u8) -> bool {
        (self.width, self.height) == (expected.width, expected.height)
            && self.wrong_pixels(expected, tolerance).next().is_none()
    }

    fn wrong_pixels(&self, expected: &Picture, tolerance: u8) -> impl Iterator<Item = (u32, u32)> {
        let pitch = (self.width as usize * 3).max(1);
        let rows = self
            .rgb
            .chunks_exact(pitch)
            .zip(expected.rgb.chunks_exact(pitch));
        rows.zip(0..)
            .filter(|((ours, theirs), _)| ours != theirs)
            .flat_map(move |((ours, theirs), y)| {
                let pixels = ours.chunks_exact(3).zip(theirs.chunks_exact(3)).zip(0..);
                pixels
                    .filter(move |((a, b), _)| {
                        a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > tolerance)
                    })
                    .map(move |(_, x)| (x, y))
            })
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let checksum = crc32fast::hash(&self.rgb);
        write!(
            f,
            "a {}x{} picture (checksum {checksum:08x})",
            self.width, self.height
        )
    }
}

/// vkms's checksum: CRC-32 without the initial and final inversion, over 16-bit alpha, red, green
/// and blue.
pub(crate) struct VkmsCrc {
    hasher: crc32fast::Hasher,
    row: Vec<[u8; 8]>,
}

impl VkmsCrc {
    pub fn new() -> VkmsCrc {
        VkmsCrc {
            hasher: crc32fast::Hasher::new_with_initial(!0),
            row: Vec::new(),
        }
    }

    pub fn add_row(&mut self, pixels: &[[u16; 3]]) {
        self.row.clear();
        self.row.extend(pixels.iter().map(|&[r, g, b]| {
            (0xffff | u64::from(r) << 16 | u64::from(g) << 32 | u64::from(b) << 48).to_le_bytes()
        }));
        self.hasher.update(self.row.as_flattened());
    }

    pub fn finish(self) -> u32 {
        !self.hasher.finalize()
    }
}

/// Writes a new file and renames it over `path`, so that a failure leaves the old file whole.
/// Writes to `path` directly if it is a device or a pipe, or if its folder allows no new files.
fn replace_file(path: &Path, contents: &[u8]) -> std::io::Result<()> {
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let old = fs::symlink_metadata(&target).ok();
    let Some(folder) = target
        .parent()
        .filter(|_| old.as_ref().is_none_or(|it| it.is_file()))
    else {
        return fs::write(path, contents);
    };
    let permissions = old.map_or(fs::Permissions::from_mode(0o666), |it| it.permissions());
    match tempfile::Builder::new()
        .permissions(permissions)
        .tempfile_in(folder)
    {
        Ok(mut new) => {
            new.write_all(contents)?;
            Ok(new.persist(target).map(drop)?)
        }
        Err(error) if error.kind() == ErrorKind::PermissionDenied => fs::write(path, contents),
        Err(error) => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ramp() -> Picture {
        Picture::from_fn(7, 5, |x, y| [x as u8, y as u8, 9])
    }

    #[test]
    fn difference_bounds_the_pixels_beyond_the_tolerance() {
        let changed = Picture::from_fn(7, 5, |x, y| match (x, y) {
            (4, 1) | (2, 3) => [x as u8, y as u8, 12],
            _ => ramp().pixel(x, y),
        });
        assert_eq!(
            changed.difference(&ramp(), 2).unwrap(),
            "2 pixels differ, from (2, 1) to (4, 3); (4, 1) is [4, 1, 12], not [4, 1, 9]"
        );
        assert_eq!(changed.difference(&ramp(), 3), None);
    }

    #[test]
    fn pictures_of_equal_area_and_other_shape_differ() {
        let [wide, tall] = [(6, 2), (2, 6)].map(|(w, h)| Picture::from_fn(w, h, |_, _| [0; 3]));
        assert_eq!(
            wide.difference(&tall, 255).unwrap(),
            "the size is 6x2, not 2x6"
        );
        assert!(!wide.matches(&tall, 255));
    }

    #[test]
    fn from_rgb_refuses_a_wrong_length() {
        assert_eq!(Picture::from_rgb(2, 2, vec![0; 11]), None);
        assert_eq!(Picture::from_rgb(u32::MAX, u32::MAX, Vec::new()), None);
    }

    #[test]
    fn png_round_trips_and_a_broken_file_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ramp.png");
        // The old file is replaced and never written to, so a failure cannot truncate the old file.
        let old = path.with_extension("old");
        fs::write(&old, "old").unwrap();
        fs::hard_link(&old, &path).unwrap();
        ramp().write_png(&path).unwrap();
        assert_eq!(fs::read(&old).unwrap(), b"old");
        assert_eq!(Picture::read_png(&path).unwrap(), ramp());
        fs::write(&path, "text").unwrap();
        assert!(
            Picture::read_png(&path)
                .unwrap_err()
                .to_string()
                .contains("ramp.png")
        );
    }
}
