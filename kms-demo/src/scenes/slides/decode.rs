//! Reads a PNG, JPEG or WebP file, whatever its name says, and refuses one that is incomplete.

use std::{
    fs::File,
    io::{BufRead, BufReader, Seek},
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use zune_jpeg::{
    JpegDecoder,
    zune_core::{colorspace::ColorSpace, options::DecoderOptions},
};

/// Above a 100-megapixel photo, and the 108 of some phones.
const MAX_PIXELS: u64 = 120_000_000;
const INCOMPLETE: &str = "the file is incomplete";

/// A picture as it is stored, with 8 bits a channel.
pub struct Photo {
    pub width: usize,
    pub height: usize,
    /// 1 for grey, 2 for grey and alpha, 3 for RGB, 4 for RGBA.
    pub channels: usize,
    pub samples: Vec<u8>,
    /// EXIF's, from 1 to 8.
    pub orientation: u32,
}

impl Photo {
    /// A blank one, if the size is within the limit. The decoder will need `copies` times its memory.
    fn blank(width: u32, height: u32, channels: usize, copies: u64) -> Result<Self> {
        let pixels = u64::from(width) * u64::from(height);
        ensure!(pixels > 0, "it has no pixels");
        ensure!(
            pixels <= MAX_PIXELS,
            "{width}x{height} is over the limit of {} megapixels",
            MAX_PIXELS / 1_000_000
        );
        let bytes = pixels * channels as u64;
        let mut samples = Vec::new();
        // Linux grants almost any allocation, and kills the process when it is used.
        let fits = available_memory().is_none_or(|available| bytes * copies < available);
        ensure!(
            fits && samples.try_reserve_exact(bytes as usize).is_ok(),
            "there is not enough memory for {width}x{height} pixels"
        );
        samples.resize(bytes as usize, 0);
        Ok(Self {
            width: width as usize,
            height: height as usize,
            channels,
            samples,
            orientation: 1,
        })
    }

    /// Damaged EXIF data leaves the picture as it is stored.
    fn oriented(self, exif: Option<&[u8]>) -> Self {
        let read = |exif: &[u8]| {
            let tiff = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif).to_vec();
            let fields = exif::Reader::new().continue_on_error(true).read_raw(tiff);
            let fields = fields
                .or_else(|error| error.distill_partial_result(drop))
                .ok()?;
            fields
                .get_field(exif::Tag::Orientation, exif::In::PRIMARY)?
                .value
                .get_uint(0)
        };
        let orientation = exif.and_then(read).filter(|value| (1..=8).contains(value));
        Self {
            orientation: orientation.unwrap_or(1),
            ..self
        }
    }
}

fn available_memory() -> Option<u64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kib = report
        .split_once("MemAvailable:")?
        .1
        .split_whitespace()
        .next()?;
    Some(kib.parse::<u64>().ok()? * 1024)
}

pub fn decode(path: &Path) -> Result<Photo> {
    let mut file = BufReader::new(File::open(path)?);
    match *file.fill_buf()? {
        [] => bail!("the file is empty"),
        [0x89, b'P', b'N', b'G', ..] => png(file),
        [0xff, 0xd8, ..] => jpeg(file),
        [
            b'R',
            b'I',
            b'F',
            b'F',
            a,
            b,
            c,
            d,
            b'W',
            b'E',
            b'B',
            b'P',
            ..,
        ] => {
            ensure!(
                file.get_ref().metadata()?.len() >= 8 + u64::from(u32::from_le_bytes([a, b, c, d])),
                INCOMPLETE
            );
            webp(file)
        }
        _ => bail!("it is not a PNG, JPEG or WebP picture"),
    }
}

fn png(file: BufReader<File>) -> Result<Photo> {
    let explain = |error| match error {
        png::DecodingError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            anyhow!(INCOMPLETE)
        }
        other => anyhow!("{other}"),
    };
    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info().map_err(explain)?;
    let (width, height) = reader.info().size();
    let mut photo = Photo::blank(width, height, reader.output_color_type().0.samples(), 1)?;
    reader.next_frame(&mut photo.samples).map_err(explain)?;
    reader.finish().map_err(explain)?;
    Ok(photo.oriented(reader.info().exif_metadata.as_deref()))
}

fn jpeg(mut file: BufReader<File>) -> Result<Photo> {
    // Not strict, since cameras bend the format. The decoder then fills a missing end with grey,
    // so look for the end marker first.
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let explain = |error: zune_jpeg::errors::DecodeErrors| {
        anyhow!(
            "the JPEG data is damaged or incomplete: {}",
            error.to_string().trim()
        )
    };
    let mut headers = JpegDecoder::new_with_options(&mut file, options);
    headers.decode_headers().map_err(explain)?;
    let info = headers.info().context(INCOMPLETE)?;
    let copies = if info.sof.is_progressive() { 3 } else { 1 };
    let mut photo = Photo::blank(info.width.into(), info.height.into(), 3, copies)?
        .oriented(headers.exif().map(Vec::as_slice));
    loop {
        file.skip_until(0xff)?;
        if *file.fill_buf()?.first().context(INCOMPLETE)? == 0xd9 {
            break;
        }
    }
    file.rewind()?;
    JpegDecoder::new_with_options(file, options)
        .decode_into(&mut photo.samples)
        .map_err(explain)?;
    Ok(photo)
}

fn webp(file: BufReader<File>) -> Result<Photo> {
    let mut decoder = image_webp::WebPDecoder::new(file)?;
    let (width, height) = decoder.dimensions();
    let mut photo = Photo::blank(width, height, if decoder.has_alpha() { 4 } else { 3 }, 3)?;
    decoder.read_image(&mut photo.samples)?;
    decoder.set_memory_limit(1 << 20);
    Ok(photo.oriented(decoder.exif_metadata().ok().flatten().as_deref()))
}
