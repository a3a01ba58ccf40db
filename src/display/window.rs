//! The part of a window that threads share: its sources, and the screens that it asks for.

use std::sync::Arc;
use std::time::Duration;

use super::id::{OutputId, SourceKey, WindowId};
use super::source::{Placement, Source};
use crate::settings::OutputChoice;
use crate::{Error, Format, Size, sys};

pub(super) struct WindowState {
    pub id: WindowId,
    pub target: OutputChoice,
    /// The output that gives the window its size, or last did.
    pub output: Arc<str>,
    /// The screen that it returns to, and the last look at the cards that found it there.
    pub home: Option<(OutputId, u64)>,
    /// Bottom to top, starting with its own.
    pub sources: Vec<Source>,
    /// Paces frames while no screen does.
    pub period: Duration,
    /// While a batch is open, changes are kept from the screen.
    pub batches: u32,
    /// Where the pointer last was. It starts in the middle.
    pub pointer: Option<(i32, i32)>,
    pub pointer_away: bool,
    /// GL has not asked for its way to the screen since the cursor got another image.
    pub has_new_cursor: bool,
    pub phase: Phase,
    /// A caller waits to hear whether the mode that it named is refused, so no other will do.
    pub strict: bool,
    /// Why the last layout fell short.
    pub failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// The program has not seen its size.
    New,
    LaidOut,
    /// A picture of it has been on a screen.
    Shown,
    Closing,
}

impl WindowState {
    pub(super) fn new(target: OutputChoice, output: Arc<str>, size: Size, format: Format) -> Self {
        let id = WindowId(sys::unique());
        Self {
            id,
            target,
            output,
            home: None,
            sources: vec![Source::new(
                SourceKey::of(id),
                Placement::Fill,
                size,
                format,
            )],
            period: Duration::from_secs(1) / 60,
            batches: 0,
            pointer: None,
            pointer_away: false,
            has_new_cursor: false,
            phase: Phase::New,
            strict: true,
            failure: None,
        }
    }

    pub(super) fn size(&self) -> Size {
        self.sources[0].store.size
    }

    #[inline]
    pub(super) fn source(&self, id: u64) -> Option<&Source> {
        self.sources.iter().find(|source| source.key.source == id)
    }

    pub(super) fn cursor(&self) -> Option<&Source> {
        self.sources.last().filter(|it| it.placement.is_cursor())
    }

    /// Whether changes are kept from the screen: during a batch, and while a source's last frame
    /// is being drawn over and so cannot be painted.
    pub(super) fn is_held_back(&self) -> bool {
        self.batches > 0 || self.sources.iter().any(|it| it.store.is_drawn_over())
    }

    /// Whether there is anything to light a screen for.
    pub(super) fn has_picture(&self) -> bool {
        (self.sources.iter()).any(|it| it.store.content.is_some() && !it.placement.is_cursor())
    }

    /// Puts the sources in order, the older of two equals below, and the cursor on the pointer.
    pub(super) fn arrange(&mut self) {
        (self.sources).sort_unstable_by_key(|it| (it.placement.height(), it.key.source));
        let whole = self.size().rect();
        let (x, y) = self.pointer.unwrap_or((whole.width / 2, whole.height / 2));
        let top = self.sources.last_mut().map(|source| &mut source.placement);
        if let Some(Placement::Cursor { position, .. }) = top {
            let within = (x.clamp(0, whole.width - 1), y.clamp(0, whole.height - 1));
            *position = (!self.pointer_away).then_some(within);
        }
    }
}
