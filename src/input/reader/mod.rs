//! Reads the seat's input devices.
//!
//! On the input thread, a source (libinput or evdev) reports key codes and positions on the device.
//! On the service thread, the router turns those reports into events with text and surface pixels.

mod devices;
mod evdev;
mod grab;
mod ioctl;
mod keyboard;
mod keymap;
mod keys;
#[cfg(feature = "input")]
mod libinput;
mod link;
mod router;
mod screens;
mod source;
mod thread;
mod typist;

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::thread::JoinHandle;

use nix::errno::Errno;

pub(crate) use grab::Grab;
pub(crate) use typist::Typist;
pub use typist::UNICODE_KEYSYMS;

use super::{Action, InputShare, Modifiers, Screen};
use crate::session::{SeatDevice, Session};
use crate::sys::clock::{self, Time};
use crate::sys::queue::Queue;
use crate::sys::spare::has_spare_descriptors;
use crate::sys::thread::spawn_named_without_signals;
use crate::{Error, Result};
use link::{Link, Message, Order};
use router::Router;
use source::{Reading, Report};

/// The service thread's handle on one session's input devices. It owns the input thread.
pub(crate) struct InputReader {
    link: Arc<Link>,
    thread: Option<JoinHandle<()>>,
    /// The devices that a seat manager has granted for the input thread.
    granted: Vec<SeatDevice>,
    session: Session,
    router: Router,
    readings: Vec<Reading>,
    is_running: bool,
    /// `readings` may hold entries although the fd is no longer readable.
    is_dispatch_due: bool,
    locks: Modifiers,
    grab: Grab,
}

impl InputReader {
    /// Opens the devices now if the session is active, else at [`resume`](Self::resume).
    pub(crate) fn open(
        session: &Session,
        console_keys: bool,
        calibration: Option<[f64; 6]>,
        grab: Grab,
    ) -> Result<Self> {
        let start = || -> io::Result<_> {
            // Wait out a shortage of descriptors, since libinput cannot be started again once it
            // has failed.
            if !has_spare_descriptors() {
                return Err(Errno::EMFILE.into());
            }
            let link = Arc::new(Link {
                orders: Queue::new()?,
                messages: Queue::new()?,
                has_seat_manager: session.grants_master(),
            });
            let theirs = Arc::clone(&link);
            let thread = spawn_named_without_signals("scanout-input", || thread::run(theirs))?;
            Ok((link, thread))
        };
        let (link, thread) = start().map_err(|cause| Error::io("start the input thread", cause))?;
        let mut input = Self {
            link,
            thread: Some(thread),
            granted: Vec::new(),
            session: session.clone(),
            router: Router::new(keymap::of_system, console_keys, calibration),
            readings: Vec::new(),
            is_running: false,
            is_dispatch_due: false,
            locks: Modifiers::NONE,
            grab: Grab::NOTHING,
        };
        input.set_grab(grab);
        if session.is_active() {
            input.resume();
        }
        Ok(input)
    }

    pub(crate) fn reads_a_keyboard(&self) -> bool {
        self.router.has_keys()
    }

    /// Chooses which devices to grab. Returns once the open devices have been grabbed or let go.
    pub(crate) fn set_grab(&mut self, grab: Grab) {
        if std::mem::replace(&mut self.grab, grab) != grab {
            self.order_and_wait(Order::Grab(grab));
        }
    }

    /// Asks the kernel for another VT through a keyboard that is grabbed.
    pub(crate) fn type_vt_switch(&self, vt: u32) {
        self.link.orders.post([Order::TypeVtSwitch(vt)]);
    }

    /// Sets the screens onto which positions are mapped: the lit outputs that have a window, the
    /// main output first. `share` is `None` unless other programs have screens too.
    pub(crate) fn set_screens(&mut self, screens: &[Screen], share: Option<InputShare>) {
        self.router.share = share;
        self.router.set_screens(screens);
    }

    pub(crate) fn warp_pointer(&mut self, output: std::sync::Arc<str>, position: (f64, f64)) {
        self.router.warp_pointer(output, position);
    }

    /// Appends the actions for all new input to `out`. Call this when the fd is readable or the
    /// deadline is due.
    pub(crate) fn dispatch(&mut self, out: &mut Vec<Action>) {
        self.receive();
        self.route(out);
    }

    fn route(&mut self, out: &mut Vec<Action>) {
        self.is_dispatch_due = false;
        let now = clock::now();
        let mut has_new_device = false;
        for reading in self.readings.drain(..) {
            has_new_device |= matches!(reading.report, Report::Added { .. });
            self.router.route(reading, now, out);
        }
        self.router.repeat(now, out);

        let locks = self.router.locks();
        if std::mem::replace(&mut self.locks, locks) != locks
            || (has_new_device && locks != Modifiers::NONE)
        {
            self.link.orders.post([Order::ShowLocks(locks)]);
        }
    }

    /// When to dispatch even if the fd is not readable.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.is_dispatch_due
            .then_some(Time::ZERO)
            .or(self.router.deadline())
    }

    /// Closes the devices, and releases the keys, buttons and touches that they held.
    pub(crate) fn pause(&mut self, out: &mut Vec<Action>) {
        if std::mem::take(&mut self.is_running) {
            self.order_and_wait(Order::Suspend);
            // Drop the input that is still unread, since it may have been meant for the other VT.
            self.readings.retain(Reading::is_hotplug);
            self.route(out);
        }
    }

    /// Opens the devices again.
    pub(crate) fn resume(&mut self) {
        if !std::mem::replace(&mut self.is_running, true) {
            self.order_and_wait(Order::Resume);
        }
    }

    fn order_and_wait(&mut self, order: Order) {
        self.link.orders.post([order, Order::Confirm]);
        while !self.receive() && !self.link.orders.is_closed() {
            clock::poll_one(self.link.messages.as_fd(), None);
        }
        self.is_dispatch_due = true;
    }

    /// Handles the input thread's messages, and returns whether one of them confirmed an order.
    fn receive(&mut self) -> bool {
        let mut is_confirmed = false;
        for message in self.link.messages.take().into_iter().flatten() {
            match message {
                Message::Reading(reading) => self.readings.push(reading),
                Message::Open(path, answer) => {
                    answer.give(self.session.open_device(&path).and_then(|device| {
                        let fd = device.as_fd();
                        let fds = (fd.try_clone_to_owned()?, fd.as_raw_fd());
                        self.granted.push(device);
                        Ok(fds)
                    }));
                }
                Message::Close(fd) => self.granted.retain(|it| it.as_fd().as_raw_fd() != fd),
                Message::Confirmed => is_confirmed = true,
            }
        }
        is_confirmed
    }
}

impl AsFd for InputReader {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.link.messages.as_fd()
    }
}

impl Drop for InputReader {
    fn drop(&mut self) {
        // Closing `messages` also ends the input thread's wait for a device to be opened.
        self.link.messages.close();
        self.link.orders.close();
        self.thread.take().map(JoinHandle::join);
    }
}
