//! Runs the outputs' tasks. Any thread may do so, and the slow part runs with the lock released.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::{Guard, State};
use crate::display::id::{OutputId, SourceKey, WindowId};
use crate::display::output::{
    Attention, Obstacle, OutputState, Power, Refusal, Renderer, Showing, Submitted, Task,
    commit_jointly,
};
use crate::display::timing::Stage;
use crate::display::window::WindowState;
use crate::sys::clock::{self, Time, earlier};

/// Whether rendering had to paint, and the card's answer to the commit.
type Outcome = Result<(bool, io::Result<Submitted>), Obstacle>;

impl State {
    /// Finds an output again after unlocked work. No output is removed while a thread has its
    /// renderer, but its index may have changed.
    #[inline]
    fn borrowed(&mut self, id: OutputId) -> (&mut OutputState, &mut WindowState) {
        let index = self.outputs.iter().position(|output| output.id == id);
        self.output_and_window(index.expect("an output stays while its renderer is out"))
    }
}

impl Guard<'_> {
    /// Lands flips and does every task that is due, for `only` that window's outputs or for all.
    #[inline]
    pub(crate) fn advance(&mut self, only: Option<WindowId>) {
        self.land();
        // The limit keeps a window that is drawn faster than it can be painted from holding this
        // thread for ever.
        for _ in 0..4 * self.outputs.len() {
            let mut ours = (self.outputs.iter()).filter(|it| only.is_none_or(|id| id == it.window));
            let Some((output, task)) = ours.find_map(|it| Some((it, it.task(self.now)?))) else {
                return;
            };
            let (id, is_on_wall) = (output.id, output.view.wall.is_some());
            match task {
                Task::Power => self.apply_power(id),
                Task::Cursor => self.update_cursor(id),
                Task::Show if is_on_wall && self.show_jointly(id) => {}
                Task::Show => self.show(id),
            }
            if !self.output(id).is_some_and(|it| it.pipe.awaits_event()) {
                self.land();
            }
        }
    }

    /// Does the window's tasks and sleeps between them, until `done` holds or `limit` comes.
    #[inline]
    pub(crate) fn advance_until(
        &mut self,
        window: WindowId,
        limit: Option<Time>,
        mut done: impl FnMut(&mut State) -> bool,
    ) {
        let due = |state: &Self| earlier(state.deadline(Some(window), Attention::Awaited), limit);
        // In a steady frame there is nothing to do before the flip comes, so sleep first.
        if !done(self)
            && let until = due(self)
            && until.is_none_or(|until| self.now < until)
        {
            self.sleep(window, until);
        }
        loop {
            self.advance(Some(window));
            if done(self) || limit.is_some_and(|limit| limit <= self.now) {
                return;
            }
            self.sleep(window, due(self));
        }
    }

    /// Does what is due without waiting, and says whether the source may begin a frame.
    pub(crate) fn poll_swap(&mut self, key: SourceKey) -> bool {
        self.collect();
        self.advance(Some(key.window));
        self.may_swap(key)
    }

    /// Shows an output's waiting changes: takes a snapshot, renders it and commits.
    #[inline]
    fn show(&mut self, id: OutputId) {
        let (output, window) = self.borrowed(id);
        let Some(mut showing) = output.begin_show(window) else {
            return;
        };
        let attempt = showing.attempt;
        let spared = match attempt.sets_mode() {
            true => self
                .outputs
                .iter()
                .find(|it| it.id == id)
                .map(|it| self.other_crtcs(it)),
            false => None,
        };
        let (is_timed, mut rendered_at) = (self.recorder.is_on(), None);
        self.recorder.mark(id.get(), Stage::Composing);
        let outcome = self.unlocked(|| {
            let (renderer, step) = (
                &mut showing.renderer,
                attempt.step(spared.as_deref().unwrap_or(&[])),
            );
            let has_painted = renderer.render(step)?;
            rendered_at = is_timed.then(clock::now);
            Ok((has_painted, renderer.commit(step, attempt.on_screen)))
        });
        if let Some(key) = self.end_show(id, showing, outcome, rendered_at) {
            self.save(key);
        }
    }

    /// Shows the waiting changes of a wall's screens in one commit of the card that has the output
    /// `id`, or waits for a screen that is not ready. Returns false if that output must commit alone.
    #[inline(never)]
    fn show_jointly(&mut self, id: OutputId) -> bool {
        let (now, own) = (self.now, self.borrowed(id).0);
        let (window, card) = (own.window, own.card);
        let joining = || {
            self.outputs_of(window)
                .filter(|it| it.card == card && it.joins_flip(now))
        };
        let ids = Vec::from_iter(joining().map(|it| it.id));
        if ids.len() < 2 || !ids.contains(&id) {
            return false;
        }
        if !joining().all(OutputState::is_idle) {
            self.borrowed(id).0.pipe.defer(now);
            return true;
        }
        // A cursor can only move between flips.
        let with_cursor = joining()
            .find(|it| it.task(now) == Some(Task::Cursor))
            .map(|it| it.id);
        if let Some(id) = with_cursor {
            self.update_cursor(id);
            return true;
        }
        let (serial, mut showings) = (crate::sys::unique(), Vec::new());
        for &id in &ids {
            let (output, window) = self.borrowed(id);
            showings.extend(output.begin_show(window));
            output.pipe.join(serial, ids.len());
            self.recorder.mark(id.get(), Stage::Composing);
        }
        let (is_timed, mut rendered_at) = (self.recorder.is_on(), None);
        let outcomes: Vec<Outcome> = self.unlocked(|| {
            let rendered = Vec::from_iter(
                showings
                    .iter_mut()
                    .map(|it| it.renderer.render(it.attempt.step(&[]))),
            );
            rendered_at = is_timed.then(clock::now);
            let joint = rendered
                .iter()
                .all(Result::is_ok)
                .then(|| commit_jointly(&mut showings, serial));
            let mut joint = joint.flatten().into_iter().flatten();
            let commit = |(showing, rendered): (&mut Showing, Result<bool, Obstacle>)| {
                let Showing {
                    renderer, attempt, ..
                } = showing;
                let alone = || renderer.commit(attempt.step(&[]), attempt.on_screen);
                Ok((rendered?, joint.next().map_or_else(alone, Ok)))
            };
            showings.iter_mut().zip(rendered).map(commit).collect()
        });
        // Saving releases the lock, so it comes after all the renderers are back.
        let mut unsaved = None;
        for ((id, showing), outcome) in ids.into_iter().zip(showings).zip(outcomes) {
            unsaved = self.end_show(id, showing, outcome, rendered_at).or(unsaved);
        }
        unsaved.into_iter().for_each(|key| self.save(key));
        true
    }

    /// Hands the renderer back after a commit. `rendered_at` is set if anybody is measuring. Returns the
    /// source whose frame must be saved before the output can be painted, if there is one.
    #[inline(always)]
    fn end_show(
        &mut self,
        id: OutputId,
        showing: Showing,
        outcome: Outcome,
        rendered_at: Option<Time>,
    ) -> Option<SourceKey> {
        if self.recorder.is_on() {
            let next = match outcome {
                Ok((_, Ok(_))) => Stage::Flipping,
                _ => Stage::Idle,
            };
            self.recorder
                .mark_at(id.get(), Stage::Committing, rendered_at);
            self.recorder.mark(id.get(), next);
        }
        // A plain flip is quick, so reading the clock again would only cost time.
        if showing.attempt.sets_mode() || !matches!(outcome, Ok((false, Ok(_)))) {
            self.read_clock();
        }
        let now = self.now;
        let (output, _) = self.borrowed(id);
        let cause = match outcome {
            Ok((_, Ok(submitted))) => {
                output.end_show(showing, submitted, now);
                return None;
            }
            Ok((_, Err(cause))) => cause,
            Err(Obstacle::NoBuffer) => io::Error::from(Errno::EBUSY),
            Err(Obstacle::Failed(error)) => {
                output.postpone_show(showing, &error, now);
                return None;
            }
            Err(Obstacle::Unsaved(source)) => {
                output.abandon_show(showing);
                let window = output.window;
                return Some(SourceKey { window, source });
            }
        };
        match output.refused(showing, cause, now) {
            Refusal::Mode if !output.selection.is_last_resort => self.layouts_wanted += 1,
            Refusal::Suspect => self.suspect = true,
            _ => {}
        }
        None
    }

    /// Returns once every output has been switched on or off as wanted.
    pub(crate) fn settle_power(&mut self) {
        while let Some(output) = self.outputs.iter().find(|it| !it.power.is_settled()) {
            let id = output.id;
            self.wait_for_renderer(id);
            if self.output(id).is_some_and(|it| !it.power.is_settled()) {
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

    /// Runs `work` on an output's renderer with the lock released. `None` if the output has gone, or
    /// another thread has the renderer.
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

    /// Switching on needs no call here, because the next commit sets the mode.
    #[cold]
    fn apply_power(&mut self, id: OutputId) {
        let (output, _) = self.borrowed(id);
        let (from, to, route) = (output.power.actual, output.power.wanted, output.route);
        let (device, name) = (Arc::clone(&output.device), Arc::clone(&output.name));
        if to != Power::On {
            self.with_renderer(id, |_| match to {
                Power::Off => (device.disable(Some(route.crtc)))
                    .unwrap_or_else(|cause| log::warn!("cannot switch {name} off: {cause}")),
                _ if from == Power::On => device.vacate(route),
                _ => {}
            });
        }
        self.borrowed(id).0.end_power(to);
    }

    fn update_cursor(&mut self, id: OutputId) {
        let (output, window) = self.borrowed(id);
        let sprite = output.begin_cursor(window);
        if let Some(outcome) = self.with_renderer(id, |it| it.update_cursor(sprite.as_ref())) {
            let (output, window) = self.borrowed(id);
            output.end_cursor(outcome, window);
        }
    }
}
