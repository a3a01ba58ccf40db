//! The slow half of an output: it plans, paints and commits. One thread at a time takes the
//! renderer out of the display's state, and works with the lock released.

use std::io;

use nix::errno::Errno;

use super::assign::Place;
use super::back_end::Composer;
use super::compositor::{Obstacle, Painted};
use super::copies::{PlaneCopies, upload};
use super::cursor::{CursorPlane, Sprite};
use super::layer::Snapshot;
use super::planner::{Buffers, Feed, Plan, Planner};
use super::primary::Primary;
use super::stack::{Restacking, Stack};
use crate::BufferFormat;
use crate::buffer::Shown;
use crate::device::{Commit, Committed, Plane, PlaneState, Step, errno};
use crate::display::source::{Content, ShadowReason};
use crate::display::window::WindowState;

pub(crate) struct Renderer {
    pub(super) planner: Planner,
    pub primary: Primary,
    cursor: CursorPlane,
    snapshot: Snapshot,
    plan: Plan,
    validity: Validity,
    copies: PlaneCopies,
    /// Why the plan keeps the window from being drawn in the primary plane's buffers.
    pub(super) shadow_reason: Option<ShadowReason>,
    /// The primary plane has refused to show its part of a wall's buffer.
    cannot_crop: bool,
    /// The planes' setup has changed since the last commit.
    is_rearranged: bool,
    /// Cleared for good when the driver refuses an asynchronous flip.
    async_flips: bool,
    /// The buffers of the picture that is being committed.
    pub(super) picture: Vec<Shown>,
}

/// How much of the plan still holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Validity {
    Valid,
    /// Layers have only moved or faded, so the plan is worth testing again.
    Moved,
    /// The card refused a plan that had passed its test, so the next plan composes everything.
    Refused,
    /// The card refused even that, so the next plan does without the GPU's buffers.
    GpuRefused,
    Stale,
}

/// How a layer reaches the screen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LayerPath {
    /// A plane shows the layer's own dma-buf, or its part of a wall's buffer.
    OwnBuffer,
    /// A plane shows a copy of the layer.
    Copied,
    /// The layer is in the primary plane's swap chain.
    Primary,
}

/// A commit that the card has accepted.
pub(crate) struct Submitted {
    pub(super) committed: Committed,
    /// Whether the picture can change in mid-scan: after an asynchronous flip or an update in place.
    pub(super) may_tear: bool,
}

impl Submitted {
    #[inline]
    pub(super) fn new(committed: Committed, step: Step<'_>) -> Self {
        let may_tear =
            matches!(step, Step::Flip { asynchronous, in_place, .. } if asynchronous || in_place);
        Self {
            committed,
            may_tear,
        }
    }
}

impl Renderer {
    pub(crate) fn new(planner: Planner, primary: Primary) -> Self {
        Self {
            async_flips: planner.device.traits().async_flips,
            planner,
            primary,
            cursor: CursorPlane::default(),
            snapshot: Snapshot::default(),
            plan: Plan::default(),
            validity: Validity::Stale,
            copies: PlaneCopies::default(),
            shadow_reason: None,
            cannot_crop: false,
            is_rearranged: true,
            picture: Vec::with_capacity(8),
        }
    }

    /// Takes a snapshot of the layers. Their frames are held until [`render`](Self::render) ends.
    #[inline]
    pub(super) fn take_snapshot(&mut self, stack: &mut Stack, window: &WindowState) {
        match stack.update_snapshot(&mut self.snapshot, window) {
            None => {}
            Some(Restacking::Moved) => self.doubt_plan(Validity::Moved),
            Some(Restacking::Other) => self.doubt_plan(Validity::Stale),
        }
    }

    /// Whether the last snapshot has the sources of `stack`, with the same kinds of frame.
    pub(super) fn has_planned_for(&self, stack: &Stack) -> bool {
        let planned = self
            .snapshot
            .layers
            .iter()
            .map(|(it, _)| (it.source, it.content));
        planned.eq(stack.layers.iter().map(|it| (it.source, it.content)))
    }

