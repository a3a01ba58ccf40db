//! The back buffer: chosen, brought up to date, lent to the program and taken back.

use super::{Canvas, Context};
use crate::clock::Time;
use crate::device::Bitmap;
use crate::display::head::Home;
use crate::memory::Lifeline;
use crate::pixel::{Pixels, Target, blit, fill_black};
use crate::{Error, Result, Shadow};

pub(crate) struct BackBuffer {
    pub bitmap: Bitmap,
    pub age: u32,
    /// `None` for a shadow.
    pub(super) home: Option<Home>,
    canvas: u64,
    generation: u64,
}

#[derive(Default)]
pub(super) enum Back {
    /// The frame has not begun.
    #[default]
    Idle,
    /// The frame has begun, and is not locked.
    Held(BackBuffer),
    /// `lifeline` is there if the memory is the card's.
    Lent {
        since: Time,
        lifeline: Option<Lifeline>,
    },
}

impl Canvas {
    /// Whether [`Canvas::acquire`] should go ahead now, or the last frame is still on its way.
    pub(in crate::display) fn is_ready(&self, now: Time) -> bool {
        !self.is_between_frames() || self.may_swap(now)
    }

    pub(in crate::display) fn is_between_frames(&self) -> bool {
        matches!(self.back, Back::Idle)
    }

    pub(in crate::display) fn may_swap(&self, now: Time) -> bool {
        self.landed == self.frame || self.interval == 0 && self.lead(now).is_some()
    }

    pub(in crate::display) fn locked_since(&self) -> Option<Time> {
        match self.back {
            Back::Lent { since, .. } => Some(since),
            _ => None,
        }
    }

    pub(super) fn ensure_unlocked(&self) -> Result<()> {
        match self.locked_since() {
            Some(_) => Err(Error::Invalid(format!(
                "the window on {} is locked; unlock it first",
                self.output
            ))),
            None => Ok(()),
        }
    }

    /// Begins the frame if it has not begun, and takes its buffer. The caller puts it back.
    pub(super) fn take_back_buffer(&mut self, context: &mut Context) -> Result<BackBuffer> {
        self.ensure_unlocked()?;
        let mut back = match std::mem::take(&mut self.back) {
            Back::Held(back) if back.bitmap.size() == self.size => back,
            // Resized in mid-frame. What was drawn is kept where it overlaps.
            Back::Held(back) => self.move_to_shadow(context, back)?,
            _ => match self.begin_direct(context) {
                Some(back) => back,
                None => self.begin_shadow(context)?,
            },
        };
        back.generation = self.generation;
        if self.fresh {
            back.age = 0;
        }
        Ok(back)
    }

    /// Begins the frame and shows its buffer to `inspect`.
    pub(in crate::display) fn acquire<T>(
        &mut self,
        context: &mut Context,
        inspect: impl FnOnce(&BackBuffer) -> T,
    ) -> Result<T> {
        let back = self.take_back_buffer(context)?;
        let seen = inspect(&back);
        self.back = Back::Held(back);
        Ok(seen)
    }

    pub(in crate::display) fn lock(
        &mut self,
        context: &mut Context,
        now: Time,
    ) -> Result<BackBuffer> {
        let back = self.take_back_buffer(context)?;
        self.back = Back::Lent {
            since: now,
            lifeline: back.home.map(|_| back.bitmap.memory().lifeline()),
        };
        Ok(back)
    }

    pub(in crate::display) fn unlock(&mut self, back: BackBuffer) -> Result<()> {
        if back.canvas != self.id {
            return Err(Error::Invalid("that lock belongs to another window".into()));
        }
        if back.generation == self.generation {
            self.back = Back::Held(back);
            return Ok(());
        }
        // EGL_KHR_lock_surface3 §3.5.5ls: the surface is unlocked all the same.
        self.back = Back::Idle;
        self.discard(back);
        Err(Error::ModeChanged {
            width: self.size.width,
            height: self.size.height,
        })
    }

    #[cold]
    pub(super) fn discard(&mut self, back: BackBuffer) {
        if let Some(home) = back.home
            && let Some(head) = self.heads.iter_mut().find(|head| head.is_home(home))
        {
            head.take_back(home, back.bitmap);
        }
    }

