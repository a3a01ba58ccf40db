//! The last frame swapped, which must outlive screens, modes and cards.

use crate::device::Bitmap;
use crate::display::head::Head;
use crate::pixel::{Pixels, Region, Target, blit};
use crate::{Error, Format, Result, Size};

/// The frame is in `saved` except within `unsaved`.
///
/// That region is empty unless the window has one head, whose newest picture is then the whole
/// frame as it was drawn. So a steady frame is never copied, and whatever is about to disturb that
/// head saves first.
pub(super) struct LastFrame {
    /// `None` before the first swap, and after a loss.
    size: Option<Size>,
    format: Format,
    saved: Option<Bitmap>,
    unsaved: Region,
}

impl LastFrame {
    pub(super) fn new(format: Format) -> Self {
        Self {
            size: None,
            format,
            saved: None,
            unsaved: Region::new(Size::default()),
        }
    }

    pub(super) fn size(&self) -> Option<Size> {
        self.size
    }

    pub(super) fn is_saved(&self) -> bool {
        self.unsaved.is_empty()
    }

    /// The frame, without saving it. `None` if there is none, or it is in a GL buffer.
    #[inline]
    pub(super) fn pixels<'a>(&'a self, heads: &'a [Head]) -> Option<Pixels<'a>> {
        if self.is_saved() {
            self.saved.as_ref().map(Bitmap::pixels)
        } else {
            heads.first()?.newest_pixels()
        }
    }

    /// Records a new frame that differs in `damage` and lives in the head's newest picture.
    #[inline]
    pub(super) fn leave_on_head(&mut self, damage: &Region) {
        if self.size.replace(damage.bounds()) == Some(damage.bounds()) {
            self.unsaved.add_region(damage);
        } else {
            self.saved = None;
            self.unsaved.reset(damage.bounds());
            self.unsaved.fill();
        }
    }

    /// Records a new frame by copying `damage` from it. Unless that is everything, the old one
    /// must have been saved.
    pub(super) fn copy_from(&mut self, frame: Pixels<'_>, damage: &Region) -> Result<()> {
        let mut saved = match self.saved.take_if(|saved| saved.size() == frame.size()) {
            Some(saved) => saved,
            None => Bitmap::ordinary(frame.size(), self.format, false)?,
        };
        copy(frame, &mut saved, damage);
        (self.size, self.saved) = (Some(frame.size()), Some(saved));
        self.unsaved.reset(frame.size());
        Ok(())
    }

    /// Brings the copy up to date, from `shadow` if that holds the frame, else from the head.
    pub(super) fn save(&mut self, shadow: Option<&Bitmap>, head: Option<&Head>) -> Result<()> {
        let Some(size) = self.size.filter(|_| !self.is_saved()) else {
            return Ok(());
        };
        let mut saved = match self.saved.take() {
            Some(saved) => saved,
            None => Bitmap::ordinary(size, self.format, false)?,
        };
        match shadow.map(Bitmap::pixels).or_else(|| head?.newest_pixels()) {
            Some(frame) => copy(frame, &mut saved, &self.unsaved),
            None if head
                .and_then(Head::newest_foreign)
                .is_some_and(|buffer| buffer.read(&mut saved.pixels_mut())) => {}
            None => {
                self.unsaved.fill();
                return Err(Error::Unsupported(
                    "the GL driver cannot read the last frame back".into(),
                ));
            }
        }
        self.saved = Some(saved);
        self.unsaved.clear();
        Ok(())
    }

    /// Gives up on what is unsaved. An older saved frame is still better than a black screen.
    pub(super) fn fall_back(&mut self) {
        self.unsaved.clear();
        self.size = self.saved.as_ref().map(Bitmap::size);
    }

    pub(super) fn forget(&mut self) {
        self.saved = None;
        self.fall_back();
    }
}

fn copy(from: Pixels<'_>, to: &mut Bitmap, region: &Region) {
    let mut to = to.pixels_mut();
    for &area in region.rects() {
        blit(from, &mut to, area, Target::Cached);
    }
}
