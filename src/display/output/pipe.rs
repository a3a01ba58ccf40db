//! Gets pictures onto one screen: one flip at a time, paced, and retried until it works.

use std::io;
use std::time::Duration;

use nix::errno::Errno;

use crate::buffer::Shown;
use crate::device::{Committed, FlipDone, Step, errno};
use crate::sys::clock::Time;

/// A flip whose event is this many frames late, and [`LOST_AFTER`] more, is made again.
const LOST_FRAMES: u32 = 4;
const LOST_AFTER: Duration = Duration::from_millis(250);
/// After EBUSY for this long, the CRTC is switched off and on.
const STUCK_AFTER: Duration = Duration::from_secs(2);
/// The same two without vblank. There a flip ends when the panel has the pixels, which takes
/// e-paper up to half a minute.
const SLOW_LOST_AFTER: Duration = Duration::from_secs(5);
const SLOW_STUCK_AFTER: Duration = Duration::from_secs(60);
/// How late a lost event is noticed when no frame is held up by it. This is longer than any other
/// deadline of the service thread, so that a steady swap never has to wake it.
const LOST_UNATTENDED: Duration = Duration::from_secs(1);
/// After refusals for this long, the program is paced by a timer instead.
const STALLED_AFTER: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
enum Landing {
    /// The kernel will say when. It is overdue from `lost_at`.
    Awaited { serial: u64, lost_at: Time },
    /// The kernel has said so.
    Reported(Time),
    /// There is no vblank, so a timer stands in for it.
    Timed(Time),
}

/// What the next commit must be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Next {
    Flip,
    Modeset,
    Restart,
}

/// Who needs to know when a flip lands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Attention {
    Nobody,
    /// The program polls the display's fd.
    Watched,
    /// A thread or a frame is held up.
    Awaited,
}

/// What a failed commit says about the card.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    Passing,
    /// It may have gone, or have another master.
    Suspect,
    /// It will not set this mode.
    Mode,
}

/// A commit that is being made.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    kind: Next,
    serial: u64,
    interval: u32,
    /// The primary plane's framebuffer, if it is certain which that is.
    pub shown: Option<u32>,
}

impl Attempt {
    /// The renderer fills in what only it knows of a flip.
    #[inline]
    pub(crate) fn step<'a>(&self, spared: &'a [u32]) -> Step<'a> {
        match self.kind {
            Next::Flip => Step::Flip {
                rearranged: false,
                in_place: false,
                asynchronous: self.interval == 0,
                serial: self.serial,
            },
            kind => Step::Modeset {
                restart: kind == Next::Restart,
                spared,
            },
        }
    }

    pub(crate) fn sets_mode(&self) -> bool {
        self.kind != Next::Flip
    }
}

pub(super) struct Pipe {
    period: Duration,
    vblank: bool,
    /// How long a flip's event may take.
    patience: Duration,
    on_screen: Vec<Shown>,
    in_flight: Vec<Shown>,
    /// Buffers of flips whose events never came, any of which may be on screen.
    doubtful: Vec<Shown>,
    /// The flip in flight, and its swap interval.
    flight: Option<(Landing, u32)>,
    /// An event that another thread read before its commit had returned.
    early: Option<FlipDone>,
    next: Next,
    /// The last event never came.
    lost_one: bool,
    /// Whether a commit has ever worked.
    has_shown: bool,
    last_landed: Time,
    not_before: Time,
    refused_since: Option<Time>,
    serial: u64,
}

impl Pipe {
    pub(super) fn new(period: Duration, vblank: bool) -> Self {
        Self {
            period,
            vblank,
            patience: match vblank {
                true => LOST_AFTER + period * LOST_FRAMES,
                false => SLOW_LOST_AFTER,
            },
            on_screen: Vec::with_capacity(8),
            in_flight: Vec::with_capacity(8),
            doubtful: Vec::new(),
            flight: None,
            early: None,
            next: Next::Modeset,
            lost_one: false,
            has_shown: false,
            last_landed: Time::ZERO,
            not_before: Time::ZERO,
            refused_since: None,
            serial: 0,
        }
    }

