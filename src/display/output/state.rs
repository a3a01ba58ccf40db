//! The quick half of an output: what it is to show, and which task that calls for.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::chain::Loan;
use super::cursor::Sprite;
use super::pipe::{Attempt, Attention, Next, Pipe, Refusal};
use super::renderer::Renderer;
use super::stack::Stack;
use super::view::View;
use crate::buffer::Hold;
use crate::device::{Committed, Connector, Device, FlipDone, Mode, Plane, Route, errno};
use crate::display::id::{OutputId, WindowId};
use crate::display::source::{Origin, Placement, Progress, Source};
use crate::display::window::WindowState;
use crate::pixel::Region;
use crate::settings::ModeChoice;
use crate::sys::clock::Time;
use crate::{Error, Rotation, Size};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Power {
    On,
    Off,
    /// Another master has the screen.
    Away,
}

/// Work that needs the renderer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    Power,
    Cursor,
    Show,
}

/// What an output's mode was chosen from. While that stays the same, so does the mode.
#[derive(Clone, PartialEq)]
pub(crate) struct Basis {
    pub modes: Vec<Mode>,
    pub choice: ModeChoice,
    pub rotation: Rotation,
}

pub(crate) struct OutputState {
    pub id: OutputId,
    pub name: Arc<str>,
    pub internal: bool,
    pub window: WindowId,
    pub device: Arc<dyn Device>,
    pub card: u64,
    pub route: Route,
    pub mode: Mode,
    pub view: View,
    pub basis: Basis,
    /// Whether fewer pixels of damage cost the screen less.
    pub takes_damage: bool,
    pub slow_reads: bool,
    /// `None` while a thread is using it.
    pub renderer: Option<Box<Renderer>>,
    pub power: Power,
    pub wanted_power: Power,
    /// Why the card will not set the mode.
    pub fault: Option<Error>,
    /// Every other mode has failed too, so a fault is no reason to choose again.
    pub last_resort: bool,
    /// The output's window is holding changes back, as it does during a batch.
    pub batched: bool,
    /// Those that the card refused, or whose flip was lost.
    pub failed_commits: u64,
    pipe: Pipe,
    stack: Stack,
    has_picture: bool,
    /// The layers have changed since the last commit.
    dirty: bool,
    /// The least swap interval of the frames that wait.
    interval: Option<u32>,
    /// The cursor plane refused this cursor, so it is one more layer.
    cursor_is_layer: bool,
    /// The cursor plane is behind.
    cursor_moved: bool,
    /// When the renderer was last lent out, it was painting more than a plain window.
    is_composing: bool,
    /// The rotation that the primary plane cannot do.
    software_rotation: Rotation,
    /// Sources whose GL buffers got no plane, and why. A change of layers is a new chance.
    copied: Vec<(u64, &'static str)>,
    complained: bool,
}

/// A commit, with what must be put back if it fails.
pub(crate) struct Showing {
    pub attempt: Attempt,
    dirty: bool,
    interval: Option<u32>,
}

impl OutputState {
    pub(crate) fn new(
        id: OutputId,
        connector: &Connector,
        window: WindowId,
        renderer: Renderer,
    ) -> Self {
        let target = renderer.target();
        let traits = target.device.traits();
        Self {
            id,
            name: Arc::clone(&connector.name),
            internal: connector.internal,
            window,
            device: Arc::clone(&target.device),
            card: traits.id,
            route: target.route,
            mode: target.mode,
            view: target.view,
            basis: Basis {
                modes: Vec::new(),
                choice: ModeChoice::Auto,
                rotation: target.view.rotation,
            },
            takes_damage: target.planes[0].0.takes_damage,
            slow_reads: false,
            power: Power::Away,
            wanted_power: Power::Away,
            fault: None,
            last_resort: false,
            batched: false,
            failed_commits: 0,
            pipe: Pipe::new(target.mode.period(), traits.vblank),
            stack: Stack::default(),
            has_picture: false,
            dirty: false,
            interval: None,
            cursor_is_layer: false,
            cursor_moved: false,
            is_composing: false,
            software_rotation: target.software_rotation(),
            copied: Vec::new(),
            complained: false,
            renderer: Some(Box::new(renderer)),
        }
    }

