//! A canvas: the part of a window that the service thread shares, and that outlasts its screens.

mod back;
mod changes;
mod last_frame;
mod swap;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use back::BackBuffer;

use self::back::Back;
use self::changes::ChangeFinder;
use self::last_frame::LastFrame;
use super::card::unique;
use super::event::Event;
use super::head::{Attention, Head, Pointer, Sprite};
use super::state::Context;
use crate::clock::{Time, earlier};
use crate::device::Bitmap;
use crate::pixel::Region;
use crate::settings::OutputChoice;
use crate::{Error, Format, Image, Result, Size};

/// Once drawing has been idle this long, the last frame is copied out of the card's memory.
const SAVE_AFTER: Duration = Duration::from_secs(1);

pub(crate) struct Canvas {
    pub(super) id: u64,
    pub(super) target: OutputChoice,
    /// The output that gives the window its size, or last did.
    pub output: Arc<str>,
    pub format: Format,
    pub preserved: bool,
    pub reads_back: bool,
    pub interval: u32,
    /// The size of the next frame.
    size: Size,
    laid_out: bool,
    /// Rises when a lock taken earlier can no longer be shown.
    generation: u64,
    /// The next frame has age 0 and counts as wholly damaged.
    fresh: bool,
    pub(super) heads: Vec<Head>,
    back: Back,
    /// The shadow between frames, when it holds the last one.
    shadow: Option<Bitmap>,
    last: LastFrame,
    damage: Region,
    changes: ChangeFinder,
    /// Frames swapped, and the newest of them that is done.
    frame: u64,
    landed: u64,
    swapped_at: Time,
    landed_at: Time,
    /// Paces frames while no screen does.
    pub(super) period: Duration,
    save_at: Option<Time>,
    pub(super) ever_shown: bool,
    sprite: Option<Arc<Sprite>>,
    pointer_at: Option<(i32, i32)>,
    /// The pointer is on another window's screen.
    pointer_away: bool,
}

