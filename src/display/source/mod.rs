//! A source of frames, which outlasts screens, modes and cards.

mod continuity;
mod pacer;
mod placement;
mod store;

pub(super) use pacer::{Pacer, Progress};
pub(crate) use placement::{LayerPlacement, Placement};
pub(super) use store::{Content, Drawing, FrameStore, Origin, Posted};

use super::id::SourceKey;
use crate::{Format, Size};

/// What draws a source with GL, and how its frames come to us.
pub(crate) struct GlStatus {
    pub renderer: String,
    pub is_on_cpu: bool,
    pub way: String,
}

pub(super) struct Source {
    pub key: SourceKey,
    pub placement: Placement,
    pub store: FrameStore,
    pub pacer: Pacer,
    pub gl: Option<Box<GlStatus>>,
}

impl Source {
    pub(super) fn new(key: SourceKey, placement: Placement, size: Size, format: Format) -> Self {
        Self {
            key,
            placement,
            store: FrameStore::new(size, format),
            pacer: Pacer::default(),
            gl: None,
        }
    }
}
