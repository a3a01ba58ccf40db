//! The right to use the screen and the input devices: from a seat manager, or taken directly.
//!
//! Either way a session belongs to one VT and is active only while that VT is in front. It never
//! brings its VT to the front by itself.

mod access;
mod backend;
mod console;
mod direct;
mod guardian;
mod keeper;
mod kept_vt;
#[cfg(feature = "seat")]
mod managed;
mod notify;
mod power_link;
mod seat_device;
#[cfg(feature = "seat")]
mod seat_link;
mod syscall;
mod vt;

use std::cell::RefCell;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::rc::Rc;

pub(crate) use access::explain_denied;
pub(crate) use backend::ConsoleKeys;
pub(crate) use direct::open_directly;
pub use keeper::KEYS_SOCKET;
pub(crate) use keeper::{Keeper, SystemKeysOff};
pub use kept_vt::{KeptVt, SplashVt};
pub use notify::Notifier;
pub use power_link::{POWER_SOCKET, PowerMessage, ScreenPower, Switches};
pub(crate) use power_link::{PowerOrders, PowerReports, connect_power};
pub(crate) use seat_device::SeatDevice;
pub use vt::FRONT_VT;
pub(crate) use vt::interrupt;

use crate::sys::poller::Poller;
use crate::{Error, Result, Seat};
use backend::Backend;
use direct::Direct;
use vt::Foreground;

/// A change in the right to use the screen. `Pause` and `Resume` alternate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SessionEvent {
    /// Stop committing, then call [`Session::acknowledge_pause`].
    Pause,
    Resume,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Active,
    /// A `Pause` has been reported and is not yet acknowledged.
    Pausing,
    Inactive,
}

struct SessionState {
    seat: Seat,
    /// `None` where there are no VTs.
    foreground: Option<Foreground>,
    /// `None` until our VT has first been in front. Connecting earlier would make logind switch to
    /// our VT, and would make seatd tie us to the wrong VT.
    backend: Option<Box<dyn Backend>>,
    phase: Phase,
}

impl SessionState {
    fn in_front(&self) -> bool {
        self.foreground.as_ref().is_none_or(Foreground::is_ours)
    }

    fn is_usable(&self) -> bool {
        self.in_front() && (self.backend.as_ref()).is_some_and(|it| it.obstacle().is_none())
    }

    /// With `retry`, a refusal by the seat manager is not an error, and the manager is asked again
    /// later.
    fn start_backend(&mut self, poller: &Poller, retry: bool) -> Result<()> {
        let backend = match self.seat {
            Seat::Direct | Seat::Lease => None,
            Seat::Auto | Seat::Libseat => self.ask_seat_manager(poller, retry)?,
        };
        let vt = self.foreground.as_ref().map(Foreground::vt);
        self.backend = Some(backend.unwrap_or_else(|| Box::new(Direct::new(vt, poller))));
        Ok(())
    }

    #[cfg(feature = "seat")]
    fn ask_seat_manager(
        &mut self,
        poller: &Poller,
        retry: bool,
    ) -> Result<Option<Box<dyn Backend>>> {
        let required = self.seat == Seat::Libseat;
        if !required && !seat_link::is_offered() {
            return Ok(None);
        }
        let mut managed = managed::Managed::new(poller)
            .map_err(|error| Error::io("create the seat's timer", error))?;
        match managed.connect() {
            Ok(()) => {}
            Err(error) if !required => {
                log::debug!("no seat ({error}); opening devices directly");
                return Ok(None);
            }
            Err(_) if retry => {}
            Err(error) => return Err(Error::Permission(access::explain_no_seat(&error))),
        }
        if managed.is_without_vts() {
            self.foreground = None;
        } else if let Some(foreground) = &mut self.foreground {
            foreground.adopt_unless_own();
        }
        Ok(Some(Box::new(managed)))
    }

    #[cfg(not(feature = "seat"))]
    fn ask_seat_manager(&self, _: &Poller, _: bool) -> Result<Option<Box<dyn Backend>>> {
        Ok(None)
    }

    /// Reads the backend's messages and the VT in front. Returns whether the devices were taken
    /// away since the last call.
    fn update(&mut self, poller: &Poller) -> bool {
        // Update the backend first, so that sysfs already shows any switch that the backend has
        // completed.
        let interrupted = (self.backend.as_mut()).is_some_and(|backend| backend.update());
        if let Some(foreground) = &mut self.foreground {
            foreground.update();
        }
        let in_front = self.in_front();
        if self.backend.is_none()
            && in_front
            && let Err(error) = self.start_backend(poller, true)
        {
            log::error!("{error}");
        }
        if let Some(backend) = &mut self.backend {
            backend.set_in_front(in_front);
        }
        interrupted
    }
}

/// One display's hold on the seat. The console is restored when the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Session {
    poller: Poller,
    state: Rc<RefCell<SessionState>>,
}

