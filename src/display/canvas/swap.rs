//! A swap: works out the damage and hands the frame to the heads.

use std::sync::Arc;

use super::back::{Back, BackBuffer};
use super::changes::unreported;
use super::{Canvas, Context, SAVE_AFTER};
use crate::clock::Time;
use crate::device::{Bitmap, CardId, Foreign};
use crate::{Rect, Result, Size};

impl Canvas {
    /// `damage` is `None` when the program does not say what changed.
    pub(in crate::display) fn swap(
        &mut self,
        context: &mut Context,
        damage: Option<&[Rect]>,
        now: Time,
    ) -> Result<()> {
        let mut back = self.take_back_buffer(context)?;
        if back
            .home
            .is_some_and(|home| !(self.is_plain() && self.heads[0].is_home(home)))
        {
            // The screens have changed since the frame began.
            back = self.move_to_shadow(context, back)?;
        }
        if self.collect_damage(damage) {
            match damage {
                None => self.find_damage(context, &back),
                Some(damage) if context.settings.debug_damage => {
                    self.check_damage(context, &back, damage)
                }
                Some(_) => {}
            }
        }
        if let Some(home) = back.home {
            self.begin_posting(now);
            self.last.leave_on_head(&self.damage);
            self.heads[0].show_lent(home, back.bitmap, self.frame);
            return Ok(());
        }
        // The next comparison will want this frame in ordinary memory, and so will a card that goes.
        let keep_copy = damage.is_none() && !self.changes.is_resting() || context.card_can_vanish();
        match self.post_shadow(context, &back.bitmap, keep_copy, now) {
            Ok(()) => self.shadow = Some(back.bitmap),
            Err(error) => {
                self.back = Back::Held(back);
                return Err(error);
            }
        }
        Ok(())
    }

    /// Starts the frame's damage from what the program reported. Returns false if it is the whole
    /// frame whatever changed, because there is no last frame to differ from.
    #[inline]
    fn collect_damage(&mut self, reported: Option<&[Rect]>) -> bool {
        self.damage.reset(self.size);
        if self.fresh || self.last.size() != Some(self.size) {
            self.damage.fill();
            return false;
        }
        reported
            .into_iter()
            .flatten()
            .for_each(|&rect| self.damage.add(rect));
        true
    }

    #[inline(never)]
    fn find_damage(&mut self, context: &mut Context, back: &BackBuffer) {
        // Comparing two dumb buffers pays only if they read fast and the screen pays by the pixel.
        let pays = back.home.is_none() || self.heads[0].takes_damage && !self.heads[0].slow_reads;
        if !pays || !self.changes.is_due() {
            return self.damage.fill();
        }
        if back.home.is_none() {
            self.save(context);
        }
        match self.last.pixels(&self.heads).filter(|_| !self.fresh) {
            Some(last) => self
                .changes
                .find(last, back.bitmap.pixels(), &mut self.damage),
            None => self.damage.fill(),
        }
    }

    #[cold]
    fn check_damage(&mut self, context: &mut Context, back: &BackBuffer, damage: &[Rect]) {
        self.make_last_frame_readable(context);
        let missed = self
            .last
            .pixels(&self.heads)
            .and_then(|last| unreported(last, back.bitmap.pixels(), damage));
        if let Some(Rect {
            x,
            y,
            width,
            height,
        }) = missed
        {
            let (frame, output) = (self.frame + 1, &self.output);
            log::warn!(
                "frame {frame} on {output} changed pixels outside its damage, within {width}x{height} at {x},{y}"
            );
        }
    }

    #[inline(never)]
    fn post_shadow(
        &mut self,
        context: &mut Context,
        shadow: &Bitmap,
        keep_copy: bool,
        now: Time,
    ) -> Result<()> {
        if !keep_copy
            && self.is_plain()
            && let Some(card) = &mut context.card
            && self.heads[0].can_paint(card)
        {
            self.begin_posting(now);
            self.last.leave_on_head(&self.damage);
            self.heads[0].paint(card, shadow.pixels(), self.frame);
            return Ok(());
        }
        if !self.damage.is_full() {
            self.save(context);
            if self.fresh {
                self.damage.fill();
            }
        }
        self.last.copy_from(shadow.pixels(), &self.damage)?;
        // Each head paints from the copy as soon as it has a buffer to spare.
        self.begin_posting(now);
        Ok(())
    }

    #[inline]
    fn begin_posting(&mut self, now: Time) {
        self.frame += 1;
        (self.fresh, self.swapped_at, self.save_at) = (false, now, Some(now + SAVE_AFTER));
        for head in &mut self.heads {
            head.aim(self.size, self.size);
            head.note_damage(&self.damage);
        }
    }

    pub(in crate::display) fn takes_foreign(
        &self,
        context: &Context,
        card: CardId,
        size: Size,
    ) -> bool {
        context.card.as_ref().is_some_and(|ours| ours.id == card)
            && size == self.size
            && matches!(&self.heads[..], [head] if head.shows_unchanged(size))
    }

    /// Shows a GL buffer as it is. Returns false, with nothing changed, if that cannot be done.
    pub(in crate::display) fn swap_foreign(
        &mut self,
        context: &mut Context,
        buffer: &Arc<dyn Foreign>,
        damage: Option<&[Rect]>,
        now: Time,
    ) -> Result<bool> {
        self.ensure_unlocked()?;
        let layout = buffer.layout();
        let possible = self.takes_foreign(context, layout.card, layout.size);
        let card = context.card.as_mut().filter(|_| possible);
        let Some(framebuffer) = card.and_then(|card| self.heads[0].import(card, buffer)) else {
            return Ok(false);
        };
        if let Back::Held(back) = std::mem::take(&mut self.back) {
            self.discard(back);
        }
        self.shadow = None;
        if self.collect_damage(damage) && damage.is_none() {
            self.damage.fill();
        }
        self.begin_posting(now);
        self.last.leave_on_head(&self.damage);
        self.heads[0].show_foreign(framebuffer, buffer, self.frame);
        Ok(true)
    }
}
