//! The attributes of colour that every kind of surface takes (EGL 1.5 §3.5.1).

use crate::failure::{Result, one_of, require};
use crate::tokens::*;

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(i32)]
pub(super) enum Colourspace {
    #[default]
    Linear = GL_COLORSPACE_LINEAR,
    Srgb = GL_COLORSPACE_SRGB,
}

impl Colourspace {
    pub const NAMES: [Int; 3] = [GL_COLORSPACE, VG_COLORSPACE, VG_ALPHA_FORMAT];

    /// Applies one attribute, whose name is among [`NAMES`](Self::NAMES).
    pub fn parse(&mut self, name: Int, value: Int) -> Result<()> {
        let [usual, other] = match name {
            GL_COLORSPACE => [GL_COLORSPACE_LINEAR, GL_COLORSPACE_SRGB],
            VG_COLORSPACE => [VG_COLORSPACE_sRGB, VG_COLORSPACE_LINEAR],
            _ => [VG_ALPHA_FORMAT_NONPRE, VG_ALPHA_FORMAT_PRE],
        };
        let is_usual = one_of(name, value, &[usual, other])? == usual;
        if name == GL_COLORSPACE {
            *self = if is_usual { Self::Linear } else { Self::Srgb };
            return Ok(());
        }
        require!(
            is_usual,
            BAD_MATCH,
            "no config supports OpenVG's linear colours or premultiplied alpha"
        );
        Ok(())
    }
}
