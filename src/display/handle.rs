//! The display as a program holds it.

use std::fmt;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use super::event::Event;
use super::platform::Surveyed;
use super::service;
use super::state::{Guard, Shared, State};
use crate::headless::Headless;
use crate::settings::Settings;
use crate::sys::clock;
use crate::sys::handover::handover;
use crate::sys::thread::spawn_without_signals;
use crate::{Error, Result};

/// The machine's cards and the screens on them.
///
/// The display's own thread handles VT switches, replugged screens and replaced cards, so the picture
/// stays up even if the program never asks for an event. Clones refer to the same display. The
/// display closes, and gives the console back, when the last clone and the last window are dropped.
///
/// The display's fd is for `poll` and event loops. When the fd is readable, call
/// [`next_event`](Self::next_event) until it returns `None`.
///
/// A display belongs to the process that opened it. In the child of a `fork`, calls that can fail give
/// [`Error::Forked`], the others do nothing, and dropping leaves the parent's screen alone.
#[derive(Clone)]
pub struct Display(Arc<OpenDisplay>);

struct OpenDisplay {
    shared: Arc<Shared>,
    service: Option<JoinHandle<()>>,
    headless: Option<Headless>,
    watched: AtomicBool,
}

/// Wakes the thread that waits for a display's events. A waker does not keep the display open.
#[derive(Clone, Debug)]
pub struct Waker(Weak<Shared>);

impl Waker {
    /// Queues an [`Event::Woken`], unless one is queued already. Do not call this from a signal
    /// handler, since it takes a lock.
    pub fn wake(&self) {
        if let Some(shared) = self.0.upgrade()
            && let Ok(mut state) = shared.lock()
        {
            state.events.push_once(Event::Woken);
        }
    }
}

impl Display {
    pub(super) fn start(
        settings: Settings,
        headless: Option<Headless>,
        surveyed: Surveyed,
    ) -> Result<Self> {
        let failed = |cause: std::io::Error| Error::io("start the display's service thread", cause);
        let shared = Arc::new(Shared::new(State::new(settings)).map_err(failed)?);
        let (report, outcome) = handover();
        let (theirs, card) = (Arc::clone(&shared), headless.clone());
        let service = spawn_without_signals(move || service::run(theirs, card, surveyed, report))
            .map_err(failed)?;
        let open = OpenDisplay {
            shared,
            service: Some(service),
            headless,
            watched: AtomicBool::new(false),
        };
        outcome
            .take()
            .ok_or_else(|| failed(std::io::Error::other("it panicked")))??;
        Ok(Self(Arc::new(open)))
    }

    #[inline]
    pub(super) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    #[inline]
    pub(super) fn state(&self) -> Result<Guard<'_>> {
        self.shared().lock()
    }

    pub(crate) fn fix_size(&self, size: crate::Size) {
        if let Ok(mut state) = self.state() {
            state.settings.size = Some(size);
        }
    }

    /// Takes the oldest event from the queue, without waiting.
    ///
    /// The queue keeps the newest 32 [`Event::Flipped`] and the newest 256 [`Event::Released`]. Once
    /// it holds 4,096 events in all, the oldest input events are dropped.
    pub fn next_event(&self) -> Option<Event> {
        let mut state = self.state().ok()?;
        if state.events.is_empty() {
            state.drain();
            state.land();
        }
        state.events.pop()
    }

    /// Takes the oldest event from the queue, waiting up to `timeout` for one. `None` waits for ever.
    ///
    /// A signal that the calling thread handles also ends the wait, so that the program can look
    /// at what its handler did.
    pub fn wait_event(&self, timeout: Option<Duration>) -> Option<Event> {
        self.shared().check().ok()?;
        let limit = timeout.and_then(|timeout| clock::now().checked_add(timeout));
        loop {
            if let Some(event) = self.next_event() {
                return Some(event);
            }
            let left = limit.map(|limit| limit.saturating_sub(clock::now()));
            if left == Some(Duration::ZERO)
                || clock::poll_one(self.as_fd(), left) == clock::Woken::BySignal
            {
                return None;
            }
        }
    }

    /// Tells systemd's watchdog that the program's main loop is alive.
    ///
    /// The first call opts in. From then on the watchdog fires unless this is called at least once
    /// in every `WatchdogSec=`. Under `scanout supervise` the limit is `--watchdog`.
    /// With neither, the call does nothing.
    pub fn heartbeat(&self) {
        if let Ok(mut state) = self.state() {
            state.heartbeat = Some(state.now);
        }
    }

    /// Lets another thread end a wait for events.
    pub fn waker(&self) -> Waker {
        Waker(Arc::downgrade(self.shared()))
    }

    /// The simulated card, if the display uses the headless device.
    pub fn headless(&self) -> Option<Headless> {
        self.0.headless.clone()
    }
}

#[cfg(feature = "gles")]
impl Display {
    pub(crate) fn gl_setting(&self) -> crate::Gl {
        (self.shared().quietly(|state| Ok(state.settings.gl))).unwrap_or_default()
    }

    /// The id and path of the main output's card. The id changes when the card is opened anew.
    ///
    /// `None` on the headless device, and while there is no card.
    pub(crate) fn main_card(&self) -> Option<(u64, Arc<std::path::Path>)> {
        let found = self.shared().quietly(|state| {
            let card = state.main_card.and_then(|id| state.card(id));
            Ok(card.map(|card| (card.id, Arc::clone(&card.device.traits().path))))
        });
        found.ok()?.filter(|_| self.0.headless.is_none())
    }

    /// Records that the program has been told of a lost GL context, or that it has acted on that.
    /// A program that never acts is frozen, so the watchdog must end it.
    pub(crate) fn set_context_lost(&self, is_lost: bool) {
        let _ = self.shared().quietly(|state| {
            let since = state
                .context_lost_since
                .unwrap_or_else(crate::sys::clock::now);
            state.context_lost_since = is_lost.then_some(since);
            Ok(())
        });
    }
}

impl AsFd for Display {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // Keeping the fd's readiness up to date costs system calls, so that starts only now.
        if !self.0.watched.swap(true, Ordering::Relaxed)
            && let Ok(mut state) = self.state()
        {
            state.watched = true;
        }
        self.shared().program_fd()
    }
}

impl fmt::Debug for Display {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Display").finish_non_exhaustive()
    }
}

impl Drop for OpenDisplay {
    fn drop(&mut self) {
        let service = self.service.take();
        match self.shared.lock() {
            Ok(mut state) => state.stopping = true,
            // In the child of a fork the service thread does not exist. Its reference to the state is
            // never dropped, so neither are the parent's buffers.
            Err(_) => return std::mem::forget(service),
        }
        if let Some(service) = service {
            let _ = service.join();
        }
    }
}
