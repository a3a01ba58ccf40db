//! PNG. An animation gives its first frame.

use std::{fs::File, io::BufReader};

use anyhow::{Result, anyhow};

use super::{
    memory::Budget,
    photo::{INCOMPLETE, Photo},
    profile,
};

pub fn decode(file: BufReader<File>, budget: Budget) -> Result<Photo> {
    let explain = |error| match error {
        png::DecodingError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            anyhow!(INCOMPLETE)
        }
        other => anyhow!("{other}"),
    };
    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    let mut reader = decoder.read_info().map_err(explain)?;
    let (size, channels) = (reader.info().size(), reader.output_color_type().0.samples());
    budget.admit(size, |pixels| pixels * channels as u64)?;
    let mut photo = Photo::blank(size, channels)?;
    reader.next_frame(&mut photo.samples).map_err(explain)?;
    reader.finish().map_err(explain)?;
    let info = reader.info();
    let profile = profile::from_icc(info.icc_profile.as_deref()).or_else(|| {
        let points = info.coding_independent_code_points?;
        profile::from_code_points(points.color_primaries, points.transfer_function)
    });
    Ok(photo.finished(info.exif_metadata.as_deref(), profile))
}
