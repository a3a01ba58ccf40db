//! Gets pictures onto one screen: one flip at a time, paced, and retried until it works.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;

use crate::clock::{self, Time};
use crate::device::{Commit, Committed, FlipDone, Foreign, Framebuffer, Mode, Route, Step, errno};
use crate::display::card::{Card, unique};
use crate::pixel::Region;
use crate::{Rect, Rotation};

/// A flip whose event is this many frames late, and [`LOST_AFTER`] more, is made again.
const LOST_FRAMES: u32 = 4;
const LOST_AFTER: Duration = Duration::from_millis(250);
/// How late a lost event is noticed when no frame is held up by it. This is longer than any other
/// deadline of the service thread, so that a steady swap never has to wake it.
const LOST_UNATTENDED: Duration = Duration::from_secs(1);
/// After refusals for this long, the program is paced by a timer instead.
const STALLED_AFTER: Duration = Duration::from_millis(100);
/// After EBUSY for this long, the mode is set again.
const STUCK_AFTER: Duration = Duration::from_secs(2);

/// A framebuffer with a frame in it. While the pipe holds a clone, the buffer is not free.
#[derive(Clone)]
pub(in crate::display) struct Picture {
    pub framebuffer: Arc<Framebuffer>,
    /// Keeps a GL buffer from being drawn to again.
    pub _foreign: Option<Arc<dyn Foreign>>,
    pub frame: u64,
}

#[derive(Clone, Copy)]
enum Landing {
    /// The kernel will say when.
    Awaited { serial: u64, since: Time },
    /// The kernel has said so.
    Reported(Time),
    /// There is no vblank, so a timer stands in for it.
    Timed(Time),
}

/// Who needs to know when a flip lands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::display) enum Attention {
    Nobody,
    /// The program polls the display's fd.
    Watched,
    /// A thread or a frame is held up.
    Awaited,
}

pub(super) struct Pipe {
    pub route: Route,
    pub mode: Mode,
    /// The plane's rotation.
    pub rotation: Rotation,
    /// What the kernel has not been told yet.
    pub damage: Region,
    /// Whether we have changed what the route shows.
    pub touched: bool,
    /// Why the mode could not be set, if trying again is unlikely to help.
    pub fault: Option<io::Error>,
    on_screen: Option<Picture>,
    flight: Option<(Picture, Landing)>,
    waiting: Option<Picture>,
    /// Pictures whose events never came, any of which may be on screen.
    doubtful: Vec<Picture>,
    needs_modeset: bool,
    last_landed: Time,
    not_before: Time,
    refused_since: Option<Time>,
    complained: bool,
}

impl Pipe {
    pub(super) fn new(route: Route, mode: Mode, rotation: Rotation) -> Self {
        Self {
            route,
            mode,
            rotation,
            damage: Region::new(rotation.apply(mode.size())),
            touched: false,
            fault: None,
            on_screen: None,
            flight: None,
            waiting: None,
            doubtful: Vec::new(),
            needs_modeset: true,
            last_landed: Time::ZERO,
            not_before: Time::ZERO,
            refused_since: None,
            complained: false,
        }
    }

    /// Keeps alive what `old` has on screen until this pipe replaces it.
    pub(super) fn succeed(&mut self, old: Self) {
        self.touched = old.touched;
        self.doubtful = old.doubtful;
        self.doubtful.extend(old.on_screen);
        self.doubtful.extend(old.flight.map(|(picture, _)| picture));
    }

    /// Makes `picture` the next to be committed, in place of any that is still waiting.
    pub(super) fn post(&mut self, picture: Picture) {
        self.waiting = Some(picture);
    }

    /// Whether `framebuffer` is waiting. If nothing else holds it, it may still be painted.
    pub(super) fn is_waiting(&self, framebuffer: &Arc<Framebuffer>) -> bool {
        self.waiting
            .as_ref()
            .is_some_and(|picture| Arc::ptr_eq(&picture.framebuffer, framebuffer))
    }

