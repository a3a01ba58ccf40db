//! The commits of one CRTC: one flip in flight at a time, paced, and retried until it works.
//!
//! A flip *lands* when its picture is on screen. The buffers of the picture before are then free.

use std::io;
use std::time::Duration;

use nix::errno::Errno;

use super::renderer::Submitted;
use crate::buffer::Shown;
use crate::device::{Committed, FlipDone, Step, errno};
use crate::display::source::Flip;
use crate::sys::clock::Time;

/// A flip is made again if its event has not come after this many refreshes plus [`LOST_AFTER`].
const LOST_FRAMES: u32 = 4;
const LOST_AFTER: Duration = Duration::from_millis(250);
/// After EBUSY for this long, the CRTC is switched off and on.
const STUCK_AFTER: Duration = Duration::from_secs(2);
/// [`LOST_AFTER`] and [`STUCK_AFTER`] for a card without vblank. There a flip ends when the panel
/// has the pixels, which takes e-paper up to half a minute.
const SLOW_LOST_AFTER: Duration = Duration::from_secs(5);
const SLOW_STUCK_AFTER: Duration = Duration::from_secs(60);
/// How late a lost event is noticed when no frame is held up by it. This is longer than any other
/// deadline of the service thread, so that a steady swap never has to wake it.
const LOST_UNATTENDED: Duration = Duration::from_secs(1);
/// After refusals for this long, the program is paced by a timer instead.
const STALLED_AFTER: Duration = Duration::from_millis(100);

/// When the flip in flight lands.
#[derive(Clone, Copy)]
enum Landing {
    /// The kernel's event will say when. At `lost_at` the event counts as lost.
    Awaited { serial: u64, lost_at: Time },
    /// The picture is on screen already.
    Reported(Flip),
    /// The card has no vblank, so the flip is taken to land at this time.
    Timed(Time),
}

/// The flip in flight.
#[derive(Clone, Copy)]
struct Flight {
    landing: Landing,
    /// The swap interval of its frames.
    interval: u32,
    may_tear: bool,
}

/// What the next commit must be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Next {
    Flip,
    Modeset,
    /// A mode set with the CRTC switched off first, which also sets the link up anew.
    Restart,
}

/// Who needs to know when a flip lands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attention {
    Nobody,
    /// A thread is waiting for the flip, or a frame is waiting to be committed after it.
    Awaited,
}

/// What a failed commit says about the card.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// The commit is worth retrying.
    Passing,
    /// The card may have been removed, or have another DRM master.
    Suspect,
    /// The card will not set this mode.
    Mode,
}

/// A commit that is being made.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    kind: Next,
    serial: u64,
    interval: u32,
    /// The framebuffer that the primary plane shows now, unless a lost flip has left that unknown.
    pub on_screen: Option<u32>,
}

