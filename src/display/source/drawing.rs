//! The frame that a program is drawing, and the memory that it is drawn in.

use std::fmt;

use crate::sys::clock::Time;
use crate::sys::memory::Lifeline;

/// A frame that has begun and has not been swapped. The program's handle owns its buffer.
pub(crate) struct Drawing {
    pub canvas: Canvas,
    /// `None` between an unlock and the swap, and after a mere query of the age.
    pub locked_since: Option<Time>,
    /// The id of the card whose memory the frame is in, and a way to replace that memory.
    pub on_card: Option<(u64, Lifeline)>,
}

/// The memory in which a frame is drawn.
#[derive(Clone, Copy)]
pub(crate) enum Canvas {
    /// A buffer that the screen will scan out.
    Direct(SlotId),
    /// A buffer of the card with this id, of which each screen of a wall will scan out a part.
    Wall(SlotId, u64),
    /// Ordinary memory, from which the damage is copied to a scanout buffer.
    Shadow(ShadowReason),
}

/// Names one buffer of one swap chain.
#[derive(Clone, Copy)]
pub(crate) struct SlotId {
    pub chain: u64,
    pub index: usize,
}

/// Why a frame is drawn in the shadow. It prints as `scanout status` shows it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ShadowReason {
    IsLayer,
    Setting,
    NoScreen,
    Mirrored,
    WallAcrossCards,
    WallTooLarge,
    NotCropped,
    Rotated,
    Scaled,
    LayersComposed,
    Covered,
    Converted,
    UpdatedInPlace,
    CardCanVanish,
    SlowReads,
    NoFreeBuffer,
    ScreenChanged,
}

impl fmt::Display for ShadowReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::IsLayer => "it is a layer",
            Self::Setting => "SCANOUT_SHADOW is on",
            Self::NoScreen => "it was drawn while there was no screen",
            Self::Mirrored => "the window is mirrored",
            Self::WallAcrossCards => "the wall is on several cards, or on legacy KMS",
            Self::WallTooLarge => "the card has no buffer as large as the wall",
            Self::NotCropped => "no plane crops it",
            Self::Rotated => "no plane turns it",
            Self::Scaled => "it is scaled or has margins",
            Self::LayersComposed => "layers are painted over it",
            Self::Covered => "an opaque layer covered it",
            Self::Converted => "its format is converted",
            Self::UpdatedInPlace => "the card is updated in place",
            Self::CardCanVanish => "the card can vanish",
            Self::SlowReads => "the card's memory is slow to read",
            Self::NoFreeBuffer => "no buffer of the card's was free",
            Self::ScreenChanged => "the screen changed while it was drawn",
        })
    }
}