    pub(super) fn has_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    pub(super) fn in_flight(&self) -> bool {
        self.flight.is_some()
    }

    pub(super) fn awaits_event(&self) -> bool {
        matches!(self.flight, Some((_, Landing::Awaited { .. })))
    }

    pub(super) fn is_showing(&self) -> bool {
        !self.needs_modeset
    }

    pub(super) fn is_stalled(&self, now: Time) -> bool {
        self.refused_since
            .is_some_and(|since| since + STALLED_AFTER <= now)
    }

    pub(super) fn is_overdue(&self, now: Time) -> bool {
        matches!(self.flight, Some((_, Landing::Awaited { since, .. })) if self.lost_at(since) <= now)
    }

    fn lost_at(&self, since: Time) -> Time {
        since + LOST_AFTER + self.mode.period() * LOST_FRAMES
    }

    /// Has the newest picture shown again by a mode set.
    pub(super) fn set_mode_again(&mut self) {
        let flying = self.flight.take().map(|(picture, _)| picture);
        self.doubtful.extend(flying.clone());
        self.waiting = self
            .waiting
            .take()
            .or(flying)
            .or_else(|| self.on_screen.clone());
        self.needs_modeset = true;
        (self.not_before, self.refused_since) = (Time::ZERO, None);
    }

    /// The screen no longer shows anything of ours.
    pub(super) fn go_dark(&mut self) {
        self.set_mode_again();
        self.on_screen = None;
        self.doubtful.clear();
    }

    pub(super) fn flipped(&mut self, done: FlipDone, vblank: bool, interval: u32) {
        let paced = self.paced(done.time, interval);
        if let Some((_, landing)) = &mut self.flight
            && matches!(*landing, Landing::Awaited { serial, .. } if serial == done.serial)
        {
            *landing = if vblank {
                Landing::Reported(done.time)
            } else {
                Landing::Timed(paced)
            };
        }
    }

    pub(super) fn paced(&self, time: Time, interval: u32) -> Time {
        time.max(self.last_landed + self.mode.period() * interval)
    }

    /// Finishes the flip in flight if its time has come, and returns its frame and time.
    pub(super) fn land(&mut self, now: Time, interval: u32) -> Option<(u64, Time)> {
        let time = match self.flight.as_ref()?.1 {
            Landing::Reported(time) => {
                // To skip vblanks, commit a little after the last one that is skipped.
                let period = self.mode.period();
                self.not_before = if interval > 1 {
                    time + period * (interval - 1) + period / 8
                } else {
                    Time::ZERO
                };
                time
            }
            Landing::Timed(time) if time <= now => time,
            Landing::Awaited { .. } if self.is_overdue(now) => {
                let (picture, _) = self.flight.take()?;
                log::info!(
                    "no event came for a flip on CRTC {}; flipping again",
                    self.route.crtc
                );
                self.waiting.get_or_insert_with(|| picture.clone());
                self.doubtful.push(picture);
                // Twice in a row is no accident, and a mode set needs no event.
                self.needs_modeset |= self.doubtful.len() > 1;
                self.damage.fill();
                return None;
            }
            _ => return None,
        };
        let (picture, _) = self.flight.take()?;
        self.doubtful.clear();
        self.last_landed = time;
        Some((self.on_screen.insert(picture).frame, time))
    }

