//! A decoded picture, and what its EXIF data says about it.

use anyhow::Result;
use exif::{In, Tag, Value};
use moxcms::ColorProfile;

use super::profile;
use crate::failure::{Failure, Outlook};

pub const INCOMPLETE: &str = "the file is incomplete";

/// A decoded picture with 8 bits a channel, not yet turned upright.
pub struct Photo {
    pub width: usize,
    pub height: usize,
    /// 1 for grey, 2 for grey and alpha, 3 for RGB, 4 for RGBA.
    pub channels: usize,
    pub samples: Vec<u8>,
    /// The EXIF orientation, from 1 to 8.
    pub orientation: u32,
}

impl Photo {
    pub(super) fn new((width, height): (u32, u32), channels: usize, samples: Vec<u8>) -> Self {
        Self {
            width: width as usize,
            height: height as usize,
            channels,
            samples,
            orientation: 1,
        }
    }

    /// A picture whose samples are all zero. The caller has checked its size against the budget.
    pub(super) fn blank((width, height): (u32, u32), channels: usize) -> Result<Self> {
        let (length, mut samples) = (width as usize * height as usize * channels, Vec::new());
        let cause = format!("there is not enough memory for {width}x{height} pixels");
        samples
            .try_reserve_exact(length)
            .map_err(|_| Failure::new(Outlook::Shortage, cause))?;
        samples.resize(length, 0);
        Ok(Self::new((width, height), channels, samples))
    }

    /// Reads the orientation from `exif`, and converts the samples to sRGB. Damaged EXIF data is
    /// ignored.
    pub(super) fn finished(mut self, exif: Option<&[u8]>, profile: Option<ColorProfile>) -> Self {
        let fields = exif.and_then(|exif| {
            let tiff = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif).to_vec();
            let fields = exif::Reader::new().continue_on_error(true).read_raw(tiff);
            (fields.or_else(|error| error.distill_partial_result(drop))).ok()
        });
        let value = |tag| Some(&fields.as_ref()?.get_field(tag, In::PRIMARY)?.value);
        if let Some(orientation @ 1..=8) = value(Tag::Orientation).and_then(|it| it.get_uint(0)) {
            self.orientation = orientation;
        }
        // DCF 2.0: a camera set to Adobe RGB says so here, and embeds no profile.
        let is_adobe = matches!(value(Tag::InteroperabilityIndex), Some(Value::Ascii(words)) if words == &[b"R03"]);
        if let Some(profile) = profile.or_else(|| is_adobe.then(ColorProfile::new_adobe_rgb)) {
            profile::convert(&profile, &mut self.samples, self.channels);
        }
        self
    }
}
