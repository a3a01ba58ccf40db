//! The slow work of getting frames to the screen. Any thread may do it, with the lock released.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::{Guard, State};
use crate::device::Step;
use crate::display::id::{OutputId, SourceKey, WindowId};
use crate::display::output::{Attention, Obstacle, OutputState, Power, Refusal, Renderer, Task};
use crate::display::window::WindowState;
use crate::sys::clock::{Time, earlier};

impl State {
    /// An output whose renderer this thread has borrowed, which keeps both from being removed.
    #[inline]
    fn borrowed(&mut self, id: OutputId) -> (&mut OutputState, &WindowState) {
        let output = self.outputs.iter_mut().find(|output| output.id == id);
        let output = output.expect("an output stays while its renderer is out");
        let window = self.windows.iter().find(|it| it.id == output.window);
        (output, window.expect("a window outlasts its outputs"))
    }

    /// The CRTCs that our other outputs use on the same card.
    fn neighbours(&self, of: OutputId, card: u64) -> Vec<u32> {
        let others = (self.outputs.iter()).filter(|it| it.card == card && it.id != of);
        others.map(|output| output.route.crtc).collect()
    }
}

impl Guard<'_> {
    /// Does whatever is due, for one window's outputs or for all.
    #[inline]
    pub(crate) fn advance(&mut self, only: Option<WindowId>) {
        let now = self.now;
        self.land(now);
        // One that is drawn faster than it can be painted must not keep this thread for ever.
        for _ in 0..4 * self.outputs.len() {
            let now = self.now;
            let ours = (self.outputs.iter()).filter(|it| only.is_none_or(|id| id == it.window));
            let due = ours
                .filter_map(|output| Some((output.id, output.task(now)?)))
                .next();
            let Some((id, task)) = due else { return };
            match task {
                Task::Power => self.apply_power(id),
                Task::Cursor => self.update_cursor(id),
                Task::Show => self.show(id),
            }
            if !self.output(id).is_some_and(|it| it.awaits_event()) {
                let now = self.now;
                self.land(now);
            }
        }
    }

    /// Keeps the window's frames moving until `done` holds or `limit` comes.
    #[inline]
    pub(crate) fn advance_until(
        &mut self,
        window: WindowId,
        limit: Option<Time>,
        mut done: impl FnMut(&mut State, Time) -> bool,
    ) {
        let due = |state: &Self| {
            earlier(
                state.deadline(Some(window), Attention::Awaited, state.now),
                limit,
            )
        };
        let now = self.now;
        // As a rule there is nothing to do before the flip comes.
        if !done(self, now)
            && let until = due(self)
            && until.is_none_or(|until| now < until)
        {
            self.sleep(window, until);
        }
        loop {
            self.advance(Some(window));
            let now = self.now;
            if done(self, now) || limit.is_some_and(|limit| limit <= now) {
                return;
            }
            self.sleep(window, due(self));
        }
    }

    /// Returns once every output's power is as wanted.
    pub(crate) fn settle_power(&mut self) {
        while let Some(output) = self.outputs.iter().find(|it| it.power != it.wanted_power) {
            let id = output.id;
            self.wait_for_renderer(id);
            if self
                .output(id)
                .is_some_and(|it| it.power != it.wanted_power)
            {
                self.apply_power(id);
            }
        }
        self.advance(None);
    }

    /// Waits until no other thread has the output's renderer, or the output has gone.
    #[inline]
    pub(crate) fn wait_for_renderer(&mut self, id: OutputId) {
        self.wait_for(|state| state.output(id).is_none_or(|it| it.renderer.is_some()));
    }

    /// Borrows an output's renderer, which must be there, for `work`.
    pub(crate) fn with_renderer<T>(
        &mut self,
        id: OutputId,
        work: impl FnOnce(&mut Renderer) -> T,
    ) -> Option<T> {
        let mut renderer = self.output(id)?.renderer.take()?;
        let result = self.unlocked(|| work(&mut renderer));
        self.borrowed(id).0.renderer = Some(renderer);
        self.read_clock();
        Some(result)
    }

    #[cold]
    fn apply_power(&mut self, id: OutputId) {
        let (output, _) = self.borrowed(id);
        let (from, to) = (output.power, output.wanted_power);
        let (device, route, name) = (
            Arc::clone(&output.device),
            output.route,
            Arc::clone(&output.name),
        );
        if to != Power::On {
            self.with_renderer(id, |_| match to {
                Power::Off => (device.disable(Some(route.crtc)))
                    .unwrap_or_else(|cause| log::warn!("cannot switch {name} off: {cause}")),
                _ if from == Power::On => device.vacate(route),
                _ => {}
            });
        }
        self.borrowed(id).0.power_was_set(to);
    }

    fn update_cursor(&mut self, id: OutputId) {
        let (output, window) = self.borrowed(id);
        let sprite = output.begin_cursor(window);
        if let Some(outcome) = self.with_renderer(id, |it| it.update_cursor(sprite.as_ref())) {
            let (output, window) = self.borrowed(id);
            output.end_cursor(outcome, window);
        }
    }

    #[inline]
    fn show(&mut self, id: OutputId) {
        let (output, window) = self.borrowed(id);
        let (card, window_id) = (output.card, window.id);
        let Some((mut renderer, showing)) = output.begin_show(window) else {
            return;
        };
        let attempt = showing.attempt;
        let spared = match attempt.sets_mode() {
            true => self.neighbours(id, card),
            false => Vec::new(),
        };
        let outcome = self.unlocked(|| {
            let step = attempt.step(&spared);
            let rendered = renderer.render(step);
            renderer.let_go();
            rendered.map(|painted| (painted, renderer.commit(step, attempt.shown)))
        });
        let cause = match outcome {
            Ok((painted, Ok(committed))) => {
                if painted || attempt.sets_mode() {
                    self.read_clock();
                }
                let now = self.now;
                (self.borrowed(id).0).end_show(renderer, showing, committed, now);
                if painted {
                    self.note_exact_copy(window_id);
                }
                return;
            }
            Ok((_, Err(cause))) => cause,
            Err(Obstacle::NoBuffer) => io::Error::from(Errno::EBUSY),
            Err(Obstacle::NoMemory(error)) => {
                let now = self.now;
                return (self.borrowed(id).0).postpone_show(renderer, showing, &error, now);
            }
            Err(Obstacle::Unsaved(source)) => {
                self.borrowed(id).0.abandon_show(renderer, showing);
                let window = window_id;
                return self.save(SourceKey { window, source });
            }
        };
        self.read_clock();
        let now = self.now;
        let (output, _) = self.borrowed(id);
        match output.refused(renderer, showing, cause, now) {
            Refusal::Mode if !output.last_resort => self.layouts_wanted += 1,
            Refusal::Suspect => self.suspect = true,
            _ => {}
        }
    }

    /// A shadow that has been painted unchanged need not be saved before it is drawn in again.
    #[inline]
    fn note_exact_copy(&mut self, window: WindowId) {
        let output = self.sole_output(window).map(|index| &self.outputs[index]);
        if let Some((source, copy)) = output.and_then(OutputState::exact_copy)
            && let Ok(source) = self.source(SourceKey { window, source })
            && source.store.shadow.is_some()
            && !source.store.is_saved()
        {
            source.store.front = Some(copy);
        }
    }

    /// Plans the output's layers as they are now, and says whether `source` gets a plane. `None` if
    /// it does not show. `undo` is called before the lock is released. The renderer must be there.
    pub(crate) fn try_plan(
        &mut self,
        id: OutputId,
        source: u64,
        undo: impl FnOnce(&mut State),
    ) -> Option<bool> {
        let (output, window) = self.borrowed(id);
        let card = output.card;
        let planned = output.begin_plan(window);
        undo(self);
        let (mut renderer, is_showing) = planned?;
        let spared = self.neighbours(id, card);
        let has_plane = self.unlocked(|| {
            renderer.plan(match is_showing {
                true => Step::Flip {
                    rearranged: true,
                    in_place: false,
                    asynchronous: false,
                    serial: 0,
                },
                false => Step::Modeset {
                    restart: false,
                    spared: &spared,
                },
            });
            renderer.let_go();
            renderer.has_plane(source)
        });
        self.borrowed(id).0.renderer = Some(renderer);
        has_plane
    }

    /// Copies a source's last frame into ordinary memory. If the frame's card has gone, it reports
    /// the loss. After any other failure the frame stays where it is, and `save_failed` is set.
    pub(crate) fn save(&mut self, key: SourceKey) {
        self.wait_for(|state| state.source(key).map_or(true, |it| it.store.can_save()));
        let Some(mut save) = self.source(key).ok().and_then(|it| it.store.begin_save()) else {
            return;
        };
        let card = self
            .outputs_of(key.window)
            .next()
            .filter(|_| save.from.is_on_card());
        let card = card.map(|output| Arc::clone(&output.device));
        // A removed card's buffers read as zeros or fault, some time before its uevent comes.
        let is_readable = || card.as_ref().is_none_or(|card| card.is_present());
        let attempt = self.unlocked(|| is_readable().then(|| (save.run(), is_readable())));
        let now = self.now;
        let Ok(source) = self.source(key) else { return };
        match attempt {
            Some((Ok(saved), true)) => source.store.end_save(save, saved),
            Some((Err(error), true)) => {
                if !source.store.save_failed {
                    log::warn!("cannot keep a spare copy of the last frame: {error}");
                }
                source.store.fail_save(now);
            }
            // A copy that was made while the card went away has spoilt the older one.
            lost => {
                drop(save);
                self.lose_frame(key, lost.is_none());
            }
        }
    }

    /// Saves every source of a window, before something disturbs its outputs.
    pub(crate) fn save_window(&mut self, window: WindowId) {
        let sources = self
            .window(window)
            .map(|it| it.sources.iter().map(|it| it.key).collect());
        let keys: Vec<SourceKey> = sources.unwrap_or_default();
        keys.into_iter().for_each(|key| self.save(key));
    }

    /// Does what only the service thread has time for.
    pub(crate) fn do_chores(&mut self) {
        let now = self.now;
        let sources = self
            .windows
            .iter_mut()
            .flat_map(|window| &mut window.sources);
        let mut idle =
            sources.filter_map(|it| it.store.save_at.take_if(|at| *at <= now).map(|_| it.key));
        if let Some(key) = idle.next() {
            self.save(key);
        }
        if self.sleep_time().is_some_and(|time| time <= now) {
            self.set_asleep(true);
        }
    }
}
