//! The part of a window that threads share: its sources, and the screens that it asks for.

use std::sync::Arc;
use std::time::Duration;

use super::id::{OutputId, SourceKey, WindowId};
use super::source::{Placement, Source};
use crate::settings::OutputChoice;
use crate::sys::sort::SortShort;
use crate::{Error, Format, Rect, Size, sys};

pub(super) struct WindowState {
    pub id: WindowId,
    /// The screens that the window asks for.
    pub wanted: OutputChoice,
    /// The name of the output that gives the window its size, or that last did.
    pub output: Arc<str>,
    /// For a window that names no output: the screen that it returns to after a standby, and the
    /// number of the last scan of the cards that found that screen connected.
    pub home: Option<(OutputId, u64)>,
    /// For a window on a wall: the last known size of each screen, in the order of their names.
    pub tiles: Vec<Option<Size>>,
    /// Bottom to top. The first is the window's own picture.
    pub sources: Vec<Source>,
    /// The refresh period of its last screen, at which a timer paces frames while no screen does.
    pub period: Duration,
    /// The number of open batches. While there is any, changes are kept from the screen.
    pub batches: u32,
    /// Where the pointer last was. `None` means the middle of the window.
    pub pointer: Option<(i32, i32)>,
    /// The pointer is on another window.
    pub pointer_away: bool,
    /// `SCANOUT_CURSOR` says when the cursor shows.
    pub is_cursor_for_mouse: bool,
    /// The cursor while `SCANOUT_CURSOR` hides it. It is then not among the sources, so it costs
    /// nothing.
    pub hidden_cursor: Option<Source>,
    /// The area that the pointer may not leave.
    pub confinement: Option<Rect>,
    pub phase: Phase,
    /// The window is closing, and had been shown. Its picture may not have reached the keeper yet.
    pub closes_after_showing: bool,
    /// The next layout must not fall back to another mode, because a caller is waiting to hear
    /// whether the mode that it named works.
    pub strict: bool,
    /// Why the last layout could not light a screen of this window as asked.
    pub failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// The program has not been told a size yet, so a change of size needs no event.
    New,
    LaidOut,
    /// A frame of the window has been on a screen.
    Shown,
    Closing,
}

impl WindowState {
    pub(super) fn new(wanted: OutputChoice, output: Arc<str>, size: Size, format: Format) -> Self {
        let id = WindowId(sys::unique());
        Self {
            id,
            tiles: wanted
                .wall()
                .map_or(Vec::new(), |it| vec![None; it.names.len()]),
            wanted,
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
            is_cursor_for_mouse: false,
            hidden_cursor: None,
            confinement: None,
            phase: Phase::New,
            closes_after_showing: false,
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

    /// The sources that an output stacks as layers, bottom to top. The cursor is among them only
    /// where it has no cursor plane.
    pub(super) fn stacked(&self, with_cursor: bool) -> impl Iterator<Item = &Source> {
        (self.sources.iter()).filter(move |source| with_cursor || !source.placement.is_cursor())
    }

    pub(super) fn cursor(&self) -> Option<&Source> {
        self.sources.last().filter(|it| it.placement.is_cursor())
    }

    /// Removes the cursor from the sources.
    pub(super) fn take_cursor(&mut self) -> Option<Source> {
        self.sources.pop_if(|it| it.placement.is_cursor())
    }

    /// Gives a cursor to a window whose sources have none.
    pub(super) fn put_cursor(&mut self, mut cursor: Option<Source>, is_hidden: bool) {
        self.hidden_cursor = cursor.take_if(|_| is_hidden);
        self.sources.extend(cursor);
    }

    /// Whether changes are kept from the screen: during a batch, and while a source's last frame
    /// is being drawn over and so cannot be painted.
    #[inline(always)]
    pub(super) fn is_held_back(&self) -> bool {
        self.batches > 0 || self.sources.iter().any(|it| it.store.is_drawn_over())
    }

    /// Whether there is anything to light a screen for.
    pub(super) fn has_picture(&self) -> bool {
        (self.sources.iter()).any(|it| it.store.content.is_some() && !it.placement.is_cursor())
    }

    /// Sorts the sources, with the older of two equal layers below, and puts the cursor on the pointer.
    pub(super) fn arrange(&mut self) {
        (self.sources).sort_short_by_key(|it| (it.placement.height(), it.key.source));
        let whole = self.size().rect();
        let (x, y) = self.pointer.unwrap_or((whole.width / 2, whole.height / 2));
        let top = self.sources.last_mut().map(|source| &mut source.placement);
        if let Some(Placement::Cursor { position, .. }) = top {
            let within = (x.clamp(0, whole.width - 1), y.clamp(0, whole.height - 1));
            *position = (!self.pointer_away).then_some(within);
        }
    }
}
