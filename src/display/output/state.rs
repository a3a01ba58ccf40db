//! The quick half of an output, which stays under the display's lock: what the screen is to show,
//! and which task that calls for.

use std::io;
use std::sync::Arc;

use nix::errno::Errno;

use super::back_end::Composer;
use super::cursor::{CursorState, Sprite};
use super::layer::Snapshot;
use super::pacing::{Changes, Pacing};
use super::pipe::{Attempt, Attention, Pipe, Refusal};
use super::power::{Power, PowerState};
use super::primary::{Primary, PrimaryTraits};
use super::renderer::{LayerPath, Renderer, Submitted};
use super::selection::ModeSelection;
use super::stack::Stack;
use super::view::View;
use crate::buffer::Hold;
use crate::device::{Connector, Device, Mode, Plane, Route, errno};
use crate::display::id::{OutputId, WindowId};
use crate::display::source::{Content, Origin, Progress, ShadowReason, Source};
use crate::display::window::WindowState;
use crate::pixel::Region;
use crate::sys::clock::Time;
use crate::{Error, Rotation};

/// A reason why a GL frame is read back.
const SOFTWARE_CURSOR: &str = "the cursor is painted in software";

/// Work that needs the renderer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    Power,
    Cursor,
    Show,
}

pub(crate) struct OutputState {
    pub id: OutputId,
    pub name: Arc<str>,
    /// Whether the screen is a built-in panel.
    pub internal: bool,
    pub window: WindowId,
    pub device: Arc<dyn Device>,
    pub card: u64,
    pub route: Route,
    pub mode: Mode,
    pub view: View,
    pub primary: PrimaryTraits,
    /// `None` while a thread is working with the renderer.
    pub renderer: Option<Box<Renderer>>,
    /// The renderer's [`shadow_reason`](Renderer::shadow_reason) when it was last handed back.
    pub shadow_reason: Option<ShadowReason>,
    pub power: PowerState,
    pub selection: ModeSelection,
    pub cursor: CursorState,
    pub pipe: Pipe,
    pacing: Pacing,
    stack: Stack,
    /// The sources whose GL buffers the CPU had to compose, each with the reason. The list is cleared when a
    /// layer comes or goes, since a plane may then be free.
    gl_without_plane: Vec<(u64, &'static str)>,
}

/// A commit in the making.
pub(crate) struct Showing {
    pub renderer: Box<Renderer>,
    pub attempt: Attempt,
    /// The changes that the commit shows. They wait again if it fails.
    changes: Changes,
}

impl OutputState {
    pub(crate) fn new(
        id: OutputId,
        connector: &Connector,
        window: WindowId,
        renderer: Renderer,
        primary: PrimaryTraits,
    ) -> Self {
        let planner = &renderer.planner;
        let traits = planner.device.traits();
        Self {
            id,
            name: Arc::clone(&connector.name),
            internal: connector.internal,
            window,
            device: Arc::clone(&planner.device),
            card: traits.id,
            route: planner.route,
            mode: planner.mode,
            view: planner.view,
            primary,
            shadow_reason: None,
            power: PowerState::default(),
            selection: ModeSelection::default(),
            cursor: CursorState::default(),
            pipe: Pipe::new(planner.mode.period(), traits.vblank),
            pacing: Pacing::default(),
            stack: Stack::default(),
            gl_without_plane: Vec::new(),
            renderer: Some(Box::new(renderer)),
        }
    }

    /// Takes over from `old`, whose picture stays on screen until our first commit replaces it.
    pub(crate) fn succeed(&mut self, old: &mut Self) {
        self.pipe.succeed(&mut old.pipe);
        (self.power.actual, self.selection.basis) = (old.power.actual, old.selection.basis.clone());
    }

