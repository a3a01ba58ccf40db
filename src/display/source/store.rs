//! The frame store: a source's last frame, wherever it is, and the state of its next.
//!
//! The last frame is in up to three places. `front` is a buffer that a card can show, or the
//! caller's. `shadow` has it between a swap and the next lock. `saved` has it except within
//! `unsaved`. Steady frames only grow that region, and whatever is about to disturb the other two
//! saves first. If there is no memory for that, the frame stays where it is.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use super::continuity::Continuity;
use crate::buffer::{Buffer, Hold, WriteGuard};
use crate::device::wait_for_fence;
use crate::pixel::{BufferFormat, ColorEncoding, ColorRange, Region};
use crate::sys::clock::Time;
use crate::sys::memory::Lifeline;
use crate::sys::workers::Workers;
use crate::{Error, Format, Result, Rotation, Size};

/// Once drawing has been idle this long, the last frame is copied out of the card's memory.
const SAVE_AFTER: Duration = Duration::from_secs(1);

/// What decides how a frame can be shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Content {
    pub origin: Origin,
    pub size: Size,
    pub format: BufferFormat,
    pub color: (ColorEncoding, ColorRange),
    pub turned: Rotation,
    /// A dma-buf's modifier and pitch.
    pub dma_buf: Option<(Option<u64>, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Under a lock.
    Drawn,
    /// By our GL.
    Rendered,
    /// In a buffer of the caller's, which outlasts cards and so is never saved.
    Presented,
}

impl Content {
    #[inline]
    pub(crate) fn of(buffer: &Buffer, origin: Origin) -> Self {
        let layout = buffer.layout();
        Self {
            origin,
            size: buffer.size(),
            format: layout.format,
            color: (layout.encoding, layout.range),
            turned: buffer.turned(),
            dma_buf: buffer.fds().map(|_| (layout.modifier, layout.pitches[0])),
        }
    }
}

/// A new frame.
pub(crate) struct Posted {
    pub buffer: Hold,
    pub origin: Origin,
    pub fence: Option<OwnedFd>,
}

/// A frame that has begun. The program's handle has its buffer.
pub(crate) struct Drawing {
    pub locked_since: Option<Time>,
    /// The card whose memory it is in.
    pub on_card: Option<(u64, Lifeline)>,
}

pub(crate) struct FrameStore {
    /// The size and format of the next frame.
    pub size: Size,
    pub format: Format,
    pub preserved: bool,
    pub reads_back: bool,
    /// Rises when a lock taken earlier can no longer be shown.
    pub generation: u64,
    pub continuity: Continuity,
    pub drawing: Option<Drawing>,
    /// The last frame. `None` before the first, and after a loss.
    pub content: Option<Content>,
    pub front: Option<Hold>,
    pub is_drawn_on_card: bool,
    pub fence: Option<Arc<OwnedFd>>,
    pub shadow: Option<Buffer>,
    saved: Option<Buffer>,
    unsaved: Region,
    /// Lent to each [`Save`], so that none allocates.
    spare_region: Option<Region>,
    /// A [`Save`] is under way, and no frame may begin or be posted.
    pub saving: bool,
    pub save_at: Option<Time>,
    /// The last attempt to save failed, as a rule for want of memory. The frame is intact where it
    /// was, and must be used from there.
    pub save_failed: bool,
}

/// The copying that saves a frame, which needs no lock.
pub(crate) struct Save {
    pub from: Hold,
    fence: Option<Arc<OwnedFd>>,
    to: Option<WriteGuard>,
    region: Region,
    format: Format,
}

impl Save {
    pub(crate) fn run(&mut self) -> Result<Buffer> {
        let mut to = match self.to.take() {
            Some(writer) => writer,
            None => (Buffer::ordinary(self.region.bounds(), self.format, false)?.try_write())
                .expect("a new buffer is free"),
        };
        if let Some(fence) = &self.fence {
            wait_for_fence(fence);
        }
        match self.from.read(
            self.region.rects(),
            &mut to.pixels_mut(),
            &mut Workers::default(),
        ) {
            true => Ok(Buffer::clone(&to)),
            false => Err(Error::Unsupported(
                "the GL driver cannot read the last frame back".into(),
            )),
        }
    }
}

