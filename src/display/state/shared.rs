//! The lock around a display's state, and how threads wait on it and wake each other.
//!
//! Flip events have one reader at a time. A thread that needs one becomes that reader and polls
//! the cards; if there is one already, it sleeps until the reader has finished.

use std::io;
use std::ops::{Deref, DerefMut};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};
use std::time::Duration;

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::State;
use super::alarm::Alarm;
use crate::device::Device;
use crate::display::id::WindowId;
use crate::display::output::OutputState;
use crate::sys::clock::{self, Time, earlier};
use crate::sys::fork::Process;
use crate::{Error, Result, sys};

/// A thread that polls the cards is not woken by changes to the state, so it polls no longer than
/// this. The value must be under a second.
const LONGEST_POLL: Duration = Duration::from_millis(500);

pub(crate) struct Shared {
    inner: Mutex<Locked>,
    changed: Condvar,
    /// The process that opened the display.
    owner: Process,
    /// Wakes the service thread.
    pub bell: EventFd,
    /// Readable while the event queue is not empty, once the program has asked for the display's fd.
    queued: EventFd,
    /// The display's fd, which the program polls. It contains `queued`, the cards and the alarm.
    program: Epoll,
    /// Reports the id of each card that has new events. Waiting here costs less than a `poll`.
    cards: Epoll,
    /// Readable when the fence of a waiting frame has signalled. It is made for the first such frame.
    fences: OnceLock<Epoll>,
}

struct Locked {
    state: State,
    /// A thread is waiting for flip events on the cards.
    has_reader: bool,
    /// The number of threads that are waiting on `Shared::changed`.
    sleepers: u32,
    queued_is_set: bool,
    alarm: Alarm,
    /// `None` while the service thread is awake. Otherwise the time at which it will wake by
    /// itself, if it will.
    service_asleep: Option<Option<Time>>,
}

/// The locked state. Dropping it tells the other threads of whatever they now have to do.
pub(crate) struct Guard<'a> {
    shared: &'a Shared,
    /// `None` only while the lock is released.
    inner: Option<MutexGuard<'a, Locked>>,
    /// This thread has finished unlocked work since it last woke the others, who may be waiting for
    /// the result.
    returned: bool,
}

fn readable() -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN, 0)
}

impl Shared {
    pub(crate) fn new(state: State) -> io::Result<Self> {
        let event_fd = || EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK);
        let epoll = || Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC);
        let (program, queued) = (epoll()?, event_fd()?);
        program.add(&queued, readable())?;
        let inner = Locked {
            state,
            has_reader: false,
            sleepers: 0,
            queued_is_set: false,
            alarm: Alarm::default(),
            service_asleep: None,
        };
        Ok(Self {
            inner: Mutex::new(inner),
            changed: Condvar::new(),
            owner: Process::current(),
            bell: event_fd()?,
            queued,
            program,
            cards: epoll()?,
            fences: OnceLock::new(),
        })
    }

    /// Fails in the child of a fork, where a thread that no longer exists may hold the lock.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        match self.owner.is_current() {
            true => Ok(()),
            false => Err(Error::Forked),
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> Result<Guard<'_>> {
        self.check().map(|()| self.lock_as_owner())
    }

    /// Locks without checking for a fork. This is for the service thread, which no fork copies.
    #[inline]
    pub(crate) fn lock_as_owner(&self) -> Guard<'_> {
        self.guard(sys::lock(&self.inner))
    }

    /// Runs `work` under the lock without reading the clock or waking other threads. `work` must
    /// therefore give no other thread anything to do.
    #[inline]
    pub(crate) fn quietly<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        self.check()?;
        work(&mut sys::lock(&self.inner).state)
    }

    pub(crate) fn try_lock(&self) -> Option<Guard<'_>> {
        match self.inner.try_lock() {
            Ok(inner) => Some(self.guard(inner)),
            Err(TryLockError::Poisoned(poisoned)) => Some(self.guard(poisoned.into_inner())),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    #[inline]
    fn guard<'a>(&'a self, mut inner: MutexGuard<'a, Locked>) -> Guard<'a> {
        inner.state.now = clock::now();
        Guard {
            shared: self,
            inner: Some(inner),
            returned: false,
        }
    }

    pub(crate) fn program_fd(&self) -> BorrowedFd<'_> {
        self.program.0.as_fd()
    }

    pub(crate) fn flip_fd(&self) -> BorrowedFd<'_> {
        self.cards.0.as_fd()
    }

    pub(crate) fn fence_fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.fences.get()?.0.as_fd())
    }

    /// Makes [`fence_fd`](Self::fence_fd) readable once, when `fence` is. Returns false if the kernel
    /// has no room for that.
    pub(super) fn watch_fence(&self, fence: BorrowedFd<'_>) -> bool {
        if self.fences.get().is_none()
            && let Ok(epoll) = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)
        {
            let _ = self.fences.set(epoll);
            let _ = self.bell.write(1);
        }
        let mut once = EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLONESHOT, 0);
        (self.fences.get()).is_some_and(|it| {
            it.add(fence, once)
                .or_else(|_| it.modify(fence, &mut once))
                .is_ok()
        })
    }

    /// Takes the news from [`fence_fd`](Self::fence_fd).
    pub(crate) fn acknowledge_fences(&self) {
        let _ = self
            .fences
            .get()
            .map(|it| it.wait(&mut [EpollEvent::empty(); 16], 0u8));
    }

    pub(crate) fn watch(&self, card: &dyn Device) {
        let once = EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, card.traits().id);
        let added = self.program.add(card.event_fd(), readable());
        if let Err(cause) = added.and(self.cards.add(card.event_fd(), once)) {
            let name = card.traits().name();
            log::warn!("cannot watch {name}: {cause}; flip events will be late");
        }
    }

    pub(crate) fn unwatch(&self, card: &dyn Device) {
        for epoll in [&self.program, &self.cards] {
            let _ = epoll.delete(card.event_fd());
        }
    }
}

