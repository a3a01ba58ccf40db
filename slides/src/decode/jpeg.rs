//! JPEG, through two decoders.
//!
//! zune-jpeg is faster, and accepts the slightly invalid files of some cameras. jpeg-decoder is
//! used for what zune-jpeg cannot do: scans of single components, CMYK samples for a profile, and
//! decoding at a reduced size in less memory.

use std::{
    fmt::Display,
    fs::File,
    io::{BufRead, BufReader, Seek},
    os::unix::fs::FileExt,
};

use anyhow::{Context, Result, anyhow, bail};
use jpeg_decoder::PixelFormat;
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

fn explain(error: impl Display) -> anyhow::Error {
    anyhow!(
        "the JPEG data is damaged or incomplete: {}",
        error.to_string().trim()
    )
}

pub fn decode(mut file: BufReader<File>, budget: Budget) -> Result<Photo> {
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut headers = JpegDecoder::new_with_options(&mut file, options);
    headers.decode_headers().map_err(explain)?;
    let info = headers.info().context(INCOMPLETE)?;
    let exif = headers.exif().cloned();
    let mut profile = profile::from_icc(headers.icc_profile().as_deref());
    let (size, components) = ((info.width.into(), info.height.into()), info.components);
    budget.admit(size, |_| 0)?;

    // The decoder would fill a missing end with grey, so look for the end marker first.
    let first_scan = file.stream_position()?;
    loop {
        file.skip_until(0xff)?;
        if *file.fill_buf()?.first().context(INCOMPLETE)? == 0xd9 {
            break;
        }
    }
    let end = file.stream_position()?;
    arrival::check_blocks(file.get_ref(), first_scan..end)?;
    file.rewind()?;

    // A progressive file's coefficients are all kept until its last scan.
    let is_progressive = info.sof.is_progressive();
    let kept = if is_progressive {
        2 * u64::from(components)
    } else {
        0
    };
    let is_plain = (is_progressive || has_all_components(file.get_ref(), first_scan, components))
        && (components < 4 || profile.is_none());
    if is_plain && budget.admit(size, |pixels| pixels * (3 + kept)).is_ok() {
        let mut photo = Photo::blank(size, 3)?;
        let mut decoder = JpegDecoder::new_with_options(file, options);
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