impl Session {
    /// Opens the session, which is inactive if another VT is in front of the program's own.
    pub(crate) fn open(seat: Seat) -> Result<Self> {
        if seat == Seat::Libseat && !cfg!(feature = "seat") {
            return Err(Error::Setting(
                "SCANOUT_SEAT is `libseat`, but the program was built without scanout's cargo \
                 feature `seat`; use `auto` or `direct`"
                    .into(),
            ));
        }
        let poller =
            Poller::new().map_err(|error| Error::io("create the session's epoll", error))?;
        let mut state = SessionState {
            seat,
            foreground: Foreground::watch(&poller),
            backend: None,
            phase: Phase::Inactive,
        };
        if state.in_front() {
            state.start_backend(&poller, false)?;
        }
        if state.is_usable() {
            state.phase = Phase::Active;
        }
        let state = Rc::new(RefCell::new(state));
        Ok(Self { poller, state })
    }

    pub(crate) fn is_active(&self) -> bool {
        self.state.borrow().phase == Phase::Active
    }

    /// The number of the session's VT, or 0 where there are no VTs.
    pub(crate) fn vt(&self) -> u32 {
        (self.state.borrow().foreground.as_ref()).map_or(0, |it| it.vt().number)
    }

    /// What an inactive session is waiting for.
    pub(crate) fn inactive_reason(&self) -> String {
        let state = self.state.borrow();
        match &state.foreground {
            Some(foreground) if !foreground.is_ours() => {
                format!("waiting for VT {} to become active", foreground.vt().number)
            }
            _ => (state.backend.as_ref())
                .and_then(|backend| backend.obstacle())
                .unwrap_or_else(|| "waiting for the seat".into()),
        }
    }

    /// Returns the next change, without blocking. Call this until it returns `None` whenever the fd
    /// is readable, and after [`acknowledge_pause`](Self::acknowledge_pause).
    pub(crate) fn dispatch(&self) -> Option<SessionEvent> {
        let state = &mut *self.state.borrow_mut();
        let interrupted = self.poller.is_ready() && state.update(&self.poller);
        match state.phase {
            Phase::Active if interrupted || !state.is_usable() => {
                state.phase = Phase::Pausing;
                Some(SessionEvent::Pause)
            }
            Phase::Active | Phase::Pausing => None,
            Phase::Inactive => {
                if interrupted && let Some(backend) = &mut state.backend {
                    backend.release();
                }
                state.is_usable().then(|| {
                    state.phase = Phase::Active;
                    SessionEvent::Resume
                })
            }
        }
    }

    /// Returns whether the kernel may have shown the text console over our picture since the last
    /// call. That happens when we get the VT late: its previous holder's return to text mode shows
    /// the console even on a card that has a master.
    pub(crate) fn take_overdrawn(&self) -> bool {
        self.with_backend(|backend| backend.take_overdrawn()) == Some(true)
    }

    /// Lets the switch that caused a `Pause` go ahead.
    pub(crate) fn acknowledge_pause(&self) {
        let was_pausing = self.state.borrow().phase == Phase::Pausing;
        if was_pausing {
            self.state.borrow_mut().phase = Phase::Inactive;
            self.with_backend(|backend| backend.release());
        }
    }

    /// Opens a card or an input device for reading and writing, non-blocking.
    pub(crate) fn open_device(&self, path: &Path) -> io::Result<SeatDevice> {
        let opened = if self.is_active() {
            self.with_backend(|backend| backend.open_device(path))
        } else {
            None
        };
        opened.unwrap_or_else(|| {
            let reason = self.inactive_reason();
            Err(io::Error::new(io::ErrorKind::ResourceBusy, reason))
        })
    }

    /// Whether a seat manager sets and drops DRM master. Known once the session has been active.
    pub(crate) fn grants_master(&self) -> bool {
        self.with_backend(|backend| backend.grants_master()) == Some(true)
    }

    /// Stops the console from drawing and from taking keys. Call this only once we are DRM master,
    /// so that a program which is still waiting for the card leaves the VT to its present owner.
    pub(crate) fn claim_console(&self) {
        self.with_backend(|backend| backend.claim_console());
    }

    /// Makes [`claim_console`](Self::claim_console) take the VT whoever holds it, and leaves the VT
    /// unrestored at the end. The service's keeper restores it instead.
    pub(crate) fn borrow_console(&self) {
        self.with_backend(|backend| backend.borrow_console());
    }

    /// Where the keys go at present. `None` until the session has been active.
    pub(crate) fn console_keys(&self) -> Option<ConsoleKeys> {
        self.with_backend(|backend| backend.console_keys())
    }

    /// Switches the VT's keyboard off once the console is claimed, even where the kernel's
    /// shortcuts could safely stay on.
    pub(crate) fn mute_keyboard(&self) {
        self.with_backend(|backend| backend.mute_keyboard());
    }

    /// Asks for another VT. If that is granted, a `Pause` follows.
    pub(crate) fn switch_vt(&self, vt: u32) {
        self.with_backend(|backend| backend.switch_vt(vt));
    }

    fn with_backend<T>(&self, act: impl FnOnce(&mut dyn Backend) -> T) -> Option<T> {
        let mut state = self.state.borrow_mut();
        state.backend.as_mut().map(|backend| act(backend.as_mut()))
    }
}

impl AsFd for Session {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poller.as_fd()
    }
}