impl Locked {
    /// Whether an output that `needs` accepts awaits a flip event that no thread is waiting to read.
    #[inline]
    fn has_unread(&self, needs: impl Fn(&OutputState) -> bool) -> bool {
        !self.has_reader
            && (self.state.outputs.iter()).any(|it| it.pipe.awaits_event() && needs(it))
    }

    #[inline]
    fn become_reader(&mut self, needs: impl Fn(&OutputState) -> bool) -> bool {
        let becomes = self.has_unread(needs);
        self.has_reader |= becomes;
        becomes
    }

    #[inline]
    fn update_program_fd(&mut self, shared: &Shared) {
        let wanted = self.state.watched && !self.state.events.is_empty();
        if std::mem::replace(&mut self.queued_is_set, wanted) != wanted {
            let _ = match wanted {
                true => shared.queued.write(1).map(drop),
                false => shared.queued.read().map(drop),
            };
        }
    }

    /// Call this when the thread is about to stop working on the state.
    #[inline]
    fn update_alarm(&mut self, shared: &Shared) {
        if self.state.watched {
            self.alarm.set(self.state.timed_landing(), &shared.program);
        }
    }

    #[inline]
    fn service_deadline(&self) -> Option<Time> {
        let landing = self.alarm.has_failed.then(|| self.state.timed_landing());
        earlier(self.state.service_deadline(), landing.flatten())
    }

    #[inline]
    fn wake_sleepers(&self, shared: &Shared) {
        // Notifying costs a system call even when nobody waits.
        if self.sleepers > 0 {
            shared.changed.notify_all();
        }
    }

    /// Whether the service thread sleeps past something that it must now do.
    #[inline(never)]
    fn must_wake_service(&mut self) -> bool {
        let Some(until) = self.service_asleep else {
            return false;
        };
        let due = self.service_deadline();
        let oversleeps = due.is_some_and(|due| until.is_none_or(|until| due < until));
        let wake = oversleeps || self.has_unread(OutputState::has_backlog);
        self.service_asleep.take_if(|_| wake).is_some()
    }
}

