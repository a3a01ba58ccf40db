//! Where each colour lies in a pixel.

use scanout::Format;

use crate::tokens::Int;

/// The size and offset in bits of red, green, blue and alpha. An absent component has size and
/// offset 0.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub sizes: [Int; 4],
    pub offsets: [Int; 4],
}

const fn layout(sizes: [Int; 4], offsets: [Int; 4]) -> Layout {
    Layout { sizes, offsets }
}

/// Every format that can be locked. Among configs that sort alike, the earlier format wins.
pub(super) const FORMATS: [(Format, Layout); 8] = [
    (Format::Xrgb8888, layout([8, 8, 8, 0], [16, 8, 0, 0])),
    (Format::Argb8888, layout([8, 8, 8, 8], [16, 8, 0, 24])),
    (Format::Rgb565, layout([5, 6, 5, 0], [11, 5, 0, 0])),
    (Format::Xbgr8888, layout([8, 8, 8, 0], [0, 8, 16, 0])),
    (Format::Abgr8888, layout([8, 8, 8, 8], [0, 8, 16, 24])),
    (Format::Bgrx8888, layout([8, 8, 8, 0], [8, 16, 24, 0])),
    (Format::Rgb888, layout([8, 8, 8, 0], [16, 8, 0, 0])),
    (Format::Bgr888, layout([8, 8, 8, 0], [0, 8, 16, 0])),
];

impl Layout {
    /// A layout with more than 8 bits a colour, which only GL pbuffers have. Those cannot be
    /// locked, so the offsets are unused.
    pub(super) fn deep(sizes: [Int; 4]) -> Self {
        layout(sizes, [0; 4])
    }

    pub fn of(format: Format) -> Option<Self> {
        let (_, layout) = FORMATS.iter().find(|entry| entry.0 == format)?;
        Some(*layout)
    }
}
