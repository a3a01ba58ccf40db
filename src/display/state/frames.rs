//! The bookkeeping of frames. A frame is *posted* when it is swapped or presented, and *lands* when
//! it reaches the screen or a timer stands in for that.

use std::sync::Arc;

use super::State;
use crate::Result;
use crate::display::card::Card;
use crate::display::event::Event;
use crate::display::id::{SourceKey, WindowId};
use crate::display::output::{Attention, OutputState};
use crate::display::source::{Canvas, Posted, Progress, Source};
use crate::display::timing::Stage;
use crate::display::window::Phase;
use crate::pixel::Region;
use crate::sys::clock::{Time, earlier};

/// How far the frames of `source` have got on the screen whose flips pace it. `None` if a timer
/// paces the source.
#[inline]
fn progress<'a>(outputs: &'a [OutputState], source: &Source, now: Time) -> Option<&'a Progress> {
    let leads =
        |output: &&OutputState| output.window == source.key.window && output.keeps_time(now);
    (outputs.iter().filter(leads)).find_map(|it| it.progress(source.key.source))
}

#[inline]
fn read(card: &Card, outputs: &mut [OutputState]) {
    (card.device).read_flips(&mut |done| outputs.iter_mut().for_each(|it| it.pipe.flipped(done)));
}

impl State {
    /// Tells the window's outputs of a change in its size, or in its sources and their places.
    pub(crate) fn restack(&mut self, id: WindowId) {
        if let Some(window) = self.windows.iter_mut().find(|window| window.id == id) {
            window.arrange();
            let outputs = self.outputs.iter_mut().filter(|output| output.window == id);
            outputs.for_each(|output| output.restack(window));
        }
    }

    /// Has the window's outputs show the cursor at its new place. `is_new` means a new image too.
    pub(crate) fn move_cursor(&mut self, window: WindowId, is_new: bool) {
        self.restack(window);
        let has_cursor = self.window(window).is_ok_and(|it| it.cursor().is_some());
        for output in &mut self.outputs {
            match output.window == window {
                true if is_new => output.cursor.replaced(),
                true if has_cursor => output.cursor.moved(),
                _ => {}
            }
        }
    }