    /// Whether the only head shows frames exactly as they are drawn.
    pub(super) fn is_plain(&self) -> bool {
        matches!(&self.heads[..], [head] if head.is_plain(self.size, self.format))
    }

    fn prefers_shadow(&self, context: &Context) -> bool {
        match context.settings.shadow {
            Shadow::On => true,
            Shadow::Off => false,
            Shadow::Auto => {
                let is_read = self.preserved || self.reads_back;
                context.card_can_vanish()
                    || is_read && self.heads.iter().any(|head| head.slow_reads)
            }
        }
    }

    /// Takes a dumb buffer for the program to draw in, if that is possible and wise.
    fn begin_direct(&mut self, context: &mut Context) -> Option<BackBuffer> {
        if !self.is_plain() || self.prefers_shadow(context) {
            return None;
        }
        let (home, mut bitmap, holds) = self.heads[0].lend(context.card.as_mut()?)?;
        let resized = self.last.size().is_some_and(|size| size != self.size);
        let mut age = holds.map_or(0, |frame| {
            u32::try_from(self.frame - frame + 1).unwrap_or(0)
        });
        if self.preserved || resized {
            self.make_last_frame_readable(context);
            match self.last.pixels(&self.heads) {
                Some(last) if resized => copy_overlap(last, &mut bitmap, Target::Scanout),
                Some(last) => {
                    // Copy-on-flip. The program is about to draw here, so the copy stays in cache.
                    let mut buffer = bitmap.pixels_mut();
                    for &area in self.heads[0].stale(home).rects() {
                        blit(last, &mut buffer, area, Target::Cached);
                    }
                    age = 1;
                }
                None => age = 0,
            }
        }
        self.shadow = None;
        Some(BackBuffer {
            bitmap,
            age,
            home: Some(home),
            canvas: self.id,
            generation: self.generation,
        })
    }

    #[inline(never)]
    fn begin_shadow(&mut self, context: &mut Context) -> Result<BackBuffer> {
        let bitmap = match self.shadow.take_if(|shadow| shadow.size() == self.size) {
            Some(shadow) => shadow,
            None => {
                let mut shadow =
                    Bitmap::ordinary(self.size, self.format, context.settings.low_addresses)?;
                self.make_last_frame_readable(context);
                if let Some(last) = self.last.pixels(&self.heads) {
                    blit(
                        last,
                        &mut shadow.pixels_mut(),
                        self.size.rect(),
                        Target::Cached,
                    );
                }
                self.shadow = None;
                shadow
            }
        };
        let age = u32::from(self.last.size() == Some(self.size));
        Ok(BackBuffer {
            bitmap,
            age,
            home: None,
            canvas: self.id,
            generation: self.generation,
        })
    }

    /// Carries a begun frame over into a new shadow. On failure the frame stays where it was.
    #[cold]
    pub(super) fn move_to_shadow(
        &mut self,
        context: &Context,
        back: BackBuffer,
    ) -> Result<BackBuffer> {
        match Bitmap::ordinary(self.size, self.format, context.settings.low_addresses) {
            Ok(mut bitmap) => {
                blit(
                    back.bitmap.pixels(),
                    &mut bitmap.pixels_mut(),
                    self.size.rect(),
                    Target::Cached,
                );
                let moved = BackBuffer {
                    bitmap,
                    home: None,
                    ..back
                };
                self.discard(back);
                Ok(moved)
            }
            Err(error) => {
                self.back = Back::Held(back);
                Err(error)
            }
        }
    }

    pub(super) fn make_last_frame_readable(&mut self, context: &mut Context) {
        if self.last.pixels(&self.heads).is_none() {
            self.save(context);
        }
    }
}

/// Copies the top left corner that both have, and blackens the rest.
#[cold]
fn copy_overlap(from: Pixels<'_>, to: &mut Bitmap, target: Target) {
    let whole = to.size().rect();
    fill_black(&mut to.pixels_mut(), whole);
    blit(from, &mut to.pixels_mut(), whole, target);
}
