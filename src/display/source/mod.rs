//! A source of frames: a window's own picture, a layer or a cursor. A source is the program's form
//! of a layer, and outlasts screens, modes and cards.

mod continuity;
mod drawing;
mod fenced;
mod gaps;
mod pacer;
mod placement;
mod store;

pub(super) use drawing::{Canvas, Drawing, ShadowReason, SlotId};
pub(super) use fenced::{FencedFrame, FencedFrames};
pub use gaps::Gap;
pub(super) use pacer::{Flip, Pacer, Progress};
pub(crate) use placement::{LayerPlacement, Placement};
pub(super) use store::{Content, FrameStore, Origin, Posted};

use super::id::SourceKey;
use crate::{Format, Size};

/// What `scanout status` says of a source that GL draws.
pub(crate) struct GlStatus {
    pub renderer: String,
    pub is_on_cpu: bool,
    /// How frames get from the GL driver to the screen.
    pub way: String,
}

pub(super) struct Source {
    pub key: SourceKey,
    pub placement: Placement,
    pub store: FrameStore,
    pub pacer: Pacer,
    pub fenced: FencedFrames,
    pub gl: Option<Box<GlStatus>>,
    /// What the program wants `scanout doctor` to say of this source.
    pub warning: Option<String>,
}

impl Source {
    pub(super) fn new(key: SourceKey, placement: Placement, size: Size, format: Format) -> Self {
        Self {
            key,
            placement,
            store: FrameStore::new(size, format),
            pacer: Pacer::default(),
            fenced: FencedFrames::default(),
            gl: None,
            warning: None,
        }
    }
}
