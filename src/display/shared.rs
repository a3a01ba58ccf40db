//! The lock around a display's state, and how threads wait on it and wake each other.
//!
//! The card's fd has one reader at a time. A thread that needs a flip event becomes that reader
//! and polls the fd; if there is one already, it sleeps until the reader has finished.

use std::io;
use std::ops::{Deref, DerefMut};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::card::Card;
use super::head::{Attention, Head};
use super::state::State;
use crate::clock::{self, Time, earlier};

pub(super) struct Shared {
    inner: Mutex<Inner>,
    changed: Condvar,
    /// Wakes the service thread.
    pub bell: EventFd,
    /// Readable while the queue holds an event, for a program that watches.
    queued: EventFd,
    /// The program's fd: `queued` and the card.
    poller: Epoll,
}

struct Inner {
    state: State,
    has_reader: bool,
    sleepers: u32,
    queued_is_set: bool,
    service: Service,
}

#[derive(Clone, Copy)]
enum Service {
    Awake,
    Asleep { until: Option<Time> },
}

/// The locked state. Dropping it tells the other threads of whatever they now have to do.
pub(super) struct Guard<'a> {
    shared: &'a Shared,
    /// `None` only while waiting.
    inner: Option<MutexGuard<'a, Inner>>,
    /// When the lock was taken. Reading the clock is a system call on some boards.
    pub now: Time,
}

impl Shared {
    pub(super) fn new(state: State) -> io::Result<Self> {
        let event_fd = || EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK);
        let (poller, queued) = (Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?, event_fd()?);
        poller.add(&queued, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
        let inner = Inner {
            state,
            has_reader: false,
            sleepers: 0,
            queued_is_set: false,
            service: Service::Awake,
        };
        Ok(Self {
            inner: Mutex::new(inner),
            changed: Condvar::new(),
            bell: event_fd()?,
            queued,
            poller,
        })
    }

    pub(super) fn lock(&self) -> Guard<'_> {
        self.guard(self.lock_inner())
    }

    /// Cheaper than [`Shared::lock`], for work that gives no other thread anything to do.
    pub(super) fn quietly<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        work(&mut self.lock_inner().state)
    }

    pub(super) fn try_lock(&self) -> Option<Guard<'_>> {
        match self.inner.try_lock() {
            Ok(inner) => Some(self.guard(inner)),
            Err(TryLockError::Poisoned(poisoned)) => Some(self.guard(poisoned.into_inner())),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn guard<'a>(&'a self, inner: MutexGuard<'a, Inner>) -> Guard<'a> {
        Guard {
            shared: self,
            inner: Some(inner),
            now: clock::now(),
        }
    }

    fn lock_inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn program_fd(&self) -> BorrowedFd<'_> {
        self.poller.0.as_fd()
    }
}

impl Inner {
    fn unread_card(&self, needs: impl FnMut(&Head) -> bool) -> Option<Arc<OwnedFd>> {
        let card = self
            .state
            .context
            .card
            .as_ref()
            .filter(|_| !self.has_reader)?;
        self.state
            .heads()
            .filter(|head| head.awaits_event())
            .any(needs)
            .then(|| card.device.event_fd())
    }

    fn update_program_fd(&mut self, shared: &Shared) {
        let wanted = self.state.watched && !self.state.context.events.is_empty();
        if std::mem::replace(&mut self.queued_is_set, wanted) != wanted {
            let _ = if wanted {
                shared.queued.write(1).map(drop)
            } else {
                shared.queued.read().map(drop)
            };
        }
    }

    fn wake_sleepers(&self, shared: &Shared) {
        // Notifying costs a system call even when nobody waits.
        if self.sleepers > 0 {
            shared.changed.notify_all();
        }
    }
}

