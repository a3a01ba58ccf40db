//! TIFF with a palette, which the tiff crate refuses. The file is decoded as if its indices were grey
//! levels, and they are then looked up.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};

use anyhow::{Context, Result, ensure};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::{
    memory::Budget,
    photo::{INCOMPLETE, Photo},
    profile,
};

/// Two values of TIFF's PhotometricInterpretation.
const PALETTE: u16 = 3;
const GREY: u16 = 1;

pub fn is_in(file: &mut BufReader<File>) -> Result<bool> {
    let first = Decoder::new(&mut *file)
        .and_then(|mut it| it.get_tag_unsigned::<u16>(Tag::PhotometricInterpretation));
    file.rewind()?;
    Ok(first.is_ok_and(|it| it == PALETTE))
}

/// Changes the photometric interpretation in the directory that starts at `directory`.
fn mark_as_grey(bytes: &mut [u8], directory: usize) -> Option<()> {
    let (is_little, is_big_tiff) = (bytes.starts_with(b"II"), bytes.get(2..4)?.contains(&b'+'));
    let short = |value: u16| {
        if is_little {
            value.to_le_bytes()
        } else {
            value.to_be_bytes()
        }
    };
    let (count_length, entry_length, value_at) = if is_big_tiff { (8, 20, 12) } else { (2, 12, 8) };
    let mut entries = bytes
        .get_mut(directory.checked_add(count_length)?..)?
        .chunks_exact_mut(entry_length);
    let entry = entries.find(|it| it[..2] == short(Tag::PhotometricInterpretation.to_u16()))?;
    entry[value_at..][..2].copy_from_slice(&short(GREY));
    Some(())
}

pub fn decode(mut file: BufReader<File>, budget: Budget) -> Result<Photo> {
    let (length, mut headers) = (file.get_ref().metadata()?.len(), Decoder::new(&mut file)?);
    let (size, directory) = (
        headers.dimensions()?,
        headers.ifd_pointer().context(INCOMPLETE)?.0,
    );
    budget.admit(size, |pixels| length + 5 * pixels)?;
    let bits = headers
        .find_tag_unsigned::<usize>(Tag::BitsPerSample)?
        .unwrap_or(1);
    let colours = headers.get_tag_u16_vec(Tag::ColorMap)?;
    ensure!(
        [1, 2, 4, 8].contains(&bits) && colours.len() == 3 << bits,
        "its palette is damaged, or has over 256 colours"
    );
    let orientation = headers
        .find_tag_unsigned::<u32>(Tag::Orientation)?
        .filter(|it| (1..=8).contains(it));
    let profile = profile::from_icc(headers.get_tag_u8_vec(Tag::IccProfile).ok().as_deref());

    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    mark_as_grey(&mut bytes, directory.try_into()?).context(INCOMPLETE)?;
    let decoded = Decoder::new(Cursor::new(bytes))?
        .with_limits(Limits::unlimited())
        .read_image()?;
    let (DecodingResult::U8(indices), width) = (decoded, size.0 as usize) else {
        anyhow::bail!("its palette's indices are not bytes");
    };
    let pitch = (width * bits).div_ceil(8);
    ensure!(
        indices.len() == pitch * size.1 as usize,
        "it has more than one sample beside its palette"
    );

    // The palette should have 16 bits a channel, but some programs write 8.
    let shift = if colours.iter().all(|&it| it < 256) {
        0
    } else {
        8
    };
    let mut photo = Photo::blank(size, 3)?;
    for (from, to) in indices
        .chunks(pitch)
        .zip(photo.samples.chunks_mut(3 * width))
    {
        for (x, pixel) in to.as_chunks_mut().0.iter_mut().enumerate() {
            let index = usize::from(from[x * bits / 8] << (x * bits % 8) >> (8 - bits));
            *pixel = [0, 1, 2].map(|channel| (colours[(channel << bits) + index] >> shift) as u8);
        }
    }
    photo.orientation = orientation.unwrap_or(1);
    Ok(photo.finished(None, profile))
}