    /// Takes over from another output, whose picture stays up until ours replaces it.
    pub(crate) fn succeed(&mut self, old: &mut Self) {
        self.pipe.succeed(&mut old.pipe);
        (self.power, self.basis) = (old.power, old.basis.clone());
    }

    /// Follows a change in the window's size, or in its sources and their places.
    pub(crate) fn restack(&mut self, window: &WindowState) {
        let count = self.stack.layers.len();
        self.dirty |= self.stack.follow(window, &self.view, self.cursor_is_layer);
        if self.stack.layers.len() != count {
            self.copied.clear();
        }
        self.has_picture |= window.has_picture();
        self.batched = window.is_held_back();
    }

    /// `is_new` if the cursor has another image, which the plane may take.
    pub(crate) fn cursor_changed(&mut self, is_new: bool) {
        self.cursor_moved |= is_new || !self.cursor_is_layer;
    }

    /// Records a source's new frame.
    #[inline]
    pub(crate) fn damage(&mut self, source: &Source, damage: &Region) {
        if let Some(layer) = self.stack.layer(source.key.source) {
            layer.damage.add_region(damage);
            let interval = source.pacer.interval;
            self.interval = Some(self.interval.map_or(interval, |other| other.min(interval)));
            self.dirty = true;
        }
    }

    /// The renderer is here.
    pub(crate) fn set_planes(&mut self, planes: Vec<(Plane, u64)>) {
        if let Some(renderer) = &mut self.renderer {
            self.dirty |= renderer.set_planes(planes);
        }
    }

    /// For when the hardware may have forgotten its state. With `restart` the link starts anew.
    pub(crate) fn set_mode_again(&mut self, restart: bool) {
        (self.pipe).require(if restart {
            Next::Restart
        } else {
            Next::Modeset
        });
    }

    #[inline]
    pub(crate) fn is_lit(&self) -> bool {
        self.wanted_power == Power::On
    }

    pub(crate) fn is_turned_in_software(&self) -> bool {
        self.software_rotation != Rotation::Upright
    }

    /// Whether this screen's flips can pace the program.
    #[inline]
    pub(crate) fn keeps_time(&self, now: Time) -> bool {
        self.is_lit() && !self.pipe.is_stalled(now)
    }

    #[inline]
    pub(crate) fn progress(&self, source: u64) -> Option<Progress> {
        self.stack.progress(source)
    }

    /// Whether a picture waits to be committed.
    #[inline]
    pub(crate) fn has_waiting(&self) -> bool {
        (self.dirty && !self.batched || !self.pipe.is_showing())
            && self.has_picture
            && self.is_lit()
    }

    /// Whether something is held up until the flip in flight lands.
    #[inline]
    pub(crate) fn has_backlog(&self) -> bool {
        self.has_waiting() || self.cursor_moved && self.is_lit() && self.pipe.is_showing()
    }

    pub(crate) fn is_settled(&self) -> bool {
        let in_flight = self.pipe.in_flight() && self.is_lit();
        self.renderer.is_some()
            && self.power == self.wanted_power
            && !self.has_backlog()
            && !in_flight
    }

    /// Whether the kernel has a commit that it may yet finish.
    pub(crate) fn is_at_work(&self, now: Time) -> bool {
        self.renderer.is_none()
            || self.awaits_event() && !self.is_overdue(now) && !self.device.traits().vblank
    }

    #[inline]
    pub(crate) fn awaits_event(&self) -> bool {
        self.pipe.awaits_event()
    }

    pub(crate) fn paced_until(&self) -> Option<Time> {
        self.pipe.paced_until()
    }

    #[inline]
    pub(crate) fn is_overdue(&self, now: Time) -> bool {
        self.pipe.is_overdue(now)
    }

    #[inline]
    pub(crate) fn flipped(&mut self, done: FlipDone) {
        self.pipe.flipped(done);
    }

    /// Returns whether a picture has reached the screen.
    #[inline]
    pub(crate) fn land(&mut self, now: Time) -> bool {
        (self.pipe.land(now).map(|time| self.stack.landed(time))).is_some()
    }

