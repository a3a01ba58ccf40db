//! Reads the seat's input devices. A source reports what they did, in their own terms, and the
//! router makes events of that.

mod evdev;
mod keyboard;
mod keymap;
mod libinput;
mod router;
mod screens;
mod source;

use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::Instant;

use super::{Action, KeyboardLayout, Modifiers, Screen};
use crate::Result;
use crate::session::Session;
use router::Router;
use source::{DeviceId, Report, Source};

/// The input devices of one session.
pub(crate) struct Input {
    source: Box<dyn Source>,
    router: Router,
    console_keys: bool,
    reports: Vec<(DeviceId, Report)>,
    is_running: bool,
    /// Since when the source has had reports that its fd does not announce.
    unread_since: Option<Instant>,
    locks: Modifiers,
}

impl Input {
    /// Opens the devices now if the session is active, else at [`resume`](Self::resume).
    pub(crate) fn open(session: &Session, console_keys: bool) -> Result<Self> {
        // libinput refuses every device that is not in udev's database.
        let source: Box<dyn Source> = if Path::new("/run/udev/data").exists() {
            Box::new(libinput::LibinputSource::new(session))
        } else {
            log::info!("udevd is not running; reading input devices without libinput");
            Box::new(evdev::EvdevSource::new(session)?)
        };
        let mut input = Self {
            source,
            router: Router::new(KeyboardLayout::of_system, console_keys),
            console_keys,
            reports: Vec::new(),
            is_running: false,
            unread_since: None,
            locks: Modifiers::NONE,
        };
        if session.is_active() {
            input.resume();
        }
        Ok(input)
    }

    /// Whether the console's keyboard may be switched off without locking anyone out against the
    /// program's wish. It turns true when a keyboard is plugged in, so ask after each dispatch.
    pub(crate) fn reads_keyboards(&self) -> bool {
        let has_keys =
            |(_, report): &(_, _)| matches!(report, Report::Added { has_keys: true, .. });
        !self.console_keys || self.router.has_keys() || self.reports.iter().any(has_keys)
    }

    /// Sets the lit outputs that have a window, the main one first.
    pub(crate) fn set_screens(&mut self, screens: &[Screen]) {
        self.router.set_screens(screens);
    }

    /// Call it when the fd is readable or the deadline is due.
    pub(crate) fn dispatch(&mut self, now: Instant, out: &mut Vec<Action>) {
        self.unread_since = None;
        self.source.read(&mut self.reports);
        let mut has_new_device = false;
        for (device, report) in self.reports.drain(..) {
            has_new_device |= matches!(report, Report::Added { .. });
            self.router.route(device, report, now, out);
        }
        self.router.repeat(now, out);

        let locks = self.router.locks();
        if std::mem::replace(&mut self.locks, locks) != locks
            || (has_new_device && locks != Modifiers::NONE)
        {
            self.source.show_locks(locks);
        }
    }

    /// When to dispatch even if the fd is not readable.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.unread_since.or(self.router.deadline())
    }

    /// Closes the devices, and releases the keys, buttons and touches that they held.
    pub(crate) fn pause(&mut self, out: &mut Vec<Action>) {
        if std::mem::take(&mut self.is_running) {
            self.source.suspend();
            self.source.read(&mut self.reports);
            // What is still unread may have been meant for the other VT.
            self.reports
                .retain(|(_, it)| matches!(it, Report::Added { .. } | Report::Removed));
            self.dispatch(Instant::now(), out);
        }
    }

    /// Opens the devices again.
    pub(crate) fn resume(&mut self) {
        if !std::mem::replace(&mut self.is_running, true) {
            self.source.resume();
            self.source.read(&mut self.reports);
            self.unread_since = Some(Instant::now());
        }
    }
}

impl AsFd for Input {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.source.as_fd()
    }
}