    /// Follows a change in the window's size, or in its sources and their places.
    pub(crate) fn restack(&mut self, window: &WindowState) {
        let count = self.stack.layers.len();
        if self.stack.follow(window, &self.view, self.cursor.is_layer) {
            self.pacing.changes.add(Changes::LAYOUT);
        }
        if self.stack.layers.len() != count {
            self.gl_without_plane.clear();
        }
        self.pacing.has_picture |= window.has_picture();
        self.pacing.is_held_back = window.is_held_back();
    }

    /// Records that `source` has a new frame, which differs from its last in `damage`.
    #[inline]
    pub(crate) fn damage(&mut self, source: &Source, damage: &Region) {
        if let Some(layer) = self.stack.layer(source.key.source) {
            layer.damage.add_region(damage);
            self.pacing
                .changes
                .add(Changes::frame(source.pacer.interval));
        }
    }

    /// The primary plane's swap chain, with the damage of every swapped frame accounted for. `None`
    /// while a thread has the renderer.
    #[inline]
    pub(crate) fn caught_up_primary(&mut self, window: &WindowState) -> Option<&mut Primary> {
        let renderer = self.renderer.as_mut()?;
        if self.pacing.changes.any {
            renderer.catch_up(&mut self.stack, window);
        }
        Some(&mut renderer.primary)
    }

    /// Gives the output its share of the card's planes. The caller has waited for the renderer.
    pub(crate) fn set_planes(&mut self, planes: Vec<(Plane, u64)>) {
        if (self.renderer.as_mut()).is_some_and(|renderer| renderer.set_planes(planes)) {
            self.pacing.changes.add(Changes::LAYOUT);
        }
    }

    #[inline]
    pub(crate) fn is_lit(&self) -> bool {
        self.power.wanted == Power::On
    }

    /// Whether this screen's flips can pace the program.
    #[inline]
    pub(crate) fn keeps_time(&self, now: Time) -> bool {
        self.is_lit() && !self.pipe.is_stalled(now)
    }

    /// How far the frames of `source` have got. `None` if the source does not show here.
    #[inline]
    pub(crate) fn progress(&self, source: u64) -> Option<&Progress> {
        self.stack.progress(source)
    }

    /// Whether a picture waits to be committed.
    #[inline]
    pub(crate) fn has_waiting(&self) -> bool {
        self.pacing.wants_commit(!self.pipe.is_showing()) && self.is_lit()
    }

    #[inline]
    fn has_waiting_cursor(&self) -> bool {
        self.cursor.is_outdated && self.is_lit() && self.pipe.is_showing()
    }

    /// Whether a picture or the cursor is held up until the flip in flight lands.
    #[inline]
    pub(crate) fn has_backlog(&self) -> bool {
        self.has_waiting() || self.has_waiting_cursor()
    }

    /// Whether the screen shows everything that it has been asked to.
    pub(crate) fn is_settled(&self) -> bool {
        let in_flight = self.pipe.in_flight() && self.is_lit();
        self.renderer.is_some() && self.power.is_settled() && !self.has_backlog() && !in_flight
    }

    /// Whether a picture waits that the other screens of a wall should flip together with. A screen
    /// that is in trouble commits alone, so that it holds no other screen up.
    pub(crate) fn joins_flip(&self, now: Time) -> bool {
        self.has_waiting() && self.pipe.is_healthy(now)
    }

    /// Whether the last commit has landed, and no thread is working on the output.
    pub(crate) fn is_idle(&self) -> bool {
        self.renderer.is_some() && self.power.is_settled() && !self.pipe.in_flight()
    }

    /// Whether a commit is being made, or a slow panel is still being sent the last one.
    pub(crate) fn is_at_work(&self, now: Time) -> bool {
        self.renderer.is_none()
            || self.pipe.awaits_event()
                && !self.pipe.is_overdue(now)
                && !self.device.traits().vblank
    }

    /// Finishes the flip in flight if it is done. Returns when its picture reached the screen.
    #[inline]
    pub(crate) fn land(&mut self, now: Time) -> Option<Time> {
        let flip = self.pipe.land(now)?;
        self.stack.landed(flip);
        Some(flip.time)
    }

