//! A source of frames, which outlasts screens, modes and cards.

mod pacer;
mod placement;
mod store;

pub(super) use pacer::{Pacer, Progress};
pub(crate) use placement::{LayerPlacement, Placement};
pub(super) use store::{Content, Drawing, FrameStore, Origin, Posted};

use super::id::SourceKey;
use crate::{Format, Size};

pub(super) struct Source {
    pub key: SourceKey,
    pub placement: Placement,
    pub store: FrameStore,
    pub pacer: Pacer,
}

impl Source {
    pub(super) fn new(key: SourceKey, placement: Placement, size: Size, format: Format) -> Self {
        Self {
            key,
            placement,
            store: FrameStore::new(size, format),
            pacer: Pacer::default(),
        }
    }
}
