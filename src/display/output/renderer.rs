//! The slow half of an output: plans, paints and commits. One thread at a time borrows it from the
//! display's state, and works with the lock released.

use std::io;

use nix::errno::Errno;

use super::assign::Place;
use super::chain::{Loan, SwapChain};
use super::compositor::{Compositor, Obstacle};
use super::cursor::{CursorPlane, Sprite};
use super::input::{Frame, Input};
use super::planner::PlaneTarget;
use super::stack::Stack;
use super::view::Shape;
use crate::buffer::{Hold, Shown};
use crate::device::{Committed, Plane, PlaneState, Step, errno};
use crate::display::window::WindowState;
use crate::pixel::Region;
use crate::sys::workers::Workers;
use crate::{Format, Rotation, Size};

pub(crate) struct Renderer {
    target: PlaneTarget,
    compositor: Compositor,
    cursor: CursorPlane,
    inputs: Vec<Input>,
    plan: Plan,
    /// The planes in use, and the input of each. The compositor's has none.
    planes: Vec<PlaneState>,
    feeds: Vec<Option<usize>>,
    /// The kernel has not been told of these planes.
    rearranged: bool,
    /// Cleared for good when the driver refuses one.
    async_flips: bool,
    /// The buffers of the picture that is being committed.
    pub picture: Vec<Shown>,
}

/// How much of the plan still holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Plan {
    Valid,
    /// Layers have only moved or faded, so it may.
    Moved,
    /// The card refused what it had passed in a test.
    Refused,
    Stale,
}

impl Renderer {
    pub(crate) fn new(
        target: PlaneTarget,
        mut chain: SwapChain,
        single: bool,
        workers: Workers,
    ) -> Self {
        if single {
            chain.keep_to_one_buffer();
        }
        let rotation = target.software_rotation();
        Self {
            compositor: Compositor::new(chain, target.view.screen, rotation, workers),
            async_flips: target.device.traits().async_flips,
            target,
            cursor: CursorPlane::default(),
            inputs: Vec::new(),
            plan: Plan::Stale,
            planes: Vec::new(),
            feeds: Vec::new(),
            rearranged: true,
            picture: Vec::with_capacity(8),
        }
    }

    pub(super) fn target(&self) -> &PlaneTarget {
        &self.target
    }

    /// Returns whether they are others than it had.
    pub(super) fn set_planes(&mut self, planes: Vec<(Plane, u64)>) -> bool {
        let ids = |planes: &[(Plane, u64)]| planes.iter().map(|it| it.0.id).collect::<Vec<_>>();
        let changed = ids(&planes) != ids(&self.target.planes);
        if changed {
            (self.target.planes, self.plan) = (planes, Plan::Stale);
        }
        changed
    }

    /// Takes a snapshot of the layers, and holds their frames until [`Renderer::let_go`].
    #[inline]
    pub(super) fn take_in(&mut self, stack: &mut Stack, window: &WindowState) {
        if std::mem::take(&mut stack.restacked) {
            self.restack(stack);
        }
        for (input, layer) in self.inputs.iter_mut().zip(&mut stack.layers) {
            let Some(source) = window.source(layer.source) else {
                continue;
            };
            layer.damage.drain_into(&mut input.damage);
            layer.taken = source.pacer.swapped();
            input.frame = Frame {
                number: layer.taken,
                front: source.store.front.clone(),
                in_memory: source.store.in_memory(),
                fence: source.store.fence.clone(),
                save_failed: source.store.save_failed,
            };
        }
    }

    #[inline]
    pub(crate) fn let_go(&mut self) {
        (self.inputs.iter_mut()).for_each(|input| input.frame = Frame::default());
    }

    #[cold]
    fn restack(&mut self, stack: &Stack) {
        let sizes =
            |shape: &Shape| [shape.crop, shape.destination, shape.visible].map(|rect| rect.size());
        let only_moved = self.inputs.len() == stack.layers.len()
            && (self.inputs.iter().zip(&stack.layers)).all(|(old, new)| {
                (old.source, old.content, sizes(&old.shape))
                    == (new.source, new.content, sizes(&new.shape))
            });
        self.plan = (self.plan).max(if only_moved { Plan::Moved } else { Plan::Stale });
        let mut old = std::mem::take(&mut self.inputs);
        for layer in &stack.layers {
            let same = |it: &Input| (it.source, it.content) == (layer.source, layer.content);
            let mut input = match old.iter().position(same) {
                Some(index) => old.swap_remove(index),
                None => Input::new(layer.source, layer.shape, layer.content),
            };
            input.shape = layer.shape;
            self.inputs.push(input);
        }
    }