impl Canvas {
    pub(super) fn new(target: OutputChoice, output: Arc<str>, size: Size, format: Format) -> Self {
        Self {
            id: unique(),
            target,
            output,
            format,
            preserved: true,
            reads_back: false,
            interval: 1,
            size,
            laid_out: false,
            generation: 0,
            fresh: true,
            heads: Vec::new(),
            back: Back::Idle,
            shadow: None,
            last: LastFrame::new(format),
            damage: Region::new(size),
            changes: ChangeFinder::default(),
            frame: 0,
            landed: 0,
            swapped_at: Time::ZERO,
            landed_at: Time::ZERO,
            period: Duration::from_secs(1) / 60,
            save_at: None,
            ever_shown: false,
            sprite: None,
            pointer_at: None,
            pointer_away: false,
        }
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    /// Takes on the size that its screens call for, and tells them of it. Returns whether
    /// the program may have seen another.
    pub(super) fn follow(&mut self, size: Size) -> bool {
        let resized = std::mem::replace(&mut self.size, size) != size;
        if resized {
            self.generation += 1;
            self.fresh = true;
        }
        for head in &mut self.heads {
            head.aim(self.last.size().unwrap_or(size), size);
        }
        self.show_pointer();
        std::mem::replace(&mut self.laid_out, true) && resized
    }

    pub(crate) fn set_cursor(&mut self, sprite: Option<Arc<Sprite>>) {
        self.sprite = sprite;
        self.show_pointer();
    }

    pub(crate) fn move_cursor(&mut self, x: i32, y: i32) {
        (self.pointer_at, self.pointer_away) = (Some((x, y)), false);
        self.show_pointer();
    }

    pub(super) fn set_pointer_away(&mut self, away: bool) {
        if std::mem::replace(&mut self.pointer_away, away) != away {
            self.show_pointer();
        }
    }

    fn show_pointer(&mut self) {
        let Size { width, height } = self.size;
        let (width, height) = (width as i32, height as i32);
        let (x, y) = self.pointer_at.unwrap_or((width / 2, height / 2));
        let position = (x.clamp(0, width - 1), y.clamp(0, height - 1));
        for head in &mut self.heads {
            head.set_pointer(
                self.sprite
                    .clone()
                    .filter(|_| !self.pointer_away)
                    .map(|sprite| Pointer { sprite, position }),
            );
        }
    }

    /// Copies the last frame into ordinary memory, or reports that it is lost.
    pub(super) fn save(&mut self, context: &mut Context) {
        if self.last.is_saved() {
            return;
        }
        // A removed card's buffers read as zeros or fault, some time before its uevent comes.
        let readable = |context: &Context| self.shadow.is_some() || context.card_is_present();
        if !readable(context) {
            self.last.fall_back();
        } else if let Err(error) = self.last.save(self.shadow.as_ref(), self.heads.first()) {
            log::warn!("cannot keep the last frame of {}: {error}", self.output);
            self.last.fall_back();
        } else if readable(context) {
            return;
        } else {
            self.last.forget();
        }
        self.report_loss(context);
    }

    #[cold]
    fn report_loss(&mut self, context: &mut Context) {
        (self.fresh, self.shadow) = (true, None);
        context.events.push(Event::ContentsLost {
            output: Arc::clone(&self.output),
        });
    }

    /// The card has gone, and its memory with it.
    pub(super) fn lose_card(&mut self, context: &mut Context) {
        if let Back::Lent { lifeline, .. } = &mut self.back {
            lifeline
                .take()
                .inspect(|memory| memory.back_with_ordinary_memory());
            self.generation += 1;
            self.fresh = true;
        }
        let was_saved = self.last.is_saved() || self.shadow.is_some();
        self.save(context);
        if matches!(&self.back, Back::Held(back) if back.home.is_some()) {
            self.back = Back::Idle;
            if was_saved {
                self.report_loss(context);
            }
        }
        self.heads.clear();
    }

    pub(super) fn screenshot(&mut self, context: &mut Context) -> Result<Image> {
        self.save(context);
        let last = self.last.pixels(&self.heads);
        let last = last.ok_or_else(|| {
            Error::Invalid(format!(
                "the window on {} has no frame yet; swap one first",
                self.output
            ))
        })?;
        last.to_image().ok_or_else(|| {
            Error::OutOfMemory(format!("no memory for a {} screenshot", last.size()))
        })
    }

    /// The head whose flips pace the program.
    #[inline]
    fn lead(&self, now: Time) -> Option<usize> {
        self.heads.iter().position(|head| head.keeps_time(now))
    }

    /// When the newest frame counts as done, if no flip is coming that would say so: no screen is
    /// lit, the frame was lost, or the screen that now leads a mirror has shown it already.
    #[inline]
    fn landing_without_flip(&self, now: Time) -> Option<Time> {
        let flip_is_coming = self
            .lead(now)
            .is_some_and(|lead| !self.heads[lead].is_settled());
        let paced = self.landed_at + self.period * self.interval.max(1);
        let stranded = !flip_is_coming || self.last.size().is_none();
        (self.landed < self.frame && stranded).then(|| self.swapped_at.max(paced))
    }

    /// Does whatever is due: lands flips, moves the cursor, paints and commits.
    pub(super) fn advance(&mut self, context: &mut Context, now: Time) {
        // A mode set lands at once, and lets the cursor follow it.
        while self.step(context, now) {}
        if let Some(time) = self.landing_without_flip(now).filter(|&time| time <= now) {
            let shown = self.lead(now).is_some() && self.last.size().is_some();
            self.land(context, self.frame, time, shown);
        }
    }

    fn step(&mut self, context: &mut Context, now: Time) -> bool {
        let lead = self.lead(now);
        for index in 0..self.heads.len() {
            if let Some((frame, time)) = self.heads[index].land(now, self.interval) {
                self.ever_shown = true;
                if lead == Some(index) && frame > self.landed {
                    self.land(context, frame, time, true);
                }
            }
            if let Some(card) = &mut context.card {
                self.heads[index].update_cursor(card);
            }
        }
        if self.heads.iter().any(Head::wants_paint) {
            self.save(context);
        }
        let Some(card) = &mut context.card else {
            return false;
        };
        let mut mode_was_set = false;
        for head in &mut self.heads {
            if head.wants_paint()
                && let Some(last) = self.last.pixels(&[])
            {
                head.paint(card, last, self.frame);
            }
            mode_was_set |= head.commit(card, now, self.interval);
        }
        mode_was_set
    }

    #[inline]
    fn land(&mut self, context: &mut Context, frame: u64, time: Time, shown: bool) {
        (self.landed, self.landed_at) = (frame, time);
        context.events.push(Event::Flipped {
            output: Arc::clone(&self.output),
            frame,
            time,
            shown,
        });
    }

    /// Whether every lit screen shows the last frame.
    pub(super) fn is_settled(&self) -> bool {
        self.last.size().is_none() || self.heads.iter().all(Head::is_settled)
    }

    pub(super) fn save_if_idle(&mut self, context: &mut Context, now: Time) {
        if self.save_at.take_if(|&mut time| time <= now).is_some() {
            self.save(context);
        }
    }

    pub(super) fn save_deadline(&self) -> Option<Time> {
        self.save_at
    }

    /// When [`Canvas::advance`] next has something to do.
    #[inline]
    pub(super) fn deadline(&self, attention: Attention, now: Time) -> Option<Time> {
        let timed = self
            .landing_without_flip(now)
            .filter(|_| attention > Attention::Nobody);
        let heads = self.heads.iter().map(|head| head.deadline(attention));
        heads.fold(timed, earlier)
    }
}
