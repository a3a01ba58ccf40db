//! A head: one screen that shows a window, with its buffers and its flips.

mod buffers;
mod chain;
mod cursor;
mod pipe;

use std::io;
use std::sync::{Arc, Weak};

use nix::errno::Errno;

pub(super) use buffers::Home;
pub(super) use chain::native_format;
pub(super) use cursor::Pointer;
pub(crate) use cursor::Sprite;
pub(super) use pipe::Attention;

use self::chain::SwapChain;
use self::cursor::HeadCursor;
use self::pipe::Pipe;
use super::card::Card;
use crate::clock::Time;
use crate::device::{Commit, Connector, FlipDone, Foreign, Mode, Route, Step, errno};
use crate::pixel::{Projection, Region};
use crate::settings::Settings;
use crate::{Error, Format, Result, Rotation, Shadow, Size};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Light {
    On,
    Off,
    /// Another VT has the screen.
    Away,
}

enum Newest {
    Slot(usize),
    /// The pipe keeps it alive.
    Foreign(Weak<dyn Foreign>),
}

/// What a head is to be.
pub(super) struct Plan<'a> {
    pub connector: &'a Connector,
    pub route: Route,
    pub mode: Mode,
    pub rotation: Rotation,
    /// The window's.
    pub format: Format,
    /// Whether we are master, and so can make test commits.
    pub active: bool,
}

pub(super) struct Head {
    pub output: Arc<str>,
    pub internal: bool,
    pub rotation: Rotation,
    /// Whether fewer pixels of damage cost the screen less.
    pub takes_damage: bool,
    pub slow_reads: bool,
    /// The sizes of the frame and the window that the projections are for.
    aimed_at: Option<(Size, Size)>,
    /// From the last frame to the screen.
    to_screen: Projection,
    /// From the last frame to our buffers, which leaves out the plane's rotation.
    to_buffer: Projection,
    pipe: Pipe,
    chain: SwapChain,
    cursor: HeadCursor,
    imports: Vec<buffers::Import>,
    light: Light,
    newest: Option<Newest>,
    /// Damage since the newest picture.
    unposted: Region,
    /// The window or the cursor has changed since the newest picture.
    dirty: bool,
}

impl Head {
    pub(super) fn new(card: &mut Card, plan: &Plan<'_>, settings: &Settings) -> Result<Self> {
        let on_plane = (plan.active && plan.rotation != Rotation::Upright)
            .then(|| Self::build(card, plan, plan.rotation, settings).ok())
            .flatten();
        match on_plane {
            Some(head) => Ok(head),
            None => Self::build(card, plan, Rotation::Upright, settings)
                .map_err(|cause| refusal(card, plan, cause)),
        }
    }

    fn build(
        card: &mut Card,
        plan: &Plan<'_>,
        plane_rotation: Rotation,
        settings: &Settings,
    ) -> io::Result<Self> {
        let plane = card.topology.plane(plan.route.plane).ok_or(Errno::ENOENT)?;
        let device = card.device.as_mut();
        let size = plane_rotation.apply(plan.mode.size());
        let mut chain = SwapChain::new(
            device,
            size,
            plan.format,
            &plane.formats,
            settings.low_addresses,
        )?;
        let pipe = Pipe::new(plan.route, plan.mode, plane_rotation);
        let first = &chain.slots[0];
        if plan.active {
            device.test(&pipe.state(&first.framebuffer, Step::Modeset))?;
        }
        let slow_reads = first
            .bitmap
            .as_ref()
            .is_some_and(|bitmap| device.reads_are_slow(bitmap));
        let in_place =
            settings.shadow != Shadow::Off && device.wants_updates_in_place(&first.framebuffer);
        if in_place {
            chain.keep_to_one_buffer();
        }
        let whole = Projection::centred(size, size, Rotation::Upright);
        let mut head = Self {
            output: Arc::clone(&plan.connector.name),
            internal: plan.connector.internal,
            rotation: plan.rotation,
            takes_damage: plane.takes_damage || in_place,
            slow_reads,
            aimed_at: None,
            to_screen: whole,
            to_buffer: whole,
            pipe,
            chain,
            cursor: HeadCursor::default(),
            imports: Vec::new(),
            light: Light::Away,
            newest: None,
            unposted: Region::new(size),
            dirty: false,
        };
        head.note_buffer_damage(size.rect());
        Ok(head)
    }

