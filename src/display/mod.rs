//! A display: one card, its outputs, its events and the thread that looks after them.

mod builder;
mod canvas;
mod capture;
mod card;
mod choose;
mod control;
mod event;
mod head;
mod layout;
mod link;
mod modes;
mod output;
mod platform;
mod service;
mod shared;
mod state;

use std::fmt;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use nix::sys::signal::{SigSet, SigmaskHow, Signal};

pub use builder::DisplayBuilder;
pub(crate) use canvas::BackBuffer;
pub use event::Event;
pub(crate) use head::Sprite;
pub(crate) use link::CanvasLink;
pub use output::{CardInfo, Output, cards, screenshot};

use self::shared::{Guard, Shared};
use self::state::State;
use crate::headless::Headless;
use crate::settings::Settings;
use crate::{Error, Result, clock};

/// A card and the screens on it.
///
/// A thread of its own answers VT switches, replugged screens and replaced cards, so the picture
/// stays up even if the program never asks for an event. Clones are the same display. It closes,
/// and gives the console back, when the last clone and the last window are dropped.
///
/// Its fd is for `poll` and event loops: when it is readable, call
/// [`next_event`](Self::next_event) until that gives `None`.
#[derive(Clone)]
pub struct Display {
    handle: Arc<Handle>,
}

struct Handle {
    shared: Arc<Shared>,
    service: Option<JoinHandle<()>>,
    headless: Option<Headless>,
    watched: AtomicBool,
}

impl Display {
    /// Opens the display that the `SCANOUT_*` environment variables describe.
    ///
    /// # Errors
    ///
    /// As for [`DisplayBuilder::open`].
    pub fn open() -> Result<Self> {
        Self::builder().open()
    }

    /// Opens a display with settings from code.
    pub fn builder() -> DisplayBuilder {
        DisplayBuilder::default()
    }

    fn start(settings: Settings, headless: Option<Headless>) -> Result<Self> {
        let failed = |cause: std::io::Error| Error::io("start the display's service thread", cause);
        let shared = Arc::new(Shared::new(State::new(settings)).map_err(failed)?);
        let (report, outcome) = crate::handover::handover();
        let (theirs, card) = (Arc::clone(&shared), headless.clone());
        let service =
            spawn_without_signals(move || service::run(theirs, card, report)).map_err(failed)?;
        let handle = Handle {
            shared,
            service: Some(service),
            headless,
            watched: AtomicBool::new(false),
        };
        outcome
            .take()
            .ok_or_else(|| failed(std::io::Error::other("it panicked")))??;
        Ok(Self {
            handle: Arc::new(handle),
        })
    }

    fn state(&self) -> Guard<'_> {
        self.handle.shared.lock()
    }

    /// The oldest event, without waiting.
    ///
    /// The queue holds 4,096 events, of which 32 flips. Beyond that the oldest flips and input
    /// are dropped.
    pub fn next_event(&self) -> Option<Event> {
        let mut state = self.state();
        if state.context.events.is_empty() {
            state.drain();
            state.advance();
        }
        state.context.events.pop()
    }

    /// The oldest event, waiting up to `timeout` for one; `None` waits for ever.
    ///
    /// A signal that the calling thread handles also ends the wait, so that the program can look
    /// at what its handler did.
    pub fn wait_event(&self, timeout: Option<Duration>) -> Option<Event> {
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
    /// in every `WatchdogSec=`. Outside systemd it does nothing.
    pub fn heartbeat(&self) {
        let mut state = self.state();
        state.heartbeat = Some(state.now);
    }

    /// The simulated card, if that is what this display is on.
    pub fn headless(&self) -> Option<Headless> {
        self.handle.headless.clone()
    }
}

#[cfg(feature = "gles")]
impl Display {
    pub(crate) fn gl_setting(&self) -> crate::Gl {
        self.state().context.settings.gl
    }

    /// `None` on the headless device, and while there is no card.
    pub(crate) fn card_id(&self) -> Option<crate::device::CardId> {
        self.state()
            .context
            .card
            .as_ref()
            .filter(|_| self.handle.headless.is_none())
            .map(|card| card.id)
    }

    /// The card's own open file, for GBM.
    pub(crate) fn card_fd(&self) -> Option<(std::os::fd::OwnedFd, crate::device::CardId)> {
        let state = self.state();
        let card = state
            .context
            .card
            .as_ref()
            .filter(|_| self.handle.headless.is_none())?;
        Some((card.device.event_fd().try_clone().ok()?, card.id))
    }
}

/// The program's signals are its own, so none is delivered to our thread.
fn spawn_without_signals(run: impl FnOnce() + Send + 'static) -> std::io::Result<JoinHandle<()>> {
    let mut blocked = SigSet::all();
    for fault in [
        Signal::SIGSEGV,
        Signal::SIGBUS,
        Signal::SIGFPE,
        Signal::SIGILL,
        Signal::SIGSYS,
    ] {
        blocked.remove(fault);
    }
    let before = blocked.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let thread = std::thread::Builder::new()
        .name("scanout".into())
        .spawn(run);
    before.thread_set_mask()?;
    thread
}

impl AsFd for Display {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // Keeping the fd true costs system calls, which only a program that asks for it pays.
        if !self.handle.watched.swap(true, Ordering::Relaxed) {
            self.state().watched = true;
        }
        self.handle.shared.program_fd()
    }
}

impl fmt::Debug for Display {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Display").finish_non_exhaustive()
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.shared.lock().stopping = true;
        if let Some(service) = self.service.take() {
            let _ = service.join();
        }
    }
}