    /// Accounts for the frames that have been swapped, without showing them.
    pub(super) fn catch_up(&mut self, stack: &mut Stack, window: &WindowState) {
        self.take_snapshot(stack, window);
        if self.validity == Validity::Valid {
            self.absorb();
        }
        self.snapshot.release_frames();
    }

    /// Gets every plane's buffer ready. Returns whether that took any painting or copying.
    #[inline]
    pub(crate) fn render(&mut self, step: Step<'_>) -> Result<bool, Obstacle> {
        let rendered = self.prepare_planes(step);
        if !matches!(rendered, Ok(false)) {
            self.reconsider_back_end(&rendered);
        }
        self.snapshot.release_frames();
        rendered
    }

    /// Has the back end chosen again if it has failed, or if the GPU is worth another try.
    fn reconsider_back_end(&mut self, rendered: &Result<bool, Obstacle>) {
        if matches!(rendered, Err(Obstacle::Failed(_))) {
            self.doubt_plan(Validity::Stale);
        } else if self.primary.back_ends.has_rested() {
            self.primary.back_ends.forgive();
            self.doubt_plan(Validity::Stale);
        }
    }

    #[inline]
    fn prepare_planes(&mut self, step: Step<'_>) -> Result<bool, Obstacle> {
        if self.validity != Validity::Valid {
            self.replan(step);
        }
        self.absorb();
        self.picture.clear();
        let (device, mut has_painted) = (&*self.planner.device, false);
        for (plane, &feed) in self.plan.planes.iter_mut().zip(&self.plan.feeds) {
            let mut sources = Vec::new();
            let (buffer, opaque) = match feed {
                Feed::Primary => {
                    if self.primary.chains.shown().current().is_none() {
                        Painted {
                            fence: plane.fence,
                            sources,
                        } = self.primary.paint(&self.snapshot, device)?;
                        has_painted = true;
                    }
                    let chain = self.primary.chains.shown();
                    chain.unsent.drain_into(&mut plane.damage);
                    (chain.current(), false)
                }
                Feed::OwnBuffer(index) => {
                    let (layer, frame) = &self.snapshot.layers[index];
                    plane.fence.clone_from(&frame.fence);
                    (
                        frame.own_buffer(layer, self.planner.card).map(|it| &**it),
                        !layer.shape.has_alpha,
                    )
                }
                Feed::Copy(index) => {
                    let (layer, frame) = &self.snapshot.layers[index];
                    let chain = self.copies.get(layer).expect("the plan's copies are kept");
                    if chain.current().is_none() {
                        upload(frame, chain, device);
                        has_painted = true;
                    }
                    chain.unsent.drain_into(&mut plane.damage);
                    (chain.current(), false)
                }
            };
            match buffer.and_then(|it| Some(it.show(it.framebuffer(device, opaque)?))) {
                Some(mut shown) => {
                    (plane.framebuffer, shown.sources) = (shown.framebuffer(), sources);
                    self.picture.push(shown);
                }
                None if feed == Feed::Primary => return Err(Obstacle::NoBuffer),
                None => return self.prepare_with_another_plan(step),
            }
        }
        Ok(has_painted)
    }

    /// A layer has no buffer for its plane. As a rule the card has refused to import this frame's
    /// dma-buf, although it took the last frame's.
    #[cold]
    fn prepare_with_another_plan(&mut self, step: Step<'_>) -> Result<bool, Obstacle> {
        // Planning again would choose a copy that cannot be written again, without end.
        self.doubt_plan(match self.copies.is_empty() {
            true => Validity::Stale,
            false => Validity::Refused,
        });
        self.prepare_planes(step).map(|_| true)
    }

