//! Decodes a picture to sRGB, and refuses an incomplete file. The contents decide the format, not
//! the name.

mod heif;
mod jpeg;
mod memory;
mod other;
mod palette;
mod photo;
mod png;
mod profile;
mod webp;

use std::{fs::File, io::BufReader, path::Path};

use anyhow::{Result, bail};
use image::codecs::{bmp::BmpDecoder, gif::GifDecoder, tiff::TiffDecoder};

pub use self::{memory::Budget, photo::Photo};
use super::{arrival, kind::Kind};

pub fn decode(path: &Path, budget: Budget) -> Result<Photo> {
    let file = File::open(path)?;
    let kind = Kind::of(&file)?;
    arrival::check(&file, kind)?;
    let mut file = BufReader::new(file);
    match kind {
        Kind::Png => png::decode(file, budget),
        Kind::Jpeg => jpeg::decode(file, budget),
        Kind::Webp => webp::decode(file, budget),
        Kind::Gif => other::decode(GifDecoder::new(file)?, budget),
        Kind::Bmp => other::decode(BmpDecoder::new(file)?, budget),
        Kind::Tiff if palette::is_in(&mut file)? => palette::decode(file, budget),
        Kind::Tiff => other::decode(TiffDecoder::new(file)?, budget),
        Kind::Heif => heif::decode(path, budget),
        Kind::Film => bail!("it is a film"),
    }
}