    /// Takes over from a head on the same route, whose picture stays up until ours replaces it.
    pub(super) fn succeed(&mut self, old: Self) {
        self.pipe.succeed(old.pipe);
    }

    /// Switches a screen off that the window is leaving.
    pub(super) fn leave(self, card: &mut Card) {
        if self.light == Light::On
            && let Err(cause) = card.device.disable(self.pipe.route)
        {
            log::debug!("cannot switch {} off: {cause}", self.output);
        }
    }

    /// Gives the screen back as it was found.
    pub(super) fn close(self, card: &mut Card) {
        if self.light != Light::Away && self.pipe.touched {
            card.device.restore(self.pipe.route);
        }
    }

    pub(super) fn route(&self) -> Route {
        self.pipe.route
    }

    pub(super) fn mode(&self) -> Mode {
        self.pipe.mode
    }

    /// The size of a window that fills this screen.
    pub(super) fn upright_size(&self) -> Size {
        self.rotation.apply(self.pipe.mode.size())
    }

    fn software_rotation(&self) -> Rotation {
        if self.pipe.rotation == Rotation::Upright {
            self.rotation
        } else {
            Rotation::Upright
        }
    }

    /// How a frame of size `frame` lies on the screen, for a window that is now of size `window`.
    pub(super) fn projection(&self, frame: Size, window: Size) -> Projection {
        self.project(frame, window, self.pipe.mode.size(), self.rotation)
    }

    /// A mirror of another size is fitted. A frame from before a resize is centred.
    fn project(&self, frame: Size, window: Size, onto: Size, rotation: Rotation) -> Projection {
        if self.upright_size() == window {
            Projection::centred(frame, onto, rotation)
        } else {
            Projection::fitted(frame, onto, rotation)
        }
    }

    /// Says what size the last frame and the window have.
    #[inline]
    pub(super) fn aim(&mut self, frame: Size, window: Size) {
        if self.aimed_at.replace((frame, window)) != Some((frame, window)) {
            self.project_anew(frame, window);
        }
    }

    #[cold]
    fn project_anew(&mut self, frame: Size, window: Size) {
        let to_buffer = self.project(frame, window, self.chain.size, self.software_rotation());
        self.to_screen = self.projection(frame, window);
        if to_buffer != self.to_buffer {
            self.to_buffer = to_buffer;
            self.note_buffer_damage(self.chain.size.rect());
            self.cursor.place_again();
        }
    }

    /// Whether a buffer of this size, whatever its format, could be shown as it is.
    pub(super) fn shows_unchanged(&self, size: Size) -> bool {
        self.chain.size == size
            && self.software_rotation() == Rotation::Upright
            && self.cursor.painted().is_none()
    }

    /// Whether our buffers hold such a window's frames exactly as they are drawn.
    pub(super) fn is_plain(&self, size: Size, format: Format) -> bool {
        self.shows_unchanged(size) && self.chain.format == format && !self.chain.is_single()
    }

    /// Checks that the card takes `plan`, which differs from this head in its timing alone.
    pub(super) fn test_timing(&self, card: &mut Card, plan: &Plan<'_>) -> Result<()> {
        let now = self
            .pipe
            .state(&self.chain.slots[0].framebuffer, Step::Modeset);
        match card.device.test(&Commit {
            mode: &plan.mode,
            ..now
        }) {
            Err(cause) if plan.active => Err(refusal(card, plan, cause)),
            _ => Ok(()),
        }
    }