    /// Passes each layer's damage on to the swap chain or the plane that shows the layer.
    #[inline]
    fn absorb(&mut self) {
        self.primary.absorb(&mut self.snapshot);
        for (plane, &feed) in self.plan.planes.iter_mut().zip(&self.plan.feeds) {
            let (Feed::OwnBuffer(index) | Feed::Copy(index)) = feed else {
                continue;
            };
            let (layer, _) = &mut self.snapshot.layers[index];
            if let Some(chain) = self.copies.get(layer) {
                chain.take_damage(&mut layer.damage);
            }
            let Content { turned, size, .. } = layer.content;
            for &rect in layer.damage.rects() {
                plane.damage.add(turned.apply_to_rect(rect, size));
            }
            layer.damage.clear();
        }
    }

    /// Commits what [`render`](Self::render) got ready. `on_screen` is the primary plane's present
    /// framebuffer, if that is known.
    #[inline]
    pub(crate) fn commit(
        &mut self,
        step: Step<'_>,
        on_screen: Option<u32>,
    ) -> io::Result<Submitted> {
        let step = self.complete(step, on_screen);
        let submitted = match self.submit(step) {
            Err(cause) if errno(&cause) == Errno::EINVAL => self.retry_at_vblank(step, cause),
            submitted => submitted,
        };
        self.end_commit(step, submitted.is_ok());
        submitted
    }

