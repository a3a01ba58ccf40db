//! A session from logind or seatd. It connects again if the seat manager is restarted.

use std::io;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use nix::sys::epoll::EpollFlags;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use super::access;
use super::backend::{Backend, ConsoleKeys};
use super::seat_device::{Grant, SeatDevice};
use super::seat_link::{self, Link};
use crate::sys::poller::Poller;

/// If our VT is in front for this long without the seat, we connect again. That also helps when
/// logind sends no resume, which happens if our card has been removed.
const RECONNECT_AFTER: Duration = Duration::from_secs(2);

pub(super) struct Managed {
    poller: Poller,
    /// The connection, or why there is none.
    link: Result<Rc<Link>, String>,
    /// A seat manager was detected at the start. If so, we reconnect only while it is detected
    /// again.
    was_offered: bool,
    timer: TimerFd,
    timer_runs: bool,
    in_front: bool,
    owes_acknowledgement: bool,
}

impl Managed {
    pub(super) fn new(poller: &Poller) -> io::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?;
        poller.add(&timer, EpollFlags::EPOLLIN)?;
        Ok(Self {
            poller: poller.clone(),
            link: Err("waiting for the seat manager".into()),
            was_offered: seat_link::is_offered(),
            timer,
            timer_runs: false,
            in_front: true,
            owes_acknowledgement: false,
        })
    }

    /// Connects to the seat manager. Call this only while our VT is in front. After a failure the
    /// timer tries again.
    pub(super) fn connect(&mut self) -> io::Result<()> {
        // A seat has only one holder, so the old connection must be closed first.
        self.link = Err("waiting for the seat manager to come back".into());
        self.owes_acknowledgement = false;
        let opened = Link::open(&self.poller);
        self.link = opened.as_ref().cloned().map_err(access::explain_no_seat);
        self.run_timer_while_stuck();
        opened.map(drop)
    }

    pub(super) fn is_without_vts(&self) -> bool {
        self.link.as_ref().is_ok_and(|link| !link.has_vts())
    }

    /// Whether our VT is in front but we do not have the seat.
    fn is_stuck(&self) -> bool {
        self.in_front && !self.link.as_ref().is_ok_and(|link| link.is_enabled())
    }

    fn run_timer_while_stuck(&mut self) {
        let stuck = self.is_stuck();
        if stuck != std::mem::replace(&mut self.timer_runs, stuck) {
            let _ = if stuck {
                let period = Expiration::Interval(RECONNECT_AFTER.into());
                self.timer.set(period, TimerSetTimeFlags::empty())
            } else {
                self.timer.unset()
            };
        }
    }
}

impl Backend for Managed {
    fn update(&mut self) -> bool {
        let Ok(link) = &self.link else { return false };
        match link.dispatch() {
            Ok(disabled) => {
                self.owes_acknowledgement |= disabled;
                disabled
            }
            Err(error) => {
                log::warn!("lost the seat manager ({error}); waiting for it to come back");
                self.link = Err("waiting for the seat manager to come back".into());
                true
            }
        }
    }

    fn set_in_front(&mut self, in_front: bool) {
        self.in_front = in_front;
        if !in_front && let Ok(link) = &self.link {
            link.assume_disabled();
        }
        let is_due = self.timer_runs && self.timer.wait().is_ok();
        if is_due
            && self.is_stuck()
            && (!self.was_offered || seat_link::is_offered())
            && let Err(error) = self.connect()
        {
            log::debug!("still no seat: {error}");
        }
        self.run_timer_while_stuck();
    }

    fn obstacle(&self) -> Option<String> {
        match &self.link {
            Ok(link) if link.is_enabled() => None,
            Ok(_) => Some("waiting for the seat manager to activate the session".into()),
            Err(reason) => Some(reason.clone()),
        }
    }

    fn release(&mut self) {
        if std::mem::take(&mut self.owes_acknowledgement)
            && let Ok(link) = &self.link
        {
            link.acknowledge_disable();
        }
    }

    fn open_device(&mut self, path: &Path) -> io::Result<SeatDevice> {
        let link = (self.link.as_ref()).map_err(|_| io::ErrorKind::NotConnected)?;
        Ok(SeatDevice(Grant::Managed(link.open_device(path)?)))
    }

    fn grants_master(&self) -> bool {
        true
    }

    // Both seat managers set graphics mode and mute the keyboard when they grant the seat.
    fn claim_console(&mut self) {}

    fn mute_keyboard(&mut self) {}

    fn console_keys(&self) -> ConsoleKeys {
        ConsoleKeys::Muted
    }

    fn switch_vt(&mut self, vt: u32) {
        if let Ok(link) = &self.link {
            link.switch_vt(vt);
        }
    }
}

impl Drop for Managed {
    fn drop(&mut self) {
        self.poller.remove(&self.timer);
    }
}
