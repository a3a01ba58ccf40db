//! GIF, BMP and TIFF. A file with several frames or pages gives its first.

use anyhow::Result;
use image::{DynamicImage, ImageDecoder, Limits};

use super::{memory::Budget, photo::Photo, profile};

pub fn decode(mut decoder: impl ImageDecoder, budget: Budget) -> Result<Photo> {
    let (size, colour) = (decoder.dimensions(), decoder.color_type());
    // The decoder keeps its own copy of the picture. Narrowing samples to 8 bits makes a third
    // copy.
    let copies = if colour.bytes_per_pixel() > colour.channel_count() {
        3
    } else {
        2
    };
    budget.admit(size, |pixels| {
        copies * pixels * u64::from(colour.bytes_per_pixel())
    })?;
    let profile = profile::from_icc(decoder.icc_profile().ok().flatten().as_deref());
    let orientation = decoder.orientation().map_or(1, |it| it.to_exif().into());
    // The limit is set only after the profile is read. Under a limit, the TIFF decoder refuses a
    // profile that is larger than the picture.
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(budget.bytes);
    decoder.set_limits(limits)?;
    let image = DynamicImage::from_decoder(decoder)?;
    let samples = match colour.channel_count() {
        1 => image.into_luma8().into_raw(),
        2 => image.into_luma_alpha8().into_raw(),
        3 => image.into_rgb8().into_raw(),
        _ => image.into_rgba8().into_raw(),
    };
    let photo = Photo {
        orientation,
        ..Photo::new(size, colour.channel_count().into(), samples)
    };
    Ok(photo.finished(None, profile))
}