impl Guard<'_> {
    fn inner(&mut self) -> &mut Inner {
        self.inner.as_mut().expect("held except while waiting")
    }

    /// Takes in flip events without waiting, unless another thread is about to.
    pub(super) fn collect(&mut self) {
        if self.inner().unread_card(|_| true).is_some() {
            self.read_flips();
        }
    }

    /// As [`Guard::collect`], but also drains events that nothing waits for any more.
    pub(super) fn drain(&mut self) {
        if !self.inner().has_reader {
            self.read_flips();
        }
    }

    pub(super) fn advance(&mut self) {
        let now = self.now;
        self.inner().state.advance(now);
    }

    /// Keeps frames moving until `done` holds or `limit` comes.
    pub(super) fn wait(
        &mut self,
        limit: Option<Time>,
        mut done: impl FnMut(&mut State, Time) -> bool,
    ) {
        let shared = self.shared;
        loop {
            self.advance();
            let now = self.now;
            if done(self, now) || limit.is_some_and(|limit| limit <= now) {
                return;
            }
            let until = earlier(self.deadline(Attention::Awaited, now), limit);
            let timeout = until.map_or(Duration::from_secs(1), |until| until.saturating_sub(now));
            let Some(mut inner) = self.inner.take() else {
                return;
            };
            inner.update_program_fd(shared);
            if let Some(card) = inner.unread_card(|_| true) {
                inner.has_reader = true;
                let paced = inner.state.paced_until().filter(|&time| now < time);
                drop(inner);
                match paced {
                    // The event comes early, and waking for it would only mean sleeping again.
                    Some(time) => clock::poll(&mut [], Some(timeout.min(time - now))),
                    None => clock::poll_one(card.as_fd(), Some(timeout)),
                };
                inner = shared.lock_inner();
                inner.has_reader = false;
                inner.state.read_flips();
                inner.wake_sleepers(shared);
            } else {
                inner.sleepers += 1;
                inner = shared
                    .changed
                    .wait_timeout(inner, timeout)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
                inner.sleepers -= 1;
            }
            (self.inner, self.now) = (Some(inner), clock::now());
        }
    }

    /// Replaces the card, here and behind the program's fd. Returns the old one.
    pub(super) fn switch_card(&mut self, new: Option<Card>) -> Option<Card> {
        let poller = &self.shared.poller;
        if let Some(card) = &new
            && let Err(cause) = poller.add(
                card.device.event_fd(),
                EpollEvent::new(EpollFlags::EPOLLIN, 0),
            )
        {
            log::warn!(
                "cannot watch {}: {cause}; flip events will be late",
                card.name()
            );
        }
        self.replace_card(new).inspect(|old| {
            let _ = poller.delete(old.device.event_fd());
        })
    }

    /// Says that the service thread is going to sleep, no longer than `own` and the state's
    /// deadline. Returns that time, and the card's fd if the thread is now its reader.
    pub(super) fn service_sleeps(
        &mut self,
        own: Option<Time>,
    ) -> (Option<Time>, Option<Arc<OwnedFd>>) {
        let until = earlier(own, self.service_deadline(self.now));
        let inner = self.inner();
        let card = inner.unread_card(Head::has_backlog);
        inner.has_reader |= card.is_some();
        inner.service = Service::Asleep { until };
        (until, card)
    }

    pub(super) fn service_wakes(&mut self, was_reader: bool) {
        let inner = self.inner();
        inner.service = Service::Awake;
        if was_reader {
            inner.has_reader = false;
            inner.state.read_flips();
        }
    }
}

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        let Some(mut inner) = self.inner.take() else {
            return;
        };
        inner.update_program_fd(self.shared);
        inner.wake_sleepers(self.shared);
        let Service::Asleep { until } = inner.service else {
            return;
        };
        let oversleeps = inner
            .state
            .service_deadline(self.now)
            .is_some_and(|due| until.is_none_or(|until| due < until));
        if oversleeps || inner.unread_card(Head::has_backlog).is_some() {
            inner.service = Service::Awake;
            drop(inner);
            let _ = self.shared.bell.write(1);
        }
    }
}

impl Deref for Guard<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self
            .inner
            .as_ref()
            .expect("held except while waiting")
            .state
    }
}

impl DerefMut for Guard<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.inner().state
    }
}