    /// Keeps alive what `old` has on screen until this pipe replaces it.
    pub(super) fn succeed(&mut self, old: &mut Self) {
        for buffers in [&mut old.doubtful, &mut old.on_screen, &mut old.in_flight] {
            self.doubtful.append(buffers);
        }
        self.next = self.next.max(old.next);
    }

    #[inline]
    pub(super) fn in_flight(&self) -> bool {
        self.flight.is_some()
    }

    #[inline]
    pub(super) fn awaits_event(&self) -> bool {
        matches!(self.flight, Some((Landing::Awaited { .. }, _)))
    }

    #[inline]
    pub(super) fn is_showing(&self) -> bool {
        self.next == Next::Flip
    }

    /// A flip that is merely slow stalls nothing.
    #[inline]
    pub(super) fn is_stalled(&self, now: Time) -> bool {
        (self.refused_since).is_some_and(|since| since + STALLED_AFTER <= now && !self.in_flight())
    }

    #[inline]
    pub(super) fn is_overdue(&self, now: Time) -> bool {
        matches!(self.flight, Some((Landing::Awaited { lost_at, .. }, _)) if lost_at <= now)
    }

    /// Makes the next commit at least `next`.
    pub(super) fn require(&mut self, next: Next) {
        self.next = self.next.max(next);
        (self.not_before, self.refused_since) = (Time::ZERO, None);
    }

    /// The screen no longer shows anything of ours.
    pub(super) fn go_dark(&mut self) {
        self.require(Next::Modeset);
        self.flight = None;
        for buffers in [&mut self.doubtful, &mut self.on_screen, &mut self.in_flight] {
            buffers.clear();
        }
    }

    #[inline]
    pub(super) fn flipped(&mut self, done: FlipDone) {
        match self.flight {
            Some((Landing::Awaited { serial, .. }, interval)) if serial == done.serial => {
                let landing = match self.vblank {
                    true => Landing::Reported(done.time),
                    false => Landing::Timed(self.paced(done.time, interval)),
                };
                self.flight = Some((landing, interval));
            }
            _ if done.serial == self.serial => self.early = Some(done),
            _ => {}
        }
    }

    fn paced(&self, time: Time, interval: u32) -> Time {
        time.max(self.last_landed + self.period * interval)
    }

    /// Without vblank, the time before which the flip in flight cannot land.
    pub(super) fn paced_until(&self) -> Option<Time> {
        let (_, interval) = self.flight.filter(|_| !self.vblank)?;
        Some(self.paced(Time::ZERO, interval))
    }

    /// Finishes the flip in flight if its time has come, and returns that time.
    #[inline]
    pub(super) fn land(&mut self, now: Time) -> Option<Time> {
        self.last_landed = match self.flight?.0 {
            Landing::Reported(time) => time,
            Landing::Timed(time) if time <= now => time,
            _ => return None,
        };
        std::mem::swap(&mut self.on_screen, &mut self.in_flight);
        self.in_flight.clear();
        self.doubtful.clear();
        (self.flight, self.lost_one) = (None, false);
        (self.not_before, self.refused_since) = (Time::ZERO, None);
        Some(self.last_landed)
    }

    /// When a frame of this swap interval may be committed, once no flip is in flight.
    #[inline]
    fn earliest(&self, interval: u32) -> Time {
        if interval > 1 && self.vblank && self.is_showing() {
            // To skip vblanks, commit a little after the last one that is skipped.
            let skipped = self.last_landed + self.period * (interval - 1) + self.period / 8;
            return skipped.max(self.not_before);
        }
        self.not_before
    }

    #[inline]
    pub(super) fn may_commit(&self, now: Time, interval: u32) -> bool {
        (!self.in_flight() || !self.is_showing() || self.is_overdue(now))
            && self.earliest(interval) <= now
    }