    pub(super) fn state<'a>(&'a self, framebuffer: &'a Framebuffer, step: Step<'a>) -> Commit<'a> {
        Commit {
            route: self.route,
            mode: &self.mode,
            rotation: self.rotation,
            framebuffer,
            step,
        }
    }

    /// Commits the waiting picture if it may go now. Returns whether that set the mode.
    pub(super) fn commit(&mut self, card: &mut Card, now: Time, interval: u32) -> bool {
        if self.flight.is_some() || now < self.not_before {
            return false;
        }
        let Some(picture) = self.waiting.take() else {
            return false;
        };
        let serial = unique();
        let committed = if self.needs_modeset {
            card.device
                .commit(&self.state(&picture.framebuffer, Step::Modeset))
        } else {
            self.flip(card, &picture.framebuffer, serial, interval == 0)
        };
        let landing = match committed {
            Ok(Committed::Queued) => Landing::Awaited { serial, since: now },
            Ok(Committed::Shown) if self.needs_modeset => Landing::Reported(clock::now()),
            Ok(Committed::Shown) => Landing::Timed(self.paced(now, interval)),
            Err(cause) => {
                self.waiting = Some(picture);
                self.refused(card, cause, now);
                return false;
            }
        };
        self.flight = Some((picture, landing));
        self.damage.clear();
        (self.touched, self.complained) = (true, false);
        (self.refused_since, self.fault) = (None, None);
        std::mem::take(&mut self.needs_modeset)
    }

    fn flip(
        &self,
        card: &mut Card,
        framebuffer: &Arc<Framebuffer>,
        serial: u64,
        at_once: bool,
    ) -> io::Result<Committed> {
        // To the kernel no clips mean everything, so the least that can be sent is a pixel.
        const ONE_PIXEL: [Rect; 1] = [Rect::new(0, 0, 1, 1)];
        let damage = match self.damage.rects() {
            _ if self.damage.is_full() => None,
            [] => Some(ONE_PIXEL.as_slice()),
            rects => Some(rects),
        };
        let in_place = self.doubtful.is_empty()
            && self
                .on_screen
                .as_ref()
                .is_some_and(|shown| Arc::ptr_eq(&shown.framebuffer, framebuffer));
        let state = |asynchronous: bool| {
            self.state(
                framebuffer,
                Step::Flip {
                    damage,
                    in_place,
                    asynchronous,
                    serial,
                },
            )
        };
        if !(at_once && card.async_flips) {
            return card.device.commit(&state(false));
        }
        match card.device.commit(&state(true)) {
            Err(cause) if errno(&cause) == Errno::EINVAL => {
                card.device.commit(&state(false)).inspect(|_| {
                    log::warn!(
                        "{} refuses the asynchronous flips that it advertises; flipping at vblank",
                        card.name()
                    );
                    card.async_flips = false;
                })
            }
            result => result,
        }
    }

    #[cold]
    fn refused(&mut self, card: &mut Card, cause: io::Error, now: Time) {
        let lasted = now.saturating_sub(*self.refused_since.get_or_insert(now));
        // Backs off from a quarter of a frame to a second.
        self.not_before = now + (lasted / 2).clamp(self.mode.period() / 4, Duration::from_secs(1));
        if lasted >= STUCK_AFTER && !std::mem::replace(&mut self.complained, true) {
            log::warn!(
                "{} keeps refusing a {} frame: {cause}; still trying",
                card.name(),
                self.mode
            );
        }
        match errno(&cause) {
            Errno::EBUSY if lasted < STUCK_AFTER => return,
            Errno::ENODEV | Errno::ENOENT | Errno::EACCES => card.suspect = true,
            Errno::EINVAL | Errno::ERANGE | Errno::ENOSPC | Errno::ENOMEM if self.needs_modeset => {
                self.fault = Some(cause)
            }
            _ => {}
        }
        self.needs_modeset = true;
    }

    /// When [`Pipe::land`] or [`Pipe::commit`] next has something to do.
    pub(super) fn deadline(&self, attention: Attention) -> Option<Time> {
        match self.flight.as_ref().map(|&(_, landing)| landing) {
            Some(Landing::Awaited { since, .. }) if attention == Attention::Awaited => {
                Some(self.lost_at(since))
            }
            Some(Landing::Awaited { since, .. }) => Some(since + LOST_UNATTENDED),
            Some(Landing::Timed(time) | Landing::Reported(time)) => {
                (attention > Attention::Nobody).then_some(time)
            }
            None => self.waiting.as_ref().map(|_| self.not_before),
        }
    }
}
