//! Converts colours to sRGB, which a screen is taken to show.
//!
//! A profile that is damaged, or does not suit its picture, is ignored, as browsers do.

use moxcms::{
    CicpProfile, ColorProfile, DataColorSpace, Layout, MatrixCoefficients, TransferCharacteristics,
    TransformOptions,
};

/// The number of pixels that are converted at once.
const RUN: usize = 4096;

pub fn from_icc(bytes: Option<&[u8]>) -> Option<ColorProfile> {
    ColorProfile::new_from_slice(bytes?).ok()
}

/// A profile made from the code points of ITU-T H.273.
pub fn from_code_points(primaries: u8, transfer: u8) -> Option<ColorProfile> {
    // Treat the transfer curves of video cameras, and an unspecified curve, as sRGB, as screens do.
    let transfer_characteristics = match transfer {
        1 | 2 | 6 | 14 | 15 => TransferCharacteristics::Srgb,
        other => other.try_into().ok()?,
    };
    Some(ColorProfile::new_from_cicp(CicpProfile {
        color_primaries: primaries.try_into().ok()?,
        transfer_characteristics,
        matrix_coefficients: MatrixCoefficients::Identity,
        full_range: true,
    }))
}

/// Converts grey or RGB samples, with or without alpha, to sRGB in place. `None` if the profile
/// cannot be used.
pub fn convert(profile: &ColorProfile, samples: &mut [u8], channels: usize) -> Option<()> {
    let transform = |from, to| {
        let srgb = ColorProfile::new_srgb();
        (profile.create_transform_8bit(from, &srgb, to, TransformOptions::default())).ok()
    };
    let colours = if channels < 3 { 1 } else { 3 };
    match profile.color_space {
        DataColorSpace::Gray => {
            let (ramp, mut rgb) = (Vec::from_iter(0..=255), [0; 256 * 3]);
            (transform(Layout::Gray, Layout::Rgb)?.transform(&ramp, &mut rgb)).ok()?;
            for pixel in samples.chunks_exact_mut(channels) {
                for value in &mut pixel[..colours] {
                    *value = rgb[usize::from(*value) * 3 + 1];
                }
            }
        }
        DataColorSpace::Rgb if colours == 3 => {
            let layout = [Layout::Rgb, Layout::Rgba][channels - 3];
            let (transform, mut stored) = (transform(layout, layout)?, Vec::new());
            for run in samples.chunks_mut(RUN * channels) {
                crate::child::report_progress();
                run[..].clone_into(&mut stored);
                transform.transform(&stored, run).ok()?;
            }
        }
        _ => {}
    }
    Some(())
}

/// Turns CMYK samples, in which 0 is no ink, into RGB.
pub fn inks_to_rgb(profile: Option<&ColorProfile>, samples: &mut Vec<u8>) {
    let profile = profile.filter(|profile| profile.color_space == DataColorSpace::Cmyk);
    let transform = profile.and_then(|profile| {
        let (srgb, options) = (ColorProfile::new_srgb(), TransformOptions::default());
        // moxcms calls any four channels RGBA.
        (profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgb, options)).ok()
    });
    let lut = transform.as_ref().and_then(|transform| {
        let mut darkest = [0; 3];
        transform.transform(&[255; 4], &mut darkest).ok()?;
        Some(black_point_compensation(darkest))
    });
    let (pixels, mut inks) = (samples.len() / 4, Vec::new());
    for start in (0..pixels).step_by(RUN) {
        crate::child::report_progress();
        let end = pixels.min(start + RUN);
        samples[start * 4..end * 4].clone_into(&mut inks);
        let rgb = &mut samples[start * 3..end * 3];
        if let Some((transform, lut)) = transform.as_ref().zip(lut.as_ref())
            && transform.transform(&inks, rgb).is_ok()
        {
            rgb.iter_mut().for_each(|it| *it = lut[usize::from(*it)]);
            continue;
        }
        for (rgb, inks) in rgb.as_chunks_mut().0.iter_mut().zip(inks.chunks(4)) {
            let light = |ink: u8| u32::from(255 - ink);
            *rgb = [0, 1, 2].map(|c| ((light(inks[c]) * light(inks[3]) + 127) / 255) as u8);
        }
    }
    samples.truncate(pixels * 3);
}

/// A table of sRGB levels that maps the darkest colour that the press prints to black, and keeps
/// white. moxcms does not do this step.
fn black_point_compensation([r, g, b]: [u8; 3]) -> [u8; 256] {
    let curve = TransferCharacteristics::Srgb;
    let linear = |level: u8| curve.linearize(f64::from(level) / 255.0);
    let black = (0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b)).min(0.18);
    std::array::from_fn(|level| {
        let stretched = (linear(level as u8) - black) / (1.0 - black);
        (curve.gamma(stretched.max(0.0)) * 255.0).round() as u8
    })
}