    #[inline]
    pub(super) fn begin(&mut self, interval: u32) -> Attempt {
        // Twice in a row is no accident.
        let stuck = self.lost_one && self.awaits_event();
        let kind = std::mem::replace(&mut self.next, Next::Flip);
        let is_certain = !self.in_flight() && self.doubtful.is_empty();
        self.serial = crate::sys::unique();
        Attempt {
            kind: if stuck { Next::Restart } else { kind },
            serial: self.serial,
            interval,
            shown: (self.on_screen.first().filter(|_| is_certain)).map(Shown::framebuffer),
        }
    }

    /// Nothing was committed after all.
    pub(super) fn abandon(&mut self, attempt: Attempt) {
        self.next = self.next.max(attempt.kind);
    }

    /// Takes over the buffers in `picture`.
    #[inline]
    pub(super) fn committed(
        &mut self,
        attempt: Attempt,
        committed: Committed,
        picture: &mut Vec<Shown>,
        now: Time,
    ) {
        if self.in_flight() {
            self.lost_one = self.awaits_event();
            self.doubtful.append(&mut self.in_flight);
        }
        let landing = match committed {
            Committed::Queued => Landing::Awaited {
                serial: attempt.serial,
                lost_at: now + self.patience,
            },
            Committed::Shown if attempt.sets_mode() => Landing::Reported(now),
            Committed::Shown => Landing::Timed(self.paced(now, attempt.interval)),
        };
        std::mem::swap(&mut self.in_flight, picture);
        self.flight = Some((landing, attempt.interval));
        (self.has_shown, self.refused_since) = (true, None);
        if let Some(done) = self.early.take() {
            self.flipped(done);
        }
    }

    /// Delays the next attempt, by a quarter of a frame at first and by up to a second later on.
    /// Returns how long attempts have been failing.
    pub(super) fn back_off(&mut self, now: Time) -> Duration {
        let lasted = now.saturating_sub(*self.refused_since.get_or_insert(now));
        self.not_before = now + (lasted / 2).clamp(self.period / 4, Duration::from_secs(1));
        lasted
    }

    /// Also says whether refusals have gone on for too long.
    #[cold]
    pub(super) fn refused(
        &mut self,
        attempt: Attempt,
        cause: &io::Error,
        now: Time,
    ) -> (Refusal, bool) {
        let lasted = self.back_off(now);
        let limit = match self.vblank || !self.in_flight() {
            true => STUCK_AFTER,
            false => SLOW_STUCK_AFTER,
        };
        let is_lasting = lasted >= limit;
        let (next, refusal) = match errno(cause) {
            Errno::EBUSY if is_lasting => (Next::Restart, Refusal::Passing),
            Errno::EBUSY => (Next::Flip, Refusal::Passing),
            Errno::ENODEV | Errno::ENOENT | Errno::EACCES => (Next::Modeset, Refusal::Suspect),
            Errno::EINVAL | Errno::ERANGE | Errno::ENOSPC | Errno::ENOMEM | Errno::E2BIG
                if attempt.sets_mode() && (is_lasting || !self.has_shown) =>
            {
                (Next::Modeset, Refusal::Mode)
            }
            _ => (Next::Modeset, Refusal::Passing),
        };
        self.next = self.next.max(attempt.kind).max(next);
        (refusal, is_lasting)
    }

    /// When [`Pipe::land`] next has something to do, or a commit can be made. `waiting` is the swap
    /// interval of a picture that waits.
    #[inline]
    pub(super) fn deadline(&self, attention: Attention, waiting: Option<u32>) -> Option<Time> {
        match self.flight.filter(|_| self.is_showing()) {
            Some((Landing::Awaited { lost_at, .. }, _)) => Some(match attention {
                Attention::Awaited => lost_at.max(self.not_before),
                _ => lost_at.max(self.not_before) + LOST_UNATTENDED,
            }),
            Some((Landing::Timed(time) | Landing::Reported(time), _)) => {
                (attention > Attention::Nobody).then_some(time)
            }
            None => waiting.map(|interval| self.earliest(interval)),
        }
    }
}
