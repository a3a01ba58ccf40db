//! What a hardware plane says that it can do. Only a test commit tells the rest.

use crate::pixel::{BufferFormat, ColorEncoding, ColorRange, LINEAR, Rotation};

/// What a hardware plane is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlaneKind {
    /// A screen's bottom picture.
    #[default]
    Primary,
    /// A picture over the primary plane's.
    Overlay,
    /// A small picture over all others.
    Cursor,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plane {
    pub id: u32,
    pub kind: PlaneKind,
    pub crtc: Option<u32>,
    pub possible_crtcs: u32,
    pub formats: Vec<BufferFormat>,
    /// The pairs of format and modifier in `IN_FORMATS`. Empty if the driver lacks that property.
    pub modifiers: Vec<(BufferFormat, u64)>,
    /// Whether the plane has FB_DAMAGE_CLIPS, so that fewer pixels cost less.
    pub takes_damage: bool,
    /// The lowest and the highest zpos that the plane can take, if the driver says.
    pub zpos: Option<(u64, u64)>,
    /// The rotations that the plane can apply, besides upright.
    pub rotations: Vec<Rotation>,
    /// Whether the plane can mirror a picture from left to right.
    pub can_flip: bool,
    /// The plane cannot mirror a picture that it also turns by 90 or 270 degrees.
    pub no_flipped_quarter_turns: bool,
    pub has_opacity: bool,
    /// The plane's blend modes lack premultiplied alpha.
    pub straight_alpha_only: bool,
    /// The plane vanishes if its source or destination is narrower or lower than this.
    pub least_side: u32,
    pub encodings: Vec<ColorEncoding>,
    pub ranges: Vec<ColorRange>,
}

impl Plane {
    /// Each pair of a format and a modifier that the plane can show. A driver that lists no modifiers
    /// shows linear buffers.
    pub(crate) fn formats_with_modifiers(&self) -> Vec<(BufferFormat, u64)> {
        match self.modifiers.is_empty() {
            true => Vec::from_iter(self.formats.iter().map(|&it| (it, LINEAR))),
            false => self.modifiers.clone(),
        }
    }

    /// Whether the driver lists this format and modifier for the plane.
    pub(crate) fn takes(&self, format: BufferFormat, modifier: Option<u64>) -> bool {
        self.formats.contains(&format)
            && match modifier {
                None => true,
                Some(modifier) if self.modifiers.is_empty() => modifier == LINEAR,
                Some(modifier) => self.modifiers.contains(&(format, as_listed(modifier))),
            }
    }
}

/// A buffer's modifier as drivers list it. Broadcom's SAND modifiers also carry the buffer's column
/// height, in bits 8 to 55.
fn as_listed(modifier: u64) -> u64 {
    const BROADCOM: u64 = 7;
    match modifier >> 56 {
        BROADCOM => modifier & 0xff00_0000_0000_00ff,
        _ => modifier,
    }
}