    /// The task that can be done now.
    #[inline]
    pub(crate) fn task(&self, now: Time) -> Option<Task> {
        self.renderer.as_ref()?;
        if !self.power.is_settled() {
            return Some(Task::Power);
        }
        // During a flip, the cursor ioctls would block until it is done.
        if self.has_waiting_cursor() && !self.pipe.awaits_event() {
            return Some(Task::Cursor);
        }
        let is_due = self.has_waiting() || self.pipe.is_overdue(now);
        (is_due && self.pipe.may_commit(now, self.pacing.changes.interval())).then_some(Task::Show)
    }

    /// When there will next be a task to do or a flip to land. `None` while a thread has the
    /// renderer, because that thread looks for further tasks when it has finished.
    #[inline]
    pub(crate) fn deadline(&self, attention: Attention, now: Time) -> Option<Time> {
        self.renderer.as_ref()?;
        if !self.has_backlog() && self.power.is_settled() {
            return self.pipe.deadline(attention, None);
        }
        let waiting = self.has_waiting().then(|| self.pacing.changes.interval());
        (self.task(now).map(|_| Time::ZERO)).or(self.pipe.deadline(Attention::Awaited, waiting))
    }

    pub(crate) fn end_power(&mut self, power: Power) {
        self.power.actual = power;
        if power != Power::On {
            self.pipe.go_dark();
            self.renderer.iter_mut().for_each(|it| it.retry_cropping());
        }
    }

    /// Begins a [`Task::Cursor`], and returns what the cursor plane is to show.
    pub(crate) fn begin_cursor(&mut self, window: &WindowState) -> Option<Sprite> {
        self.cursor.is_outdated = false;
        Sprite::of(window, &self.view)
    }

    pub(crate) fn end_cursor(&mut self, outcome: io::Result<()>, window: &WindowState) {
        if let Err(cause) = &outcome {
            log::debug!("the cursor plane of {} is not used: {cause}", self.name);
        }
        if std::mem::replace(&mut self.cursor.is_layer, outcome.is_err()) != outcome.is_err() {
            self.gl_without_plane.clear();
        }
        self.restack(window);
    }

    /// Begins a [`Task::Show`]: takes the renderer out, with a snapshot of the layers.
    #[inline]
    pub(crate) fn begin_show(&mut self, window: &WindowState) -> Option<Showing> {
        let mut renderer = self.renderer.take()?;
        renderer.take_snapshot(&mut self.stack, window);
        if self.pipe.in_flight() {
            log::debug!(
                "committing again on {}, with a flip still in flight",
                self.name
            );
            self.pipe.failed_commits += 1;
            renderer.damage_all();
        }
        let changes = std::mem::take(&mut self.pacing.changes);
        Some(Showing {
            renderer,
            attempt: self.pipe.begin(changes.interval()),
            changes,
        })
    }

    #[inline]
    fn put_back(&mut self, renderer: Box<Renderer>) {
        self.shadow_reason = renderer.shadow_reason;
        self.renderer = Some(renderer);
    }

    /// Ends a [`Task::Show`] whose commit the card has accepted.
    #[inline]
    pub(crate) fn end_show(&mut self, mut showing: Showing, submitted: Submitted, now: Time) {
        (self.pipe).committed(
            showing.attempt,
            submitted,
            &mut showing.renderer.picture,
            now,
        );
        self.stack.committed();
        if self
            .stack
            .layers
            .iter()
            .any(|it| it.content.origin == Origin::Rendered)
        {
            self.note_gl_without_plane(&showing.renderer);
        }
        self.put_back(showing.renderer);
        if showing.attempt.sets_mode() {
            self.selection.fault = None;
            self.cursor.moved();
        }
    }

    /// Ends a [`Task::Show`] that committed nothing. Its changes wait again.
    pub(crate) fn abandon_show(&mut self, mut showing: Showing) {
        showing.renderer.picture.clear();
        self.put_back(showing.renderer);
        self.pipe.abandon(showing.attempt);
        self.pacing.changes.add(showing.changes);
        if !self.pipe.in_flight() {
            self.pacing.changes.add(Changes::LAYOUT);
        }
    }

