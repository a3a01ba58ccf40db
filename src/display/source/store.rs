//! The frame store: where a source's last frame is, and the state of its next frame.
//!
//! The last frame is in up to three buffers:
//!
//! - `front`, a buffer that a card may be able to show: a dumb buffer, GL's or the caller's;
//! - `shadow`, from the swap of a frame that was drawn there until the next lock;
//! - `saved`, a copy in ordinary memory that is right except within the region `unsaved`.
//!
//! A steady frame copies nothing to `saved`, and only adds to `unsaved`. Code that is about to
//! overwrite or lose `front` or `shadow` *saves* the frame first, which brings `saved` up to date.
//! If there is no memory for that, the frame stays where it is.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use super::continuity::Continuity;
use super::drawing::{Canvas, Drawing, SlotId};
use crate::buffer::{Buffer, Hold, WriteGuard};
use crate::device::wait_for_fence;
use crate::pixel::{BufferFormat, ColorEncoding, ColorRange, Region};
use crate::sys::clock::Time;
use crate::sys::workers::Workers;
use crate::{Error, Format, Result, Rotation, Size};

/// Once drawing has been idle this long, the last frame is copied out of the card's memory.
const SAVE_AFTER: Duration = Duration::from_secs(1);

/// The properties of a frame that decide how it can be shown. While they stay the same from frame
/// to frame, so does the assignment of planes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Content {
    pub origin: Origin,
    pub size: Size,
    pub format: BufferFormat,
    pub color: (ColorEncoding, ColorRange),
    /// How GL has turned the picture within its buffer.
    pub turned: Rotation,
    /// A dma-buf's modifier and pitch.
    pub dma_buf: Option<(Option<u64>, usize)>,
    /// The id of the card whose planes can show the frame where it is, if it is in a wall's buffer.
    pub wall_card: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The program drew the frame under a lock.
    Drawn,
    /// GL rendered the frame into a GBM buffer.
    Rendered,
    /// The frame is in a buffer of the caller's. That buffer outlasts cards, so it is never saved.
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
            wall_card: None,
        }
    }
}

/// A frame that has just been swapped or presented.
pub(crate) struct Posted {
    pub buffer: Hold,
    pub origin: Origin,
    pub fence: Option<OwnedFd>,
}

pub(crate) struct FrameStore {
    /// The size of the next frame.
    pub size: Size,
    pub format: Format,
    pub preserved: bool,
    /// The program reads the pixels that it has locked.
    pub reads_back: bool,
    /// Rises at each resize or loss of the card. A lock from an earlier generation fails to unlock.
    pub generation: u64,
    pub continuity: Continuity,
    /// The next frame, once it has begun.
    pub drawing: Option<Drawing>,
    /// Describes the last frame. `None` before the first frame, and after a loss with no saved copy.
    pub content: Option<Content>,
    /// Where the program drew the last frame. `None` if the frame was not drawn under a lock.
    pub canvas: Option<Canvas>,
    pub front: Option<Hold>,
    /// Signals when `front` has been drawn.
    pub fence: Option<Arc<OwnedFd>>,
    pub shadow: Option<Buffer>,
    saved: Option<Buffer>,
    unsaved: Region,
    /// Lent to each [`Save`], so that a save need not allocate a region.
    spare_region: Option<Region>,
    /// A [`Save`] is under way, and no frame may begin or be posted.
    pub saving: bool,
    /// When the service thread is to save the frame, unless another frame comes first.
    pub save_at: Option<Time>,
    /// The last attempt to save failed, as a rule for want of memory. The frame is intact where it
    /// was, and must be used from there.
    pub save_failed: bool,
}