    /// Sets a mode of the same size, or the same one again.
    pub(super) fn set_mode(&mut self, mode: Mode) {
        self.pipe.mode = mode;
        self.pipe.set_mode_again();
    }

    pub(super) fn set_light(&mut self, card: &mut Card, light: Light) {
        if std::mem::replace(&mut self.light, light) == light || light == Light::On {
            return;
        }
        // Disabling the route takes the cursor plane with it; the next VT's owner may not.
        let done = match light {
            Light::Off => card
                .device
                .disable(self.pipe.route)
                .map(|()| self.pipe.touched = true),
            _ => card.device.set_cursor(self.pipe.route, None),
        };
        if let Err(cause) = done
            && light == Light::Off
        {
            log::warn!("cannot switch {} off: {cause}", self.output);
        }
        self.pipe.go_dark();
    }

    pub(super) fn is_lit(&self) -> bool {
        self.light == Light::On
    }

    /// Whether this screen's flips can pace the program.
    pub(super) fn keeps_time(&self, now: Time) -> bool {
        self.is_lit() && !self.pipe.is_stalled(now)
    }

    /// Whether it is behind the last frame and could catch up now.
    pub(super) fn wants_paint(&self) -> bool {
        self.dirty && self.is_lit() && !self.pipe.in_flight()
    }

    /// Whether something is held up until the flip in flight lands.
    pub(super) fn has_backlog(&self) -> bool {
        let showing = self.pipe.is_showing();
        self.is_lit()
            && (self.pipe.has_waiting() || showing && (self.dirty || self.cursor.is_pending()))
    }

    pub(super) fn is_settled(&self) -> bool {
        !self.has_backlog() && !self.pipe.in_flight()
    }

    pub(super) fn awaits_event(&self) -> bool {
        self.pipe.awaits_event()
    }

    pub(super) fn paced_until(&self, interval: u32) -> Time {
        self.pipe.paced(Time::ZERO, interval)
    }

    pub(super) fn is_overdue(&self, now: Time) -> bool {
        self.pipe.is_overdue(now)
    }

    pub(super) fn flipped(&mut self, done: FlipDone, vblank: bool, interval: u32) {
        self.pipe.flipped(done, vblank, interval);
    }

    pub(super) fn land(&mut self, now: Time, interval: u32) -> Option<(u64, Time)> {
        self.pipe.land(now, interval)
    }

    /// Returns whether the mode was set, which lands at once.
    pub(super) fn commit(&mut self, card: &mut Card, now: Time, interval: u32) -> bool {
        let mode_was_set = self.is_lit() && self.pipe.commit(card, now, interval);
        if mode_was_set {
            self.cursor.mode_was_set();
        }
        mode_was_set
    }

    /// Why the mode cannot be set, if that is so.
    pub(super) fn take_fault(&mut self) -> Option<Error> {
        let cause = self.pipe.fault.take()?;
        Some(Error::io(
            format!("set {} on {}", self.pipe.mode, self.output),
            cause,
        ))
    }

    pub(super) fn deadline(&self, attention: Attention) -> Option<Time> {
        let attention = if self.has_backlog() {
            Attention::Awaited
        } else {
            attention
        };
        self.pipe.deadline(attention).filter(|_| self.is_lit())
    }
}

fn refusal(card: &Card, plan: &Plan<'_>, cause: io::Error) -> Error {
    let (card, mode, output) = (card.name(), plan.mode, &plan.connector.name);
    if cause.kind() == io::ErrorKind::OutOfMemory {
        return Error::OutOfMemory(format!(
            "{card} has no memory left for a {} buffer; choose a smaller mode or RGB565, or raise the kernel's cma= size",
            mode.size()
        ));
    }
    match errno(&cause) {
        Errno::EINVAL | Errno::ERANGE | Errno::ENOSPC => Error::Unsupported(format!(
            "{card} refuses {mode} on {output}: {cause}; try another mode"
        )),
        _ => Error::io(format!("set up {output} on {card}"), cause),
    }
}