    /// Ends a [`Task::Show`] that could not paint. The screen keeps its picture until a
    /// later attempt works.
    #[cold]
    pub(crate) fn postpone_show(&mut self, showing: Showing, error: &Error, now: Time) {
        self.abandon_show(showing);
        self.pipe.back_off(now);
        if self.pipe.is_first_complaint() {
            log::warn!(
                "{} keeps its last picture: {error}; still trying",
                self.name
            );
        }
    }

    /// Ends a [`Task::Show`] whose commit the card has refused.
    #[cold]
    pub(crate) fn refused(&mut self, mut showing: Showing, cause: io::Error, now: Time) -> Refusal {
        use Errno::{EACCES, EBUSY, ENODEV};
        let attempt = showing.attempt;
        self.pipe.failed_commits += 1;
        let blames_planes = !matches!(errno(&cause), EBUSY | EACCES | ENODEV)
            && self.device.is_present()
            && showing.renderer.give_up_planes();
        self.abandon_show(showing);
        let (card, mode, name) = (self.device.traits().name(), self.mode, &self.name);
        if blames_planes {
            log::info!("{card} refuses the planes for {name}: {cause}; composing in software");
            return Refusal::Passing;
        }
        let (refusal, is_lasting) = self.pipe.refused(attempt, &cause, now);
        if is_lasting && self.pipe.is_first_complaint() {
            log::warn!("{card} keeps refusing a {mode} frame on {name}: {cause}; still trying");
        }
        if refusal == Refusal::Mode {
            self.selection.fault = Some(Error::io(format!("set {mode} on {name}"), cause));
        }
        refusal
    }

    /// The layers as they would be if `source` showed `buffer`, for [`Renderer::would_compose`].
    /// `None` if that would change nothing, so that the renderer's own plan has the answer.
    pub(crate) fn snapshot_with(
        &self,
        window: &WindowState,
        proposed @ (source, _, content): (u64, &Hold, Content),
    ) -> Option<Snapshot> {
        let is_planned = !self.stack.is_restacked
            && (self.renderer.as_ref()).is_some_and(|it| it.has_planned(source, content));
        let with_cursor = self.cursor.is_layer;
        (!is_planned).then(|| {
            Snapshot::of(
                window,
                window.size(),
                &self.view,
                with_cursor,
                Some(proposed),
            )
        })
    }

    fn note_gl_without_plane(&mut self, renderer: &Renderer) {
        // The layers may have changed while the renderer worked, and its plan then says nothing of them.
        if *renderer.composer() == Composer::Gpu || !renderer.has_planned_for(&self.stack) {
            return;
        }
        let reason = match self.stack.layers.len() {
            _ if self.cursor.is_layer => SOFTWARE_CURSOR,
            1 => "the card refuses to show the GL buffer as it is",
            _ => "no plane is left for it among the window's layers",
        };
        for layer in (self.stack.layers.iter()).filter(|it| it.content.origin == Origin::Rendered) {
            let is_known = self.gl_without_plane.iter().any(|it| it.0 == layer.source);
            if !is_known
                && matches!(
                    renderer.path_of(layer.source),
                    Some((LayerPath::Primary, _))
                )
            {
                self.gl_without_plane.push((layer.source, reason));
            }
        }
    }

    /// How GL should turn a frame of `source` for a plane to show it, or why the frame had better be
    /// read back. `is_gpu` says that a GPU draws the frame, and can compose it with a cursor.
    pub(crate) fn scanout_rotation(
        &self,
        source: u64,
        is_gpu: bool,
    ) -> Result<Rotation, &'static str> {
        match self.gl_without_plane.iter().find(|it| it.0 == source) {
            Some(&(_, reason)) => Err(reason),
            None if self.cursor.is_layer && !is_gpu => Err(SOFTWARE_CURSOR),
            None => Ok(self.primary.software_rotation),
        }
    }
}
