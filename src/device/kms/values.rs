//! Our values for the kernel's properties.

use crate::pixel::{ColorEncoding, ColorRange, Rotation};

/// What an earlier master may have left on a connector. For each, 0 changes nothing.
pub(super) const CONNECTOR_LEFTOVERS: [&str; 2] = ["HDR_OUTPUT_METADATA", "Colorspace"];
/// The same for a CRTC.
pub(super) const CRTC_LEFTOVERS: [&str; 4] = ["GAMMA_LUT", "DEGAMMA_LUT", "CTM", "VRR_ENABLED"];

pub(super) const BLEND_MODE: &str = "pixel blend mode";
pub(super) const PREMULTIPLIED: &str = "Pre-multiplied";

pub(super) const ENCODINGS: [(ColorEncoding, &str); 2] = [
    (ColorEncoding::Bt601, "ITU-R BT.601 YCbCr"),
    (ColorEncoding::Bt709, "ITU-R BT.709 YCbCr"),
];
pub(super) const RANGES: [(ColorRange, &str); 2] = [
    (ColorRange::Limited, "YCbCr limited range"),
    (ColorRange::Full, "YCbCr full range"),
];

pub(super) fn name_of<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    let row = table.iter().find(|(known, _)| *known == value);
    row.map_or("", |&(_, name)| name)
}

/// The kernel counts anticlockwise, with a bit for each quarter turn.
pub(super) fn rotation_bit(rotation: Rotation) -> u64 {
    1 << (rotation.inverse().degrees() / 90)
}

pub(super) fn rotation_name(rotation: Rotation) -> String {
    format!("rotate-{}", rotation.inverse().degrees())
}

/// The value of a plane's `alpha`.
pub(super) fn alpha(opacity: u8) -> u64 {
    u64::from(opacity) * 0x101
}
