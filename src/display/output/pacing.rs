//! The changes that wait for an output's next commit, and how soon they may be shown.

/// Changes that have not been committed.
#[derive(Clone, Copy, Default)]
pub(super) struct Changes {
    /// Whether a layer has moved, come, gone or got a new frame.
    pub any: bool,
    /// The least swap interval among the new frames.
    interval: Option<u32>,
}

impl Changes {
    pub(super) const LAYOUT: Self = Self {
        any: true,
        interval: None,
    };

    #[inline]
    pub(super) fn frame(interval: u32) -> Self {
        let (any, interval) = (true, Some(interval));
        Self { any, interval }
    }

    #[inline]
    pub(super) fn add(&mut self, other: Self) {
        self.any |= other.any;
        self.interval = match (self.interval, other.interval) {
            (Some(ours), Some(theirs)) => Some(ours.min(theirs)),
            (ours, theirs) => ours.or(theirs),
        };
    }

    /// How many refreshes must pass between the last flip and the one that shows these changes.
    #[inline]
    pub(super) fn interval(self) -> u32 {
        self.interval.unwrap_or(1)
    }
}

#[derive(Default)]
pub(super) struct Pacing {
    pub changes: Changes,
    /// The window is keeping its changes from the screen, as it does during a batch.
    pub is_held_back: bool,
    /// Whether the window has ever had a frame. Until then the screen is left as it was found.
    pub has_picture: bool,
}

impl Pacing {
    /// Whether a commit is called for. A mode set shows even changes that are held back.
    #[inline]
    pub(super) fn wants_commit(&self, needs_mode_set: bool) -> bool {
        (self.changes.any && !self.is_held_back || needs_mode_set) && self.has_picture
    }
}
