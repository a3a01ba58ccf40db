//! What a file holds, by its name and by its first bytes.

use std::{fs::File, os::unix::fs::FileExt, path::Path};

use anyhow::{Result, bail};

const ENDINGS: &str = "png jpg jpeg jpe jfif webp gif bmp tif tiff heic heif hif avif \
    mp4 m4v mov 3gp mkv webm avi ogv mpg mpeg ts mts m2ts wmv flv y4m";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Png,
    Jpeg,
    Webp,
    Gif,
    Bmp,
    Tiff,
    /// HEIC or AVIF.
    Heif,
    Film,
}

/// Whether the name's ending is that of a picture or a film; `None` if the name has no ending.
pub fn has_known_ending(name: &Path) -> Option<bool> {
    let ending = name.extension()?.to_string_lossy();
    let ending = ending.trim_end();
    // The dots in "Menu 1.5.2030" and "St. Ives" do not start an ending.
    let is_ending = ending.contains(|c: char| c.is_ascii_alphabetic()) && !ending.contains(' ');
    let is_known = (ENDINGS.split(' ')).any(|known| ending.trim().eq_ignore_ascii_case(known));
    (is_known || is_ending).then_some(is_known)
}

impl Kind {
    pub fn of(file: &File) -> Result<Self> {
        let mut head = [0; 256];
        let length = file.read_at(&mut head, 0)?;
        let has = |at: usize, bytes: &[u8]| head[at..].starts_with(bytes);
        let starts = |options: &[&[u8]]| options.iter().any(|bytes| has(0, bytes));
        // ISO 14496-12: the first box lists the standards that the file follows.
        let brands_end = u32::from_be_bytes([head[0], head[1], head[2], head[3]]).clamp(8, 256);
        let mut brands = head[8..brands_end as usize].chunks(4);
        let still: [&[u8]; 4] = [b"mif1", b"heic", b"heix", b"avif"];
        let boxes: [&[u8]; 5] = [b"ftyp", b"moov", b"mdat", b"wide", b"free"];
        Ok(match () {
            () if length == 0 => bail!("the file is empty"),
            () if has(0, b"\x89PNG") => Self::Png,
            () if has(0, b"\xff\xd8") => Self::Jpeg,
            () if has(0, b"RIFF") && has(8, b"WEBP") => Self::Webp,
            () if has(0, b"GIF8") => Self::Gif,
            () if has(0, b"BM") && has(15, &[0; 3]) => Self::Bmp,
            () if starts(&[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"]) => Self::Tiff,
            () if has(4, b"ftyp") && brands.any(|brand| still.contains(&brand)) => Self::Heif,
            () if boxes.iter().any(|name| has(4, name)) && head[0] < b' ' => Self::Film,
            () if has(0, b"RIFF") && has(8, b"AVI ") => Self::Film,
            // Matroska, Ogg, Flash, ASF, an MPEG program stream and uncompressed frames.
            () if starts(&[
                b"\x1a\x45\xdf\xa3",
                b"OggS",
                b"FLV\x01",
                b"\x30\x26\xb2\x75",
            ]) =>
            {
                Self::Film
            }
            () if starts(&[b"\0\0\x01\xba", b"YUV4MPEG2"]) => Self::Film,
            // An MPEG transport stream, whose packets may each follow a time stamp.
            () if has(0, b"G") && has(188, b"G") || has(4, b"G") && has(196, b"G") => Self::Film,
            () => bail!(
                "it is not a PNG, JPEG or WebP picture, nor GIF, BMP, TIFF, HEIC, AVIF or a film"
            ),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dot_does_not_always_start_an_ending() {
        let cases = [
            ("a.JPG ", Some(true)),
            ("a.mp4", Some(true)),
            ("a.y4m", Some(true)),
            ("a.png.part", Some(false)),
            ("notes.txt", Some(false)),
            ("IMG_0001", None),
            ("Menu 1.5.2030", None),
            ("St. Ives", None),
        ];
        for (name, expected) in cases {
            assert_eq!(has_known_ending(name.as_ref()), expected, "{name}");
        }
    }
}