    /// Finds the layers their places, if they have changed. `step` is for test commits.
    #[inline]
    pub(crate) fn plan(&mut self, step: Step<'_>) {
        if self.plan != Plan::Valid {
            self.plan_anew(step);
        }
    }

    #[cold]
    fn plan_anew(&mut self, step: Step<'_>) {
        let step = match step {
            _ if self.plan == Plan::Refused => None,
            Step::Modeset { .. } => Some(step),
            Step::Flip { serial, .. } => Some(Step::Flip {
                rearranged: true,
                in_place: false,
                asynchronous: false,
                serial,
            }),
        };
        let keep = std::mem::replace(&mut self.plan, Plan::Valid) == Plan::Moved;
        let chain = &self.compositor.chain;
        let (planes, feeds) = self.target.plan(&mut self.inputs, chain, keep, step);
        let setups = |planes: &[PlaneState]| planes.iter().map(|it| it.setup).collect::<Vec<_>>();
        let is_same = setups(&planes) == setups(&self.planes) && feeds == self.feeds;
        if !(is_same && (keep || feeds == [None])) {
            (self.planes, self.feeds, self.rearranged) = (planes, feeds, true);
        }
        self.compositor.restack(&self.inputs);
    }

    /// Whether a source that shows is on a plane.
    pub(crate) fn has_plane(&self, source: u64) -> Option<bool> {
        let input = self.inputs.iter().find(|input| input.source == source)?;
        (input.place != Place::Hidden).then_some(input.place != Place::Composed)
    }

    /// The plane that a source reaches the screen on, by itself or composed.
    pub(crate) fn plane_of(&self, source: u64) -> Option<u32> {
        match self.inputs.iter().find(|it| it.source == source)?.place {
            Place::Hidden => None,
            Place::Composed => Some(self.target.route.plane),
            Place::Plane(index) => Some(self.target.planes.get(index)?.0.id),
        }
    }

    /// Whether a plane reads the source's buffer, rather than a copy.
    pub(crate) fn shows_own_buffer(&self, source: u64) -> bool {
        let is_own = |it: &Input| matches!(it.place, Place::Plane(_)) && it.copy.is_none();
        self.inputs
            .iter()
            .any(|it| it.source == source && is_own(it))
    }

    pub(crate) fn paints_others(&self, source: u64) -> bool {
        self.compositor.has_others(source)
    }

    /// Whether the compositor does more than copy one window.
    #[inline]
    pub(super) fn is_composing(&self) -> bool {
        self.compositor.is_composing()
    }

    /// Passes each layer's damage on to whatever shows it.
    #[inline]
    fn absorb(&mut self) {
        self.compositor.absorb(&mut self.inputs);
        for (plane, feed) in self.planes.iter_mut().zip(&self.feeds) {
            let Some(input) = feed.map(|index| &mut self.inputs[index]) else {
                continue;
            };
            match &mut input.copy {
                Some(copy) => copy.take_damage(&mut input.damage, None),
                None => {
                    for &rect in input.damage.rects() {
                        let content = &input.content;
                        (plane.damage).add(content.turned.apply_to_rect(rect, content.size));
                    }
                    input.damage.clear();
                }
            }
        }
    }

    /// Gets every plane's buffer ready. Returns whether that took painting.
    #[inline]
    pub(crate) fn render(&mut self, step: Step<'_>) -> Result<bool, Obstacle> {
        self.plan(step);
        self.absorb();
        self.picture.clear();
        let (device, mut painted) = (&*self.target.device, false);
        for (plane, feed) in self.planes.iter_mut().zip(&self.feeds) {
            let (buffer, opaque) = match *feed {
                None => {
                    if self.compositor.chain.current().is_none() {
                        self.compositor.paint(device, &mut self.inputs)?;
                        painted = true;
                    }
                    let chain = &mut self.compositor.chain;
                    chain.unsent.drain_into(&mut plane.damage);
                    (chain.current(), false)
                }
                Some(index) => {
                    let input = &mut self.inputs[index];
                    if (input.copy.as_ref()).is_some_and(|copy| copy.current().is_none()) {
                        painted |= input.upload(device);
                    }
                    plane.fence = input.frame.fence.clone().filter(|_| input.copy.is_none());
                    let buffer = match &mut input.copy {
                        Some(copy) => {
                            copy.unsent.drain_into(&mut plane.damage);
                            copy.current()
                        }
                        None => input.frame.front.as_deref().filter(|it| it.fds().is_some()),
                    };
                    (buffer, !input.shape.has_alpha)
                }
            };
            match buffer.and_then(|it| Some(it.show(it.framebuffer(device, opaque)?))) {
                Some(shown) => {
                    plane.framebuffer = shown.framebuffer();
                    self.picture.push(shown);
                }
                None if feed.is_none() => return Err(Obstacle::NoBuffer),
                None => return self.render_without_own_buffer(step),
            }
        }
        Ok(painted)
    }