    /// Fills in what only the renderer knows of a flip.
    #[inline]
    pub(super) fn complete<'a>(&self, mut step: Step<'a>, on_screen: Option<u32>) -> Step<'a> {
        let planes = &self.plan.planes;
        if let Step::Flip {
            rearranged,
            in_place,
            asynchronous,
            ..
        } = &mut step
        {
            *rearranged = self.is_rearranged;
            *in_place = on_screen == Some(planes[0].framebuffer);
            // An asynchronous flip may change nothing but one framebuffer.
            *asynchronous &=
                self.async_flips && !*rearranged && planes.len() == 1 && planes[0].fence.is_none();
        }
        step
    }

    /// The commit that shows what [`render`](Self::render) got ready.
    #[inline]
    pub(super) fn pending<'a>(&'a self, step: Step<'a>) -> Commit<'a> {
        self.planner.commit(&self.plan.planes, step)
    }

    #[inline]
    pub(super) fn end_commit(&mut self, step: Step<'_>, is_accepted: bool) {
        for plane in &mut self.plan.planes {
            plane.fence = None;
            if is_accepted {
                plane.damage.clear();
            }
        }
        if is_accepted {
            self.is_rearranged = false;
            if let Step::Modeset { .. } = step {
                self.cursor.forget();
            }
        }
    }

    #[inline]
    fn submit(&self, step: Step<'_>) -> io::Result<Submitted> {
        Ok(Submitted::new(
            self.planner.device.commit(&self.pending(step))?,
            step,
        ))
    }

    /// Makes an asynchronous flip that was refused again, as a flip at vblank. Any other commit
    /// fails with `cause`.
    #[cold]
    fn retry_at_vblank(&mut self, mut step: Step<'_>, cause: io::Error) -> io::Result<Submitted> {
        let Step::Flip {
            asynchronous: asynchronous @ true,
            ..
        } = &mut step
        else {
            return Err(cause);
        };
        *asynchronous = false;
        let submitted = self.submit(step)?;
        let card = self.planner.device.traits().name();
        log::warn!("{card} refuses the asynchronous flips that it advertises; flipping at vblank");
        self.async_flips = false;
        Ok(submitted)
    }

    fn doubt_plan(&mut self, validity: Validity) {
        self.validity = self.validity.max(validity);
        self.primary.forget_role();
    }

    /// Whether the next plan may make test commits, without which no layer gets a plane.
    fn may_use_planes(&self) -> bool {
        !matches!(self.validity, Validity::Refused | Validity::GpuRefused)
    }

    #[cold]
    fn replan(&mut self, step: Step<'_>) {
        let (step, may_use_planes) = (test_step(step), self.may_use_planes());
        let validity = std::mem::replace(&mut self.validity, Validity::Valid);
        let (only_moved, gpu_step) = (
            validity == Validity::Moved,
            (validity != Validity::GpuRefused).then_some(step),
        );
        let (composer, chain) = (
            self.primary.back_ends.composer.clone(),
            self.primary.chains.shown().id,
        );
        let mut attempt = |previous: Option<&Plan>, step: Option<Step<'_>>| {
            let buffers = &mut Buffers {
                chains: &mut self.primary.chains,
                copies: &mut self.copies,
            };
            let plan = self.planner.plan(&self.snapshot, buffers, previous, step);
            (
                self.primary
                    .follow(&self.snapshot, &plan, &self.planner, gpu_step),
                plan,
            )
        };
        let mut new = match attempt(
            only_moved.then_some(&self.plan),
            may_use_planes.then_some(step),
        ) {
            (true, plan) => plan,
            (false, _) => attempt(None, None).1,
        };
        self.planner
            .use_chain(&mut new, self.primary.chains.shown());
        if self.primary.back_ends.composer != composer {
            log::info!(
                "layers without a plane are composed {}",
                self.primary.back_ends.composer
            );
        }
        let setups = |planes: &[PlaneState]| Vec::from_iter(planes.iter().map(|it| it.setup));
        let is_same = setups(&new.planes) == setups(&self.plan.planes)
            && new.feeds == self.plan.feeds
            && self.primary.chains.shown().id == chain;
        // Planes that stay as they are keep their damage, so that only the changes are sent.
        if is_same && (only_moved || new.feeds == [Feed::Primary]) {
            self.plan = Plan {
                planes: std::mem::take(&mut self.plan.planes),
                ..new
            };
        } else {
            (self.plan, self.is_rearranged) = (new, true);
        }
        self.free_unused_buffers();

        let is_window = |index: usize| self.snapshot.layers[index].0.is_window;
        self.shadow_reason =
            if self.plan.hole.is_some() || !self.plan.layers_with(Place::Composed).all(is_window) {
                Some(ShadowReason::LayersComposed)
            } else if self.plan.layers_with(Place::Hidden).any(is_window) {
                Some(ShadowReason::Covered)
            } else {
                let is_in_wall_buffer = |index: usize| {
                    let (layer, frame) = &self.snapshot.layers[index];
                    frame
                        .own_buffer(layer, self.planner.card)
                        .is_some_and(|it| it.is_dumb())
                };
                self.cannot_crop |= self
                    .plan
                    .layers_with(Place::Composed)
                    .any(is_in_wall_buffer);
                self.cannot_crop.then_some(ShadowReason::NotCropped)
            };
    }

    /// Gives the primary plane another try at cropping. Its test may have failed only because a VT
    /// switch had begun.
    pub(super) fn retry_cropping(&mut self) {
        if std::mem::take(&mut self.cannot_crop) {
            self.doubt_plan(Validity::Stale);
        }
    }

    fn free_unused_buffers(&mut self) {
        let copied = self.plan.feeds.iter().filter_map(|feed| match *feed {
            Feed::Copy(index) => Some(&self.snapshot.layers.get(index)?.0),
            _ => None,
        });
        self.copies.retain(copied);
        self.primary.chains.end_trials();
    }

    /// Whether `source` would have to be composed if the layers were those of `snapshot`. The
    /// renderer's own plan does not change. `step` is what the next commit will be.
    pub(crate) fn would_compose(
        &mut self,
        snapshot: Snapshot,
        source: u64,
        step: Step<'_>,
    ) -> bool {
        let step = self.may_use_planes().then_some(test_step(step));
        let buffers = &mut Buffers {
            chains: &mut self.primary.chains,
            copies: &mut self.copies,
        };
        let plan = self.planner.plan(&snapshot, buffers, None, step);
        if self.validity == Validity::Valid {
            self.free_unused_buffers();
        }
        plan.place_of(source) == Some(Place::Composed)
    }

    /// Whether the plan is valid, and was made for a frame of `source` with this `content`.
    pub(super) fn has_planned(&self, source: u64, content: Content) -> bool {
        let mut layers = self.snapshot.layers.iter();
        self.validity == Validity::Valid
            && layers.any(|(it, _)| (it.source, it.content) == (source, content))
    }

    /// How `source` reaches the screen, and on which plane. `None` if it does not show.
    pub(crate) fn path_of(&self, source: u64) -> Option<(LayerPath, u32)> {
        let index = self.plan.places.iter().position(|it| it.0 == source)?;
        let plane = |index: usize| Some(self.planner.planes.get(index)?.0.id);
        match self.plan.places[index].1 {
            Place::Hidden => None,
            Place::Composed => Some((LayerPath::Primary, plane(self.plan.picture_plane())?)),
            Place::Plane(at) if self.plan.feeds.contains(&Feed::Copy(index)) => {
                Some((LayerPath::Copied, plane(at)?))
            }
            Place::Plane(at) => Some((LayerPath::OwnBuffer, plane(at)?)),
        }
    }

    /// What paints the layers that have no plane.
    pub(crate) fn composer(&self) -> &Composer {
        &self.primary.back_ends.composer
    }

    /// Why `source`, which is composed, has no plane.
    pub(crate) fn why_composed(&self, source: u64) -> Option<&'static str> {
        let (layer, _) = self
            .snapshot
            .layers
            .iter()
            .find(|(it, _)| it.source == source)?;
        Some(self.planner.why_composed(&self.plan, layer))
    }

    /// The formats and modifiers in which `source` could keep its plane, or get one. `None` if the
    /// plan has no place for `source`.
    pub(crate) fn plane_formats(&self, source: u64) -> Option<Vec<(BufferFormat, u64)>> {
        let index = self.plan.places.iter().position(|it| it.0 == source)?;
        let (layer, _) = self
            .snapshot
            .layers
            .iter()
            .find(|(it, _)| it.source == source)?;
        Some(self.planner.formats_for(&self.plan, layer, index))
    }

    /// Gives the renderer its share of the card's planes. Returns whether that share has changed.
    pub(super) fn set_planes(&mut self, planes: Vec<(Plane, u64)>) -> bool {
        let ids = |planes: &[(Plane, u64)]| Vec::from_iter(planes.iter().map(|it| it.0.id));
        let has_changed = ids(&planes) != ids(&self.planner.planes);
        if has_changed {
            self.planner.planes = planes;
            self.doubt_plan(Validity::Stale);
        }
        has_changed
    }

    /// Composes every layer until the layers next change. If every layer was composed already, does
    /// without the GPU's buffers. Returns false if there was nothing to give up.
    pub(super) fn give_up_planes(&mut self) -> bool {
        if self.plan.feeds.iter().any(|&feed| feed != Feed::Primary) {
            self.doubt_plan(Validity::Refused);
        } else if *self.composer() == Composer::Gpu {
            self.doubt_plan(Validity::GpuRefused);
        } else {
            return false;
        }
        true
    }

    /// Has the next commit send whole buffers, since the screen may have missed a commit.
    pub(super) fn damage_all(&mut self) {
        (self.plan.planes.iter_mut()).for_each(|plane| plane.damage.fill());
    }

    /// Tries to add a buffer to the primary plane's swap chain.
    pub(crate) fn grow(&mut self) {
        self.primary.chains.dumb.grow(&*self.planner.device);
    }

    pub(crate) fn update_cursor(&mut self, sprite: Option<&Sprite>) -> io::Result<()> {
        self.cursor.update(&self.planner, sprite)
    }
}

/// The step for the test commits of a plan that is to be committed with `step`.
fn test_step(step: Step<'_>) -> Step<'_> {
    match step {
        Step::Modeset { .. } => step,
        Step::Flip { .. } => Step::REARRANGE,
    }
}
