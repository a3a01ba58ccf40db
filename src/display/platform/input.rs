//! Opens the machine's input devices, and chooses how to keep keys from the rest of the system.
//!
//! | to keep keys from | first choice | else |
//! |---|---|---|
//! | the console | the session mutes the VT, or discards what is typed | keyboards are grabbed |
//! | SysRq and logind, if console keys are off | the service's keeper switches them off | keyboards are grabbed |
//!
//! A grab is the last resort, because it also takes the keys from other readers of /dev/input.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use super::interface::Notice;
use crate::Seat;
use crate::input::{Action, Grab, InputReader, InputShare, Screen};
use crate::session::{ConsoleKeys, Session, SessionEvent, SystemKeysOff};
use crate::settings::Settings;
use crate::sys::clock::{self, Time};
use crate::sys::spare::RETRY_INTERVAL;

pub(super) struct SeatInput {
    devices: Option<InputReader>,
    /// When to try again to open `devices`, after a shortage of descriptors or threads.
    retry_at: Option<Time>,
    /// The first picture is on screen, so opening the devices can no longer delay it.
    is_started: bool,
    /// [`claim_console`](Self::claim_console) has been called. No keyboard is grabbed before that.
    has_claimed: bool,
    /// Ctrl+Alt+Fn and Ctrl+C are to work (`SCANOUT_CONSOLE_KEYS=on`).
    has_shortcuts: bool,
    calibration: Option<[f64; 6]>,
    system_keys_off: Option<SystemKeysOff>,
    screens: Vec<Screen>,
    share: Option<InputShare>,
}

impl SeatInput {
    pub(super) fn new(settings: &Settings, takes_seat: bool) -> Self {
        let has_shortcuts = settings.console_keys;
        let asks_keeper = takes_seat && !has_shortcuts && settings.seat != Seat::Lease;
        Self {
            devices: None,
            retry_at: None,
            is_started: false,
            has_claimed: false,
            has_shortcuts,
            calibration: settings.calibration,
            system_keys_off: asks_keeper.then(SystemKeysOff::from_env).flatten(),
            screens: Vec::new(),
            share: None,
        }
    }

    /// Takes the VT from the text console. Returns once keys are kept from the console.
    pub(super) fn claim_console(&mut self, session: &Session) {
        if !self.has_shortcuts {
            session.mute_keyboard();
        }
        session.claim_console();
        self.has_claimed = true;
        self.guard_keys(session);
    }

    pub(super) fn start(&mut self, session: &Session) {
        self.is_started = true;
        self.guard_keys(session);
    }

    /// Opens and grabs the devices if that is needed, which depends on where the VT's keys go now.
    pub(super) fn guard_keys(&mut self, session: &Session) {
        let Some(console) = session.console_keys() else {
            return;
        };
        let grab = Grab {
            typing: self.has_claimed && console == ConsoleKeys::Exposed,
            system_keys: self.has_claimed && !self.has_shortcuts && self.system_keys_off.is_none(),
        };
        let is_needed = grab != Grab::NOTHING || self.is_started;
        if let Some(devices) = &mut self.devices {
            devices.set_grab(grab);
        } else if !is_needed {
            self.retry_at = None;
        } else if self.retry_at.is_none_or(|due| due <= clock::now()) {
            let is_first_try = self.retry_at.take().is_none();
            match InputReader::open(session, self.has_shortcuts, self.calibration, grab) {
                Ok(devices) => self
                    .devices
                    .insert(devices)
                    .set_screens(&self.screens, self.share),
                Err(error) => {
                    if is_first_try {
                        log::warn!("no input yet: {error}");
                    }
                    self.retry_at = Some(clock::now() + RETRY_INTERVAL);
                }
            }
        }
    }

    pub(super) fn set_screens(&mut self, screens: Vec<Screen>, share: Option<InputShare>) {
        if let Some(devices) = &mut self.devices {
            devices.set_screens(&screens, share);
        }
        (self.screens, self.share) = (screens, share);
    }

    pub(super) fn warp_pointer(&mut self, output: Arc<str>, position: (f64, f64)) {
        if let Some(devices) = &mut self.devices {
            devices.warp_pointer(output, position);
        }
    }

    pub(super) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.devices.as_ref().map(AsFd::as_fd)
    }

    /// When to call [`take_notices`](Self::take_notices) even if the fd is not readable.
    pub(super) fn deadline(&self) -> Option<Time> {
        self.devices
            .as_ref()
            .map_or(self.retry_at, InputReader::deadline)
    }

    pub(super) fn take_notices(&mut self, session: &Session, notices: &mut Vec<Notice>) {
        let Some(devices) = &mut self.devices else {
            return;
        };
        let mut actions = Vec::new();
        devices.dispatch(&mut actions);
        // While the VT's keyboard is on, the kernel has acted on the shortcuts already.
        if session.console_keys() == Some(ConsoleKeys::Discarded) {
            actions.retain(|action| matches!(action, Action::Deliver { .. }));
        }
        if devices.reads_a_keyboard() {
            session.mute_keyboard();
        }
        notices.extend(actions.into_iter().map(Notice::Input));
    }

    /// Closes the devices when the session is paused, and opens them when it resumes.
    pub(super) fn follow(&mut self, event: SessionEvent, notices: &mut Vec<Notice>) {
        let mut releases = Vec::new();
        match (&mut self.devices, event) {
            (Some(devices), SessionEvent::Pause) => devices.pause(&mut releases),
            (Some(devices), SessionEvent::Resume) => devices.resume(),
            (None, _) => {}
        }
        notices.extend(releases.into_iter().map(Notice::Input));
    }

    pub(super) fn switch_vt(&mut self, session: &Session, vt: u32) {
        match (&self.devices, session.console_keys()) {
            (Some(devices), Some(ConsoleKeys::Exposed)) => devices.type_vt_switch(vt),
            _ => session.switch_vt(vt),
        }
    }
}