    #[inline]
    pub(crate) fn task(&self, now: Time) -> Option<Task> {
        self.renderer.as_ref()?;
        if self.power != self.wanted_power {
            return Some(Task::Power);
        }
        // The cursor ioctls would wait for a flip.
        if self.cursor_moved && self.is_lit() && self.pipe.is_showing() && !self.awaits_event() {
            return Some(Task::Cursor);
        }
        let is_due = self.has_waiting() || self.is_overdue(now);
        (is_due && self.pipe.may_commit(now, self.interval.unwrap_or(1))).then_some(Task::Show)
    }

    /// When there is next a task, or a flip to land. The thread with the renderer sees to that.
    #[inline]
    pub(crate) fn deadline(&self, attention: Attention, now: Time) -> Option<Time> {
        self.renderer.as_ref()?;
        if !self.has_backlog() && self.power == self.wanted_power {
            return self.pipe.deadline(attention, None);
        }
        let waiting = self.has_waiting().then(|| self.interval.unwrap_or(1));
        (self.task(now).map(|_| Time::ZERO)).or(self.pipe.deadline(Attention::Awaited, waiting))
    }

    pub(crate) fn power_was_set(&mut self, power: Power) {
        self.power = power;
        if power != Power::On {
            self.pipe.go_dark();
        }
    }

    /// What the cursor plane is to show.
    pub(crate) fn begin_cursor(&mut self, window: &WindowState) -> Option<Sprite> {
        self.cursor_moved = false;
        let source = window.cursor()?;
        let Placement::Cursor { hotspot, .. } = source.placement else {
            return None;
        };
        Some(Sprite {
            image: source.store.last()?,
            hotspot,
            shape: (self.view).shape(source, &source.store.content?, window.size())?,
        })
    }

    pub(crate) fn end_cursor(&mut self, outcome: io::Result<()>, window: &WindowState) {
        if let Err(cause) = &outcome {
            log::debug!("the cursor plane of {} is not used: {cause}", self.name);
        }
        self.cursor_is_layer = outcome.is_err();
        self.restack(window);
    }

    /// Lends the renderer out with a snapshot of the layers, for planning alone.
    pub(crate) fn begin_plan(&mut self, window: &WindowState) -> Option<(Box<Renderer>, bool)> {
        let mut renderer = self.renderer.take()?;
        renderer.take_in(&mut self.stack, window);
        Some((renderer, self.pipe.is_showing()))
    }

    /// Lends the renderer out with a snapshot of the layers.
    #[inline]
    pub(crate) fn begin_show(&mut self, window: &WindowState) -> Option<(Box<Renderer>, Showing)> {
        let mut renderer = self.renderer.take()?;
        self.is_composing = renderer.is_composing();
        renderer.take_in(&mut self.stack, window);
        if self.pipe.in_flight() {
            log::debug!(
                "committing again on {}, with a flip still in flight",
                self.name
            );
            self.failed_commits += 1;
            renderer.damage_all();
        }
        let showing = Showing {
            attempt: self.pipe.begin(self.interval.unwrap_or(1)),
            dirty: std::mem::take(&mut self.dirty),
            interval: self.interval.take(),
        };
        Some((renderer, showing))
    }

    /// Nothing was committed, and the picture waits again.
    pub(crate) fn abandon_show(&mut self, mut renderer: Box<Renderer>, showing: Showing) {
        renderer.picture.clear();
        self.renderer = Some(renderer);
        self.pipe.abandon(showing.attempt);
        self.dirty |= showing.dirty || !self.pipe.in_flight();
        self.interval = self.interval.into_iter().chain(showing.interval).min();
    }

    /// There was no memory to paint with. The screen keeps its picture until a later attempt works.
    #[cold]
    pub(crate) fn postpone_show(
        &mut self,
        renderer: Box<Renderer>,
        showing: Showing,
        error: &Error,
        now: Time,
    ) {
        self.abandon_show(renderer, showing);
        self.pipe.back_off(now);
        if !std::mem::replace(&mut self.complained, true) {
            log::warn!(
                "{} keeps its last picture: {error}; still trying",
                self.name
            );
        }
    }