    /// Makes `frame` the source's last frame. `damage` is where it differs from the frame before.
    /// Frames that still wait for their fences are dropped.
    #[inline]
    pub(crate) fn post(&mut self, key: SourceKey, frame: Posted, damage: &Region) -> Result<()> {
        let now = self.now;
        let source = self.source(key)?;
        if !source.fenced.is_empty() {
            source.pacer.skip(source.fenced.clear());
        }
        source.pacer.swap(now);
        let must_restack = source.store.post(frame, damage, now);
        if let Some(Canvas::Wall(slot, _)) = source.store.canvas {
            let frame = (key.source, source.pacer.swapped());
            if let Some(buffers) = self.wall_buffers(key.window) {
                buffers.take_back(slot, frame, damage);
            }
        }
        if must_restack {
            self.restack(key.window);
        }
        self.damage(key, damage);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn damage(&mut self, key: SourceKey, damage: &Region) {
        let window = self.windows.iter().find(|window| window.id == key.window);
        if let Some(source) = window.and_then(|window| window.source(key.source)) {
            let outputs = self.outputs.iter_mut().filter(|it| it.window == key.window);
            outputs.for_each(|output| output.damage(source, damage));
        }
    }

    /// Whether the source may begin a frame. This is true for a source whose window has been closed,
    /// so that the caller goes on to get its error.
    #[inline]
    pub(crate) fn may_swap(&self, key: SourceKey) -> bool {
        let window = self.windows.iter().find(|window| window.id == key.window);
        let found = window.and_then(|window| Some((window, window.source(key.source)?)));
        found.is_none_or(|(window, source)| {
            source.pacer.is_idle()
                || (source.pacer).may_swap(
                    progress(&self.outputs, source, self.now),
                    window.is_held_back(),
                )
        })
    }

    /// Handles the loss of a source's last frame: shows the saved copy if that is `intact`, and
    /// tells the program.
    #[cold]
    pub(crate) fn lose_frame(&mut self, key: SourceKey, intact: bool) {
        let Ok(source) = self.source(key) else { return };
        source.store.fall_back(intact);
        let mut everything = Region::new(source.store.last_size().unwrap_or_default());
        everything.fill();
        self.restack(key.window);
        self.damage(key, &everything);
        self.report_loss(key);
    }

    #[cold]
    pub(crate) fn report_loss(&mut self, key: SourceKey) {
        let Ok(window) = self.window(key.window) else {
            return;
        };
        let lost = Event::ContentsLost {
            output: Arc::clone(&window.output),
            window: key.window,
            layer: key.layer(),
        };
        self.events.push_once(lost);
        if let Ok(source) = self.source(key) {
            source.store.continuity.interrupt();
        }
    }

    /// Reads the flip events of the cards whose ids `is_meant` accepts, without waiting.
    #[inline]
    pub(crate) fn read_flips(&mut self, is_meant: impl Fn(u64) -> bool) {
        for card in self.cards.iter().filter(|card| is_meant(card.id)) {
            read(card, &mut self.outputs);
        }
    }

    /// Reads the flip events of the cards that have a flip in flight, without waiting.
    #[inline]
    pub(crate) fn read_owed_flips(&mut self) {
        for card in &self.cards {
            if (self.outputs.iter()).any(|it| it.card == card.id && it.pipe.awaits_event()) {
                read(card, &mut self.outputs);
            }
        }
    }

    /// Finishes the flips and the frames whose time has come, and queues their events.
    #[inline]
    pub(crate) fn land(&mut self) {
        let now = self.now;
        if self
            .outputs
            .iter()
            .any(|output| output.pipe.is_overdue(now))
        {
            // The event may have come, with no thread there to read it.
            self.read_owed_flips();
        }
        for output in &mut self.outputs {
            let Some(flip) = output.land(now) else {
                continue;
            };
            if self.recorder.is_on() {
                self.recorder
                    .mark_at(output.id.get(), Stage::Idle, Some(flip));
            }
            if let Some(window) = self.windows.iter_mut().find(|it| it.id == output.window)
                && window.phase < Phase::Shown
            {
                (window.phase, self.screens_changed) = (Phase::Shown, true);
                // With a picture up, a layout may now switch the other cards' screens off.
                self.layouts_wanted += u64::from(self.cards.len() > 1);
            }
        }
        for window in &mut self.windows {
            for source in window.sources.iter_mut().filter(|it| !it.pacer.is_idle()) {
                let screen = progress(&self.outputs, source, now);
                if let Some(landing) = source.pacer.land(screen, window.period, now) {
                    self.events.push(Event::Flipped {
                        output: Arc::clone(&window.output),
                        window: window.id,
                        layer: source.key.layer(),
                        frame: landing.frame,
                        time: landing.flip.time,
                        shown: landing.shown,
                        sequence: landing.flip.sequence,
                        synchronised: landing.flip.synchronised,
                    });
                }
            }
        }
        if !self.presented.is_empty() {
            self.release_buffers();
        }
    }

    fn release_buffers(&mut self) {
        for buffer in self.presented.extract_if(.., |buffer| buffer.is_free()) {
            self.events.push(Event::Released {
                buffer: buffer.id(),
            });
            self.spent.push(buffer);
        }
    }

    /// When there will next be a task to do or a frame to land, for `only` that window or for all.
    #[inline(always)]
    pub(super) fn deadline(&self, only: Option<WindowId>, attention: Attention) -> Option<Time> {
        let now = self.now;
        let counts = |window: WindowId| only.is_none_or(|it| it == window);
        let mut due = None;
        for output in self.outputs.iter().filter(|it| counts(it.window)) {
            due = earlier(due, output.deadline(attention, now));
        }
        match attention {
            Attention::Nobody => due,
            Attention::Awaited => earlier(due, self.timer_landing(counts)),
        }
    }

    /// When a timer will next stand in for a flip, among the windows that `counts` accepts.
    #[inline(always)]
    fn timer_landing(&self, counts: impl Fn(WindowId) -> bool) -> Option<Time> {
        let mut due = None;
        for window in self.windows.iter().filter(|it| counts(it.id)) {
            for source in window.sources.iter().filter(|it| !it.pacer.is_idle()) {
                if progress(&self.outputs, source, self.now).is_none() {
                    due = earlier(due, Some(source.pacer.timer(window.period)));
                }
            }
        }
        due
    }

    /// When a frame will next land without an event from a card.
    #[inline]
    pub(super) fn timed_landing(&self) -> Option<Time> {
        let flips = self
            .outputs
            .iter()
            .filter(|it| it.renderer.is_some())
            .map(|it| it.pipe.lands_at());
        flips.fold(self.timer_landing(|_| true), earlier)
    }

    /// When the state next needs the service thread.
    #[inline]
    pub(super) fn service_deadline(&self) -> Option<Time> {
        if self.screens_changed
            || self.stopping
            || self.suspect
            || self.layouts_made < self.layouts_wanted
        {
            return Some(Time::ZERO);
        }
        let mut due = earlier(self.deadline(None, Attention::Nobody), self.sleep_time());
        for window in &self.windows {
            for source in &window.sources {
                due = earlier(due, source.store.save_at);
            }
        }
        due
    }

    /// On a card without vblank, the time before which the only output's flip cannot land.
    ///
    /// `None` if the program polls the display's fd, because an unread event would keep that fd
    /// readable.
    #[inline]
    pub(super) fn paced_until(&self) -> Option<Time> {
        match &self.outputs[..] {
            [only] if !self.watched => only.pipe.paced_until(),
            _ => None,
        }
    }
}