impl Attempt {
    /// `spared` lists the CRTCs that a mode set leaves on. For a flip, the renderer fills in
    /// `rearranged` and `in_place`.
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

/// A commit that flips several CRTCs. It lands on all of them with the last of their events.
#[derive(Clone, Copy)]
struct JointCommit {
    serial: u64,
    owed_events: usize,
}

pub(crate) struct Pipe {
    /// Counts the commits that the card refused, or whose flip event was lost.
    pub failed_commits: u64,
    period: Duration,
    vblank: bool,
    /// How long a flip's event may take.
    patience: Duration,
    on_screen: Vec<Shown>,
    in_flight: Vec<Shown>,
    /// Buffers of flips whose events never came, any of which may be on screen.
    doubtful: Vec<Shown>,
    flight: Option<Flight>,
    /// An event that another thread read before its commit had returned.
    early: Option<FlipDone>,
    next: Next,
    /// The event of the flip before the one in flight never came.
    lost_one: bool,
    /// Whether a commit has ever worked.
    has_shown: bool,
    last_landed: Time,
    /// After a refusal, the next attempt waits until this time.
    not_before: Time,
    refused_since: Option<Time>,
    /// A warning has been logged since the last commit that worked.
    has_complained: bool,
    /// Identifies the newest commit in the kernel's event.
    serial: u64,
    /// Set if the newest commit was tried jointly with other CRTCs.
    joint: Option<JointCommit>,
}

impl Pipe {
    pub(super) fn new(period: Duration, vblank: bool) -> Self {
        Self {
            failed_commits: 0,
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
            has_complained: false,
            serial: 0,
            joint: None,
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
    fn landing(&self) -> Option<Landing> {
        self.flight.map(|flight| flight.landing)
    }

    #[inline]
    pub(crate) fn awaits_event(&self) -> bool {
        matches!(self.landing(), Some(Landing::Awaited { .. }))
    }

    /// Whether the mode is set, so that the next commit can be a flip.
    #[inline]
    pub(crate) fn is_showing(&self) -> bool {
        self.next == Next::Flip
    }

    /// Whether commits have been refused for so long that a timer must pace the program instead. A
    /// flip that is merely slow does not count.
    #[inline]
    pub(super) fn is_stalled(&self, now: Time) -> bool {
        (self.refused_since).is_some_and(|since| since + STALLED_AFTER <= now && !self.in_flight())
    }

    /// Whether the event of the flip in flight counts as lost.
    #[inline]
    pub(crate) fn is_overdue(&self, now: Time) -> bool {
        matches!(self.landing(), Some(Landing::Awaited { lost_at, .. }) if lost_at <= now)
    }

    /// Has the next commit be at least a `next`, and lets it be made at once.
    pub(crate) fn require(&mut self, next: Next) {
        self.next = self.next.max(next);
        (self.not_before, self.refused_since) = (Time::ZERO, None);
    }

    /// Records that the screen no longer shows any of our buffers.
    pub(super) fn go_dark(&mut self) {
        self.require(Next::Modeset);
        self.flight = None;
        for buffers in [&mut self.doubtful, &mut self.on_screen, &mut self.in_flight] {
            buffers.clear();
        }
    }

    /// Takes in a flip event, which may belong to another CRTC or to a flip that was given up.
    #[inline]
    pub(crate) fn flipped(&mut self, mut done: FlipDone) {
        if let Some(joint) = self.joint.as_mut().filter(|it| it.serial == done.serial) {
            joint.owed_events = joint.owed_events.saturating_sub(1);
            if joint.owed_events > 0 {
                return;
            }
            done.serial = self.serial;
        }
        let Some(flight) = self.flight.filter(
            |it| matches!(it.landing, Landing::Awaited { serial, .. } if serial == done.serial),
        ) else {
            self.early = Some(done)
                .filter(|it| it.serial == self.serial)
                .or(self.early);
            return;
        };
        let landing = match self.vblank {
            true => Landing::Reported(Flip {
                time: done.time,
                // The last event of a joint commit may have the count of any of its CRTCs.
                sequence: (self.joint.is_none_or(|it| it.owed_events > 0)).then_some(done.sequence),
                synchronised: !flight.may_tear,
            }),
            false => Landing::Timed(self.paced(done.time, flight.interval)),
        };
        self.flight = Some(Flight { landing, ..flight });
    }

    /// `time`, or later if that would show frames faster than the swap interval allows.
    fn paced(&self, time: Time, interval: u32) -> Time {
        time.max(self.last_landed + self.period * interval)
    }

    /// On a card without vblank, the time before which the flip in flight cannot land.
    #[inline(always)]
    pub(crate) fn paced_until(&self) -> Option<Time> {
        let flight = self.flight.filter(|_| !self.vblank)?;
        Some(self.paced(Time::ZERO, flight.interval))
    }

    /// Finishes the flip in flight if its time has come.
    #[inline]
    pub(super) fn land(&mut self, now: Time) -> Option<Flip> {
        let flip = match self.landing()? {
            Landing::Reported(flip) => flip,
            Landing::Timed(time) if time <= now => Flip::without_vblank(time),
            _ => return None,
        };
        self.last_landed = flip.time;
        std::mem::swap(&mut self.on_screen, &mut self.in_flight);
        self.in_flight.clear();
        self.doubtful.clear();
        (self.flight, self.lost_one) = (None, false);
        (self.not_before, self.refused_since) = (Time::ZERO, None);
        Some(flip)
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
        // Two lost events in a row mean that the CRTC is stuck.
        let stuck = self.lost_one && self.awaits_event();
        let kind = std::mem::replace(&mut self.next, Next::Flip);
        let is_certain = !self.in_flight() && self.doubtful.is_empty();
        (self.serial, self.joint) = (crate::sys::unique(), None);
        Attempt {
            kind: if stuck { Next::Restart } else { kind },
            serial: self.serial,
            interval,
            on_screen: (self.on_screen.first().filter(|_| is_certain)).map(Shown::framebuffer),
        }
    }

    /// Says that the attempt which has just begun will be tried as one commit of `crtcs` CRTCs, whose
    /// events carry `serial`.
    pub(crate) fn join(&mut self, serial: u64, crtcs: usize) {
        self.joint = Some(JointCommit {
            serial,
            owed_events: crtcs,
        });
    }

    /// Whether the mode is set, and commits have been accepted and their events have come.
    pub(super) fn is_healthy(&self, now: Time) -> bool {
        self.is_showing() && self.refused_since.is_none() && !self.lost_one && !self.is_overdue(now)
    }

    /// Lets the next commit wait for up to a refresh, in which another screen's flip can land.
    pub(crate) fn defer(&mut self, now: Time) {
        self.not_before = now + self.period;
    }

    /// Ends an attempt that committed nothing.
    pub(super) fn abandon(&mut self, attempt: Attempt) {
        self.next = self.next.max(attempt.kind);
    }

    /// Records a commit that the card has accepted, and takes over the buffers in `picture`.
    #[inline]
    pub(super) fn committed(
        &mut self,
        attempt: Attempt,
        Submitted {
            committed,
            may_tear,
        }: Submitted,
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
            Committed::Shown if attempt.sets_mode() => Landing::Reported(Flip::without_vblank(now)),
            Committed::Shown => Landing::Timed(self.paced(now, attempt.interval)),
        };
        std::mem::swap(&mut self.in_flight, picture);
        let interval = attempt.interval;
        self.flight = Some(Flight {
            landing,
            interval,
            may_tear,
        });
        (self.has_shown, self.refused_since, self.has_complained) = (true, None, false);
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

    /// Whether no warning has been logged since the last commit that worked.
    pub(super) fn is_first_complaint(&mut self) -> bool {
        !std::mem::replace(&mut self.has_complained, true)
    }

    /// Decides what follows a refused commit. The `bool` is whether refusals have gone on for so
    /// long that they deserve a warning.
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

    /// When the flip in flight lands, unless that depends on an event that has yet to come.
    #[inline]
    pub(crate) fn lands_at(&self) -> Option<Time> {
        match self.landing().filter(|_| self.is_showing())? {
            Landing::Awaited { .. } => None,
            Landing::Timed(time) | Landing::Reported(Flip { time, .. }) => Some(time),
        }
    }

    /// When [`Pipe::land`] next has something to do, or a commit can be made. `waiting` is the swap
    /// interval of a picture that waits.
    #[inline]
    pub(super) fn deadline(&self, attention: Attention, waiting: Option<u32>) -> Option<Time> {
        match self.landing().filter(|_| self.is_showing()) {
            Some(Landing::Awaited { lost_at, .. }) => Some(match attention {
                Attention::Awaited => lost_at.max(self.not_before),
                Attention::Nobody => lost_at.max(self.not_before) + LOST_UNATTENDED,
            }),
            Some(Landing::Timed(time) | Landing::Reported(Flip { time, .. })) => {
                (attention == Attention::Awaited).then_some(time)
            }
            None => waiting.map(|interval| self.earliest(interval)),
        }
    }
}
