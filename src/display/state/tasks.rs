//! Runs the outputs' tasks. Any thread may do so, and the slow part runs with the lock released.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::{Guard, State};
use crate::display::id::{OutputId, SourceKey, WindowId};
use crate::display::output::{Attention, Obstacle, OutputState, Power, Refusal, Renderer, Task};
use crate::display::timing::Stage;
use crate::display::window::WindowState;
use crate::sys::clock::{self, Time, earlier};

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
            let Some((id, task)) = ours.find_map(|it| Some((it.id, it.task(self.now)?))) else {
                return;
            };
            match task {
                Task::Power => self.apply_power(id),
                Task::Cursor => self.update_cursor(id),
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
        let (attempt, window) = (showing.attempt, window.id);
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
        if is_timed {
            let next = match outcome {
                Ok((_, Ok(_))) => Stage::Flipping,
                _ => Stage::Idle,
            };
            self.recorder
                .mark_at(id.get(), Stage::Committing, rendered_at);
            self.recorder.mark(id.get(), next);
        }
        // A plain flip is quick, so reading the clock again would only cost time.
        if attempt.sets_mode() || !matches!(outcome, Ok((false, Ok(_)))) {
            self.read_clock();
        }
        let now = self.now;
        let (output, _) = self.borrowed(id);
        let cause = match outcome {
            Ok((_, Ok(submitted))) => return output.end_show(showing, submitted, now),
            Ok((_, Err(cause))) => cause,
            Err(Obstacle::NoBuffer) => io::Error::from(Errno::EBUSY),
            Err(Obstacle::Failed(error)) => return output.postpone_show(showing, &error, now),
            Err(Obstacle::Unsaved(source)) => {
                output.abandon_show(showing);
                return self.save(SourceKey { window, source });
            }
        };
        match output.refused(showing, cause, now) {
            Refusal::Mode if !output.selection.is_last_resort => self.layouts_wanted += 1,
            Refusal::Suspect => self.suspect = true,
            _ => {}
        }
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
