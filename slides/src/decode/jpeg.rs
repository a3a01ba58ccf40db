//! JPEG, through two decoders.
//!
//! zune-jpeg is faster, and accepts the slightly invalid files of some cameras. jpeg-decoder is
//! used for what zune-jpeg cannot do: scans of single components, CMYK samples for a profile, and
//! decoding at a reduced size in less memory.

use std::{
    fmt::Display,
    fs::File,
    hash::{DefaultHasher, Hash, Hasher},
    io::{BufRead, BufReader, Cursor, Read, Seek},
    os::unix::fs::FileExt,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use jpeg_decoder::PixelFormat;
use moxcms::ColorProfile;
use zune_jpeg::{
    JpegDecoder,
    zune_core::{colorspace::ColorSpace, options::DecoderOptions},
};

use super::{
    memory::Budget,
    photo::{INCOMPLETE, Photo},
    profile,
};
use crate::arrival;

/// The second byte of the marker that ends a picture.
const END: u8 = 0xd9;

fn explain(error: impl Display) -> anyhow::Error {
    anyhow!(
        "the JPEG data is damaged or incomplete: {}",
        error.to_string().trim()
    )
}

fn options() -> DecoderOptions {
    DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(ColorSpace::RGB)
}

/// What the file's headers say.
struct Headers {
    size: (u32, u32),
    components: u8,
    is_progressive: bool,
    /// The first scan has all the components.
    is_interleaved: bool,
    exif: Option<Vec<u8>>,
    profile: Option<ColorProfile>,
}

pub fn decode(mut file: BufReader<File>, budget: Budget) -> Result<Photo> {
    let mut decoder = JpegDecoder::new_with_options(&mut file, options());
    decoder.decode_headers().map_err(explain)?;
    let info = decoder.info().context(INCOMPLETE)?;
    let (exif, profile) = (
        decoder.exif().cloned(),
        profile::from_icc(decoder.icc_profile().as_deref()),
    );
    let first_scan = file.stream_position()?;
    let headers = Headers {
        size: (info.width.into(), info.height.into()),
        components: info.components,
        is_progressive: info.sof.is_progressive(),
        is_interleaved: has_all_components(file.get_ref(), first_scan, info.components),
        exif,
        profile,
    };
    budget.admit(headers.size, |_| 0)?;

    // The decoder would fill a missing end with grey, so look for the end marker first.
    let mut has_end = false;
    while !has_end && file.skip_until(0xff)? > 0 {
        has_end = file.fill_buf()?.first() == Some(&END);
    }
    let end = file.stream_position()?;
    arrival::check_blocks(file.get_ref(), first_scan..end)?;
    file.rewind()?;
    if has_end {
        return decode_scans(file, &headers, budget);
    }
    ensure!(
        headers.is_interleaved && !headers.is_progressive,
        INCOMPLETE
    );
    budget.admit(headers.size, |_| 2 * end)?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    decode_without_end(
        bytes,
        first_scan as usize,
        &headers,
        Budget {
            bytes: budget.bytes - 2 * end,
            ..budget
        },
    )
}

/// Some phones write a trailer over a panorama's end marker. To tell such a file from a truncated file,
/// this function decodes `bytes` twice with different padding. A complete picture never reaches the
/// padding, so both results are equal.
fn decode_without_end(
    mut bytes: Vec<u8>,
    first_scan: usize,
    headers: &Headers,
    budget: Budget,
) -> Result<Photo> {
    // The scan can hold only stuffed bytes and restart markers. Zeros at the end may be a copier's.
    let is_marker = |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 0xd0..=0xd7 | 0xff);
    let marker = bytes
        .get(first_scan..)
        .and_then(|scan| scan.windows(2).position(is_marker));
    let zeros = bytes
        .iter()
        .rev()
        .take_while(|&&it| it == 0 || it == 0xff)
        .count();
    let length = marker.map_or(bytes.len() - zeros, |it| first_scan + it);
    let mut decode_with = |padding: u8| {
        bytes.truncate(length);
        bytes.extend([padding; 64].into_iter().chain([0xff, END]));
        let photo = decode_scans(Cursor::new(&bytes), headers, budget)?;
        let mut hasher = DefaultHasher::new();
        photo.samples.hash(&mut hasher);
        anyhow::Ok((hasher.finish(), photo))
    };
    let one = decode_with(0x00)?.0;
    let (other, photo) = decode_with(0x6d)?;
    ensure!(one == other, INCOMPLETE);
    Ok(photo)
}

fn decode_scans(file: impl BufRead + Seek, headers: &Headers, budget: Budget) -> Result<Photo> {
    let Headers {
        size,
        components,
        is_progressive,
        ref exif,
        ..
    } = *headers;
    let mut profile = headers.profile.clone();
    // A progressive file's coefficients are all kept until its last scan.
    let kept = if is_progressive {
        2 * u64::from(components)
    } else {
        0
    };
    let is_plain =
        (is_progressive || headers.is_interleaved) && (components < 4 || profile.is_none());
    if is_plain && budget.admit(size, |pixels| pixels * (3 + kept)).is_ok() {
        let mut photo = Photo::blank(size, 3)?;
        let mut decoder = JpegDecoder::new_with_options(file, options());
        decoder.decode_into(&mut photo.samples).map_err(explain)?;
        return Ok(photo.finished(exif.as_deref(), profile));
    }

    // The orientation may still swap the sides, so ask for the screen's longer side in both
    // directions.
    let longer = budget.screen.width.max(budget.screen.height);
    let longer = u16::try_from(longer).unwrap_or(u16::MAX);
    let mut decoder = jpeg_decoder::Decoder::new(file);
    let (width, height) = decoder.scale(longer, longer).map_err(explain)?;
    let reduced = u64::from(width) * u64::from(height) * u64::from(components);
    budget.admit(size, |pixels| 2 * reduced + pixels * kept)?;
    let mut samples = decoder.decode().map_err(explain)?;
    let channels = match decoder.info().context(INCOMPLETE)?.pixel_format {
        PixelFormat::L8 => 1,
        PixelFormat::RGB24 => 3,
        PixelFormat::CMYK32 => {
            profile::inks_to_rgb(profile.take().as_ref(), &mut samples);
            3
        }
        PixelFormat::L16 => bail!("it is a JPEG with more than 8 bits a sample"),
    };
    let photo = Photo::new((width.into(), height.into()), channels, samples);
    Ok(photo.finished(exif.as_deref(), profile))
}

/// Whether a scan holds all the picture's `components`, going by the scan's header (T.81 B.2.3).
/// `scan` is the offset of the coded data that follows the header.
fn has_all_components(file: &File, scan: u64, components: u8) -> bool {
    let length = 6 + 2 * components.min(4);
    let mut header = [0; 5];
    let start = scan.saturating_sub(2 + u64::from(length));
    file.read_exact_at(&mut header, start).is_ok() && header == [0xff, 0xda, 0, length, components]
}
