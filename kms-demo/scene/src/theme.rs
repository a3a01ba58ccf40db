//! The colours and the scale that the scenes share.

use scanout::Size;

use crate::draw::Colour;

/// The background of the screen.
pub const PAGE: Colour = 0x09_1122;
/// The background of a box on the page.
pub const PANEL: Colour = 0x12_203c;
/// The background of a box on a panel.
pub const RAISED: Colour = 0x22_3659;
/// Main text.
pub const TEXT: Colour = 0xf4_f7fc;
/// Secondary text.
pub const MUTED: Colour = 0x93_a5c4;
/// The accent colour.
pub const AMBER: Colour = 0xff_c233;
/// The colour of a good status.
pub const GREEN: Colour = 0x4f_d99a;
/// The colour of a bad status.
pub const RED: Colour = 0xff_6b6b;

/// Converts points, the scenes' unit of layout, to pixels. A 16:9 screen is 1280x720 points, and
/// every screen is at least 580x420 points.
#[derive(Clone, Copy)]
pub struct Scale(f32);

impl Scale {
    /// The scale for a screen of `size`.
    pub fn of(size: Size) -> Self {
        let (width, height) = (size.width as f32, size.height as f32);
        Self(
            ((width * height).sqrt() / 960.0)
                .min(width / 580.0)
                .min(height / 420.0),
        )
    }

    /// Converts points to pixels. The result is at least 1.
    pub fn px(self, points: i32) -> i32 {
        ((points as f32 * self.0).round() as i32).max(1)
    }
}