impl FrameStore {
    pub(super) fn new(size: Size, format: Format) -> Self {
        Self {
            size,
            format,
            preserved: true,
            reads_back: false,
            generation: 0,
            continuity: Continuity::new(),
            drawing: None,
            content: None,
            front: None,
            is_drawn_on_card: false,
            fence: None,
            shadow: None,
            saved: None,
            unsaved: Region::new(Size::default()),
            spare_region: None,
            saving: false,
            save_at: None,
            save_failed: false,
        }
    }

    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        (self.drawing.as_ref()).is_some_and(|it| it.locked_since.is_some())
    }

    /// Returns whether that is a change.
    pub(crate) fn resize(&mut self, size: Size) -> bool {
        let resized = std::mem::replace(&mut self.size, size) != size;
        if resized {
            self.invalidate();
        }
        resized
    }

    /// Fails the lock that is held, if any, and has the program repaint.
    pub(crate) fn invalidate(&mut self) {
        self.generation += 1;
        self.continuity.interrupt();
    }

    /// The size of the last frame, if the next can follow on from it.
    #[inline]
    pub(crate) fn last_size(&self) -> Option<Size> {
        let content = self.content.as_ref()?;
        (content.origin != Origin::Presented).then_some(content.size)
    }

    /// Makes `frame` the last one. Returns whether the outputs must look at the source anew,
    /// because its content is of another kind or because it was holding them back.
    #[inline]
    pub(crate) fn post(&mut self, frame: Posted, damage: &Region, now: Time) -> bool {
        let content = Content::of(&frame.buffer, frame.origin);
        let (presented, held_back) = (frame.origin == Origin::Presented, self.is_drawn_over());
        if presented || self.last_size() != Some(content.size) {
            self.saved = None;
            self.unsaved.reset(content.size);
        }
        if !presented {
            self.unsaved.add_region(damage);
            self.save_at = Some(now + SAVE_AFTER);
        }
        self.is_drawn_on_card = frame.buffer.is_dumb();
        (self.front, self.shadow) = match frame.origin == Origin::Drawn && !self.is_drawn_on_card {
            true => (None, Some(Buffer::clone(&frame.buffer))),
            false => (Some(frame.buffer), None),
        };
        self.fence = frame.fence.map(Arc::new);
        self.drawing = None;
        self.continuity.swapped();
        self.content.replace(content) != Some(content) || held_back
    }

    #[inline]
    pub(crate) fn is_saved(&self) -> bool {
        self.unsaved.is_empty()
    }

    /// Whether the program is drawing over the only copy of the last frame, because there was no
    /// memory for another. Nothing can be painted from that frame until the swap.
    #[inline]
    pub(crate) fn is_drawn_over(&self) -> bool {
        self.save_failed && self.front.is_none() && self.shadow.is_none() && !self.is_saved()
    }

    /// The last frame in ordinary memory of ours, if it is there.
    #[inline]
    pub(crate) fn in_memory(&self) -> Option<Hold> {
        let saved = self.saved.as_ref().filter(|_| self.is_saved());
        self.shadow.as_ref().or(saved)?.hold()
    }

    /// The last frame, from where it is cheapest to read.
    #[inline]
    pub(crate) fn last(&self) -> Option<Hold> {
        self.in_memory().or_else(|| self.front.clone())
    }

    /// Whether [`FrameStore::begin_save`] may be called.
    pub(crate) fn can_save(&self) -> bool {
        !self.saving && (self.is_saved() || self.saved.as_ref().is_none_or(Buffer::is_free))
    }

    /// `None` if there is nothing to copy. Either way a dumb buffer is soon given back.
    pub(crate) fn begin_save(&mut self) -> Option<Save> {
        self.save_at = None;
        let Some(from) = self.last().filter(|_| !self.is_saved()) else {
            self.front.take_if(|front| front.is_dumb());
            return None;
        };
        self.saving = true;
        let mut region = (self.spare_region.take()).unwrap_or_else(|| Region::new(self.size));
        region.clone_from(&self.unsaved);
        Some(Save {
            from,
            fence: self.fence.clone(),
            to: self.saved.as_ref().and_then(Buffer::try_write),
            region,
            format: self.format,
        })
    }

    pub(crate) fn end_save(&mut self, save: Save, saved: Buffer) {
        self.spare_region = Some(save.region);
        (self.saved, self.saving, self.save_failed) = (Some(saved), false, false);
        self.unsaved.clear();
        self.front.take_if(|front| front.is_dumb());
    }

    /// Leaves the last frame where it is, and tries again later.
    pub(crate) fn fail_save(&mut self, now: Time) {
        (self.saving, self.save_failed) = (false, true);
        self.save_at = Some(now + SAVE_AFTER);
        if self.shadow.is_some() {
            // The card's buffer was only a copy of the shadow, and its swap chain needs it back.
            self.front = None;
        }
    }

    /// Goes back to the saved copy, if `intact`. An older frame is better than a black screen.
    pub(crate) fn fall_back(&mut self, intact: bool) {
        self.saved.take_if(|_| !intact);
        self.content = (self.saved.as_ref()).map(|saved| Content::of(saved, Origin::Drawn));
        (self.front, self.fence, self.shadow) = (None, None, None);
        self.unsaved.clear();
        (self.saving, self.save_failed) = (false, false);
    }
}