/// The copying that saves a frame. It runs with the display's lock released.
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
            None => WriteGuard::ordinary(self.region.bounds(), self.format, false)?,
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
            canvas: None,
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

    /// Sets the size of the next frame. Returns whether the size has changed.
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

    /// The size of the last frame, unless that frame is in a buffer of the caller's. The next frame
    /// never starts from the pixels of such a buffer.
    #[inline]
    pub(crate) fn last_size(&self) -> Option<Size> {
        let content = self.content.as_ref()?;
        (content.origin != Origin::Presented).then_some(content.size)
    }

    /// Makes `frame` the last frame. Returns whether the outputs must restack, because the
    /// [`Content`] has changed or because the source was holding their commits back.
    #[inline]
    pub(crate) fn post(&mut self, frame: Posted, damage: &Region, now: Time) -> bool {
        let mut content = Content::of(&frame.buffer, frame.origin);
        let (presented, held_back) = (frame.origin == Origin::Presented, self.is_drawn_over());
        if presented || self.last_size() != Some(content.size) {
            self.saved = None;
            self.unsaved.reset(content.size);
        }
        if !presented {
            self.unsaved.add_region(damage);
            self.save_at = Some(now + SAVE_AFTER);
        }
        let drawing = self
            .drawing
            .take()
            .filter(|_| frame.origin == Origin::Drawn);
        self.canvas = drawing.map(|it| it.canvas);
        (self.front, self.shadow) = match self.canvas {
            Some(Canvas::Shadow(_)) => (None, Some(Buffer::clone(&frame.buffer))),
            Some(Canvas::Wall(_, card)) => {
                content.wall_card = Some(card);
                (Some(frame.buffer), None)
            }
            _ => (Some(frame.buffer), None),
        };
        self.fence = frame.fence.map(Arc::new);
        self.continuity.swapped();
        self.content.replace(content) != Some(content) || held_back
    }

    /// The swap chain slot of `front`, if the last frame was drawn there and still occupies it.
    #[inline]
    pub(crate) fn front_slot(&self) -> Option<SlotId> {
        match self.canvas {
            Some(Canvas::Direct(slot)) if self.front.is_some() => Some(slot),
            _ => None,
        }
    }

    /// Whether `front` is a buffer of one output's swap chain. A wall's buffer is not, and stays in
    /// `front` even after a save, because the planes go on showing it.
    #[inline]
    pub(crate) fn holds_output_buffer(&self) -> bool {
        self.front.as_ref().is_some_and(|front| front.is_dumb())
            && self.content.is_none_or(|it| it.wall_card.is_none())
    }

    /// Lets go of a wall's buffer, if the last frame is in one and has been saved.
    pub(crate) fn release_wall_buffer(&mut self) {
        let is_saved = self.is_saved();
        if let Some(content) = self.content.as_mut().filter(|_| is_saved)
            && content.wall_card.take().is_some()
        {
            self.front = None;
        }
    }

    fn release_output_buffer(&mut self) {
        if self.holds_output_buffer() {
            self.front = None;
        }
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

    /// The last frame, if the shadow or the saved copy has all of it.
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

    /// Whether [`FrameStore::begin_save`] may be called: no other thread is saving the frame, or
    /// reading a saved copy that would have to be written.
    pub(crate) fn can_save(&self) -> bool {
        !self.saving && (self.is_saved() || self.saved.as_ref().is_none_or(Buffer::is_free))
    }

    /// `None` if the frame is saved already. Once it is saved, the store gives a dumb buffer back
    /// to its swap chain.
    pub(crate) fn begin_save(&mut self) -> Option<Save> {
        self.save_at = None;
        let Some(from) = self.last().filter(|_| !self.is_saved()) else {
            self.release_output_buffer();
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
        self.release_output_buffer();
    }

    /// Leaves the last frame where it is, and tries again later.
    pub(crate) fn fail_save(&mut self, now: Time) {
        (self.saving, self.save_failed) = (false, true);
        self.save_at = Some(now + SAVE_AFTER);
    }

    /// Replaces a last frame that has been lost by the saved copy, if that copy is `intact`. An
    /// older frame is better than a black screen.
    pub(crate) fn fall_back(&mut self, intact: bool) {
        self.saved.take_if(|_| !intact);
        self.content = (self.saved.as_ref()).map(|saved| Content::of(saved, Origin::Drawn));
        (self.front, self.fence, self.shadow) = (None, None, None);
        self.unsaved.clear();
        (self.saving, self.save_failed) = (false, false);
    }
}
