//! Our values for the kernel's properties.

use drm_ffi::{DRM_MODE_REFLECT_X, DRM_MODE_REFLECT_Y};

use crate::pixel::{ColorEncoding, ColorRange, Rotation, Transform};

/// Connector properties that an earlier DRM master may have set. 0 is the neutral value of each.
pub(super) const CONNECTOR_LEFTOVERS: [&str; 2] = ["HDR_OUTPUT_METADATA", "Colorspace"];
/// CRTC properties that an earlier DRM master may have set. 0 is the neutral value of each.
pub(super) const CRTC_LEFTOVERS: [&str; 4] = ["GAMMA_LUT", "DEGAMMA_LUT", "CTM", "VRR_ENABLED"];

pub(super) const BLEND_MODE: &str = "pixel blend mode";
pub(super) const PREMULTIPLIED: &str = "Pre-multiplied";

pub(super) const ENCODINGS: [(ColorEncoding, &str); 3] = [
    (ColorEncoding::Bt601, "ITU-R BT.601 YCbCr"),
    (ColorEncoding::Bt709, "ITU-R BT.709 YCbCr"),
    (ColorEncoding::Bt2020, "ITU-R BT.2020 YCbCr"),
];
pub(super) const RANGES: [(ColorRange, &str); 2] = [
    (ColorRange::Limited, "YCbCr limited range"),
    (ColorRange::Full, "YCbCr full range"),
];

pub(super) fn name_of<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    let row = table.iter().find(|(known, _)| *known == value);
    row.map_or("", |&(_, name)| name)
}

/// The value of a plane's `rotation` property. The kernel has a bit for each quarter turn, counted
/// anticlockwise. Like a [`Transform`], it mirrors before it turns.
pub(super) fn rotation_bits(transform: Transform) -> u64 {
    let flip = DRM_MODE_REFLECT_X * u32::from(transform.is_flipped());
    u64::from(1 << (transform.rotation().inverse().degrees() / 90) | flip)
}

/// The reverse of [`rotation_bits`], for any value that another program may have set.
pub(super) fn transform_of(bits: u64) -> Transform {
    let has = |mask: u64| bits & mask != 0;
    let rotation = (Rotation::ALL
        .into_iter()
        .find(|&it| has(rotation_bits(it.into()))))
    .unwrap_or_default();
    let (flips_x, flips_y) = (
        has(DRM_MODE_REFLECT_X.into()),
        has(DRM_MODE_REFLECT_Y.into()),
    );
    // Mirroring from top to bottom is mirroring from left to right, and then a half turn.
    match flips_y {
        true => Transform::new(rotation.then(Rotation::UpsideDown), !flips_x),
        false => Transform::new(rotation, flips_x),
    }
}

/// The name of a bit of a plane's `rotation` property, which turns anticlockwise.
pub(super) fn rotation_name(rotation: Rotation) -> &'static str {
    match rotation {
        Rotation::Upright => "rotate-0",
        Rotation::Left => "rotate-90",
        Rotation::UpsideDown => "rotate-180",
        Rotation::Right => "rotate-270",
    }
}

/// The value of a plane's `alpha`.
pub(super) fn alpha(opacity: u8) -> u64 {
    u64::from(opacity) * 0x101
}