    /// The card has refused to import this frame's buffer, though it took the last one's.
    #[cold]
    fn render_without_own_buffer(&mut self, step: Step<'_>) -> Result<bool, Obstacle> {
        let has_copies = self.inputs.iter().any(|input| input.copy.is_some());
        self.plan = if has_copies {
            Plan::Refused
        } else {
            Plan::Stale
        };
        self.render(step).map(|_| true)
    }

    /// Commits what [`Renderer::render`] made. `shown` is the primary plane's framebuffer now.
    #[inline]
    pub(crate) fn commit(&mut self, step: Step<'_>, shown: Option<u32>) -> io::Result<Committed> {
        let committed = match step {
            Step::Modeset { .. } => self.submit(step).inspect(|_| self.cursor.forget()),
            Step::Flip {
                asynchronous,
                serial,
                ..
            } => {
                let flip = |asynchronous: bool| Step::Flip {
                    rearranged: self.rearranged,
                    in_place: shown == Some(self.planes[0].framebuffer),
                    asynchronous,
                    serial,
                };
                let may_tear = self.async_flips && !self.rearranged && self.planes.len() == 1;
                match asynchronous && may_tear && self.planes[0].fence.is_none() {
                    true => self.flip_at_once(flip(true), flip(false)),
                    false => self.submit(flip(false)),
                }
            }
        };
        for plane in &mut self.planes {
            plane.fence = None;
            if committed.is_ok() {
                plane.damage.clear();
            }
        }
        self.rearranged &= committed.is_err();
        committed
    }

    #[inline]
    fn submit(&self, step: Step<'_>) -> io::Result<Committed> {
        (self.target.device).commit(&self.target.commit(&self.planes, step))
    }

    fn flip_at_once(&mut self, at_once: Step<'_>, at_vblank: Step<'_>) -> io::Result<Committed> {
        match self.submit(at_once) {
            Err(cause) if errno(&cause) == Errno::EINVAL => self.submit(at_vblank).inspect(|_| {
                log::warn!(
                    "{} refuses the asynchronous flips that it advertises; flipping at vblank",
                    self.target.device.traits().name()
                );
                self.async_flips = false;
            }),
            result => result,
        }
    }

    /// Composes everything until the layers next change. Returns false if it did so already.
    pub(super) fn give_up_planes(&mut self) -> bool {
        let had_planes = self.feeds.iter().any(Option::is_some);
        if had_planes {
            self.plan = Plan::Refused;
        }
        had_planes
    }

    /// Has the next commit send everything, since the screen may have missed one.
    pub(super) fn damage_all(&mut self) {
        self.planes.iter_mut().for_each(|plane| plane.damage.fill());
    }

    /// The source whose frame was just painted unchanged, and the buffer that has it.
    #[inline]
    pub(super) fn exact_copy(&self) -> Option<(u64, Hold)> {
        let source = self.compositor.exact?;
        Some((source, self.compositor.chain.current()?.hold()?))
    }

    /// Whether a source's frames could be drawn in the primary plane's buffers.
    #[inline]
    pub(super) fn can_lend(&self, source: u64, size: Size, format: Format) -> bool {
        let Compositor {
            chain, rotation, ..
        } = &self.compositor;
        let is_hidden = |input: &Input| input.source == source && input.place == Place::Hidden;
        (chain.size, chain.format, *rotation) == (size, format.into(), Rotation::Upright)
            && !chain.is_single()
            && !self.compositor.has_others(source)
            && !self.inputs.iter().any(is_hidden)
    }

    /// Accounts for the frames that have been posted, without showing them.
    pub(super) fn catch_up(&mut self, stack: &mut Stack, window: &WindowState) {
        self.take_in(stack, window);
        if self.plan == Plan::Valid {
            self.absorb();
        }
        self.let_go();
    }

    /// Lends `source` a free buffer, and leaves in `stale` where it differs from the last frame.
    #[inline]
    pub(super) fn lend(&mut self, source: u64, stale: &mut Region) -> Option<Loan> {
        let loan = self.compositor.chain.lend(stale)?;
        if self.plan != Plan::Valid || self.compositor.exact != Some(source) {
            stale.fill();
        }
        Some(loan)
    }

    /// Returns whether the primary plane has got another buffer.
    pub(crate) fn grow(&mut self) -> bool {
        self.compositor.chain.grow(&*self.target.device).is_some()
    }

    pub(super) fn can_grow(&self) -> bool {
        self.compositor.chain.can_grow()
    }

    pub(crate) fn update_cursor(&mut self, sprite: Option<&Sprite>) -> io::Result<()> {
        self.cursor.update(&self.target, sprite)
    }
}
