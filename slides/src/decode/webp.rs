//! WebP. An animation gives its first frame.

use std::{fs::File, io::BufReader, os::unix::fs::FileExt};

use anyhow::{Result, ensure};

use super::{
    memory::Budget,
    photo::{INCOMPLETE, Photo},
    profile,
};

pub fn decode(file: BufReader<File>, budget: Budget) -> Result<Photo> {
    let mut length = [0; 4];
    file.get_ref().read_exact_at(&mut length, 4)?;
    let length = 8 + u64::from(u32::from_le_bytes(length));
    ensure!(file.get_ref().metadata()?.len() >= length, INCOMPLETE);
    let mut decoder = image_webp::WebPDecoder::new(file)?;
    let (size, channels) = (decoder.dimensions(), 3 + usize::from(decoder.has_alpha()));
    budget.admit(size, |pixels| 3 * pixels * channels as u64)?;
    let mut photo = Photo::blank(size, channels)?;
    decoder.read_image(&mut photo.samples)?;
    decoder.set_memory_limit(1 << 20);
    let profile = profile::from_icc(decoder.icc_profile().ok().flatten().as_deref());
    Ok(photo.finished(decoder.exif_metadata().ok().flatten().as_deref(), profile))
}