impl<'a> Guard<'a> {
    pub(super) fn shared(&self) -> &'a Shared {
        self.shared
    }

    #[inline]
    fn inner(&mut self) -> &mut Locked {
        self.inner.as_mut().expect("held except while released")
    }

    #[inline]
    pub(crate) fn read_clock(&mut self) {
        self.now = clock::now();
    }

    /// Reads flip events without waiting, unless another thread is the reader.
    #[inline]
    pub(crate) fn collect(&mut self) {
        if self.inner().has_unread(|_| true) {
            self.read_owed_flips();
        }
    }

    /// As [`Guard::collect`], but also reads the late events of flips that were given up.
    pub(crate) fn drain(&mut self) {
        if !self.inner().has_reader {
            self.read_flips(|_| true);
        }
    }

    /// Runs `work` with the lock released. Anything in the state may change meanwhile.
    #[inline]
    pub(crate) fn unlocked<T>(&mut self, work: impl FnOnce() -> T) -> T {
        self.release(false);
        let result = work();
        (self.inner, self.returned) = (Some(sys::lock(&self.shared.inner)), true);
        result
    }

    /// Releases the lock. `idle` means that this thread will not come straight back to do what is
    /// due, so the service thread may have to.
    #[inline(always)]
    fn release(&mut self, idle: bool) {
        let Some(mut inner) = self.inner.take() else {
            return;
        };
        inner.update_program_fd(self.shared);
        inner.wake_sleepers(self.shared);
        if idle {
            inner.update_alarm(self.shared);
        }
        let wake = idle && inner.must_wake_service();
        let spent = (!inner.state.spent.is_empty()).then(|| std::mem::take(&mut inner.state.spent));
        drop(inner);
        drop(spent);
        if wake {
            let _ = self.shared.bell.write(1);
        }
    }

    /// Sleeps until another thread has changed something, or for `timeout`.
    fn wait(&mut self, timeout: Duration) {
        let (shared, Some(mut inner)) = (self.shared, self.inner.take()) else {
            return;
        };
        inner.update_program_fd(shared);
        inner.update_alarm(shared);
        if std::mem::take(&mut self.returned) {
            inner.wake_sleepers(shared);
        }
        if inner.must_wake_service() {
            let _ = shared.bell.write(1);
        }
        inner.sleepers += 1;
        let woken = shared.changed.wait_timeout(inner, timeout);
        self.inner = Some(woken.unwrap_or_else(PoisonError::into_inner).0);
        self.inner().sleepers -= 1;
        self.read_clock();
    }

    /// Waits until another thread has made `done` hold.
    #[inline]
    pub(crate) fn wait_for(&mut self, mut done: impl FnMut(&mut State) -> bool) {
        while !done(self) {
            self.wait(Duration::from_secs(1));
        }
    }

    /// Sleeps until one of the window's flips may have come, or until `until`.
    #[inline]
    pub(super) fn sleep(&mut self, window: WindowId, until: Option<Time>) {
        let now = self.now;
        let timeout = until.map_or(LONGEST_POLL, |it| it.saturating_sub(now).min(LONGEST_POLL));
        if !self.inner().become_reader(|output| output.window == window) {
            return self.wait(timeout);
        }
        let (shared, paced) = (self.shared, self.paced_until().filter(|&time| now < time));
        // With one output, this thread does whatever the flip makes due, so it wakes nobody.
        let others = self.outputs.len() > 1 || self.screens_changed;
        self.release(others);
        if let Some(time) = paced {
            // Without vblank the event comes before the frame is due, so it is not waited for.
            clock::poll(&mut [], Some(timeout.min(time - now)));
        }
        let mut ready = [EpollEvent::empty(); 4];
        let count = match paced {
            Some(_) => 0,
            None => {
                let millis = timeout.subsec_nanos().div_ceil(1_000_000) as u16;
                shared.cards.wait(&mut ready, millis).unwrap_or(0)
            }
        };
        (self.inner, self.returned) = (Some(sys::lock(&shared.inner)), true);
        self.inner().has_reader = false;
        match &ready[..count] {
            [] => self.read_owed_flips(),
            ready => self.read_flips(|card| ready.iter().any(|it| it.data() == card)),
        }
        self.read_clock();
    }

    /// Has the service thread lay the windows out, and waits until it has.
    pub(crate) fn request_layout(&mut self) {
        self.layouts_wanted += 1;
        let ticket = self.layouts_wanted;
        self.wait_for(|state| state.layouts_made >= ticket);
    }

    /// Records that the service thread is going to sleep until `own` or the state's deadline,
    /// whichever is earlier. Returns that time, and whether the thread is the reader of flip events.
    pub(crate) fn service_sleeps(&mut self, own: Option<Time>) -> (Option<Time>, bool) {
        let until = earlier(own, self.inner().service_deadline());
        self.inner().service_asleep = Some(until);
        (until, self.inner().become_reader(OutputState::has_backlog))
    }

    pub(crate) fn service_wakes(&mut self, is_reader: bool) {
        self.inner().service_asleep = None;
        if is_reader {
            self.inner().has_reader = false;
            self.read_flips(|_| true);
        }
    }
}

impl Drop for Guard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.release(true);
    }
}

impl Deref for Guard<'_> {
    type Target = State;

    #[inline]
    fn deref(&self) -> &State {
        &(self.inner.as_ref().expect("held except while released")).state
    }
}

impl DerefMut for Guard<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut State {
        &mut self.inner().state
    }
}