    #[inline]
    pub(crate) fn end_show(
        &mut self,
        mut renderer: Box<Renderer>,
        showing: Showing,
        committed: Committed,
        now: Time,
    ) {
        (self.pipe).committed(showing.attempt, committed, &mut renderer.picture, now);
        self.stack.committed();
        if renderer.is_composing() {
            self.note_copies(&renderer);
        }
        self.renderer = Some(renderer);
        if showing.attempt.sets_mode() {
            self.fault = None;
            self.cursor_changed(false);
        }
        self.complained = false;
    }

    fn note_copies(&mut self, renderer: &Renderer) {
        let reason = match self.stack.layers.len() {
            1 => "the card refuses to show the GL buffer as it is",
            _ => "no plane is left for it among the window's layers",
        };
        for layer in (self.stack.layers.iter()).filter(|it| it.content.origin == Origin::Rendered) {
            let is_known = self
                .copied
                .iter()
                .any(|(source, _)| *source == layer.source);
            if !is_known && renderer.has_plane(layer.source) == Some(false) {
                self.copied.push((layer.source, reason));
            }
        }
    }

    #[cold]
    pub(crate) fn refused(
        &mut self,
        mut renderer: Box<Renderer>,
        showing: Showing,
        cause: io::Error,
        now: Time,
    ) -> Refusal {
        use Errno::{EACCES, EBUSY, ENODEV};
        let attempt = showing.attempt;
        self.failed_commits += 1;
        let blames_planes = !matches!(errno(&cause), EBUSY | EACCES | ENODEV)
            && self.device.is_present()
            && renderer.give_up_planes();
        self.abandon_show(renderer, showing);
        let (card, mode, name) = (self.device.traits().name(), self.mode, &self.name);
        if blames_planes {
            log::info!("{card} refuses the planes for {name}: {cause}; composing in software");
            return Refusal::Passing;
        }
        let (refusal, is_lasting) = self.pipe.refused(attempt, &cause, now);
        if is_lasting && !std::mem::replace(&mut self.complained, true) {
            log::warn!("{card} keeps refusing a {mode} frame on {name}: {cause}; still trying");
        }
        if refusal == Refusal::Mode {
            self.fault = Some(Error::io(format!("set {mode} on {name}"), cause));
        }
        refusal
    }

    /// The source whose newest frame has just been painted unchanged, and the buffer that has it.
    #[inline]
    pub(crate) fn exact_copy(&self) -> Option<(u64, Hold)> {
        self.renderer.as_ref().filter(|_| !self.dirty)?.exact_copy()
    }

    /// Whether it is worth waiting for the renderer, to ask [`OutputState::can_lend`].
    #[inline]
    pub(crate) fn may_lend(&self, size: Size) -> bool {
        self.view.area == size.rect() && !self.is_composing
    }

    /// Whether `source` could draw its next frame in the primary plane's buffers.
    #[inline]
    pub(crate) fn can_lend(&self, source: &Source) -> bool {
        let (id, store) = (source.key.source, &source.store);
        source.placement == Placement::Fill
            && self.view.area == store.size.rect()
            && (self.renderer.as_ref()).is_some_and(|it| it.can_lend(id, store.size, store.format))
    }

    /// `Err` says whether the chain could grow.
    #[inline]
    pub(crate) fn lend(&mut self, window: &WindowState, stale: &mut Region) -> Result<Loan, bool> {
        let renderer = self.renderer.as_mut().ok_or(false)?;
        if self.dirty {
            renderer.catch_up(&mut self.stack, window);
        }
        (renderer.lend(window.id.0, stale)).ok_or_else(|| renderer.can_grow())
    }

    /// How GL should turn a frame of `source` for a plane to show it, or why none would.
    pub(crate) fn scanout_rotation(&self, source: u64) -> Result<Rotation, &'static str> {
        match self.copied.iter().find(|(copied, _)| *copied == source) {
            Some(&(_, reason)) => Err(reason),
            None if self.cursor_is_layer => Err("the cursor is painted in software"),
            None => Ok(self.software_rotation),
        }
    }
}
