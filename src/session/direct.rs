//! A session with no seat manager: devices are opened as files, and a guardian holds the VT.

use std::fs::OpenOptions;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use nix::libc;

use super::backend::{Backend, ConsoleKeys};
use super::guardian::{Guardian, GuardianReport, Order};
use super::seat_device::{Grant, SeatDevice};
use super::vt::{self, Vt};
use crate::sys::poller::Poller;

/// How many times a guardian is replaced. The limit keeps us from restarting one that can never
/// run.
const REPLACEMENTS: u32 = 3;

pub(super) struct Direct {
    poller: Poller,
    vt: Option<Vt>,
    /// `None` if we may not open the VT. We then notice a switch only after it has happened.
    guardian: Option<Guardian>,
    replacements: u32,
    claimed: bool,
    /// The service's keeper will restore the VT, so the guardian must not.
    borrowed: bool,
    /// The guardian has changed the VT's modes, so a successor must take over and undo them.
    holding: bool,
    /// Another program held the VT when we claimed it, or the VT was reset. The VT will have been
    /// in text mode by the time the guardian holds it.
    refused: bool,
    muted: bool,
    /// Where the keys go, as the guardian last reported.
    keys: ConsoleKeys,
    /// The kernel is waiting for us to let a switch go ahead.
    switching: bool,
}

impl Direct {
    /// Starts the guardian at once, while the program has little memory for a fork to copy.
    pub(super) fn new(vt: Option<Vt>, poller: &Poller) -> Self {
        let mut direct = Self {
            poller: poller.clone(),
            vt,
            guardian: None,
            replacements: 0,
            claimed: false,
            borrowed: false,
            holding: false,
            refused: false,
            muted: false,
            keys: ConsoleKeys::Exposed,
            switching: false,
        };
        direct.start_guardian();
        direct
    }

    fn start_guardian(&mut self) {
        let Some(vt) = self.vt else { return };
        match vt.open() {
            Err(error) => log::debug!("running without {}: {error}", vt.path()),
            Ok(terminal) => match Guardian::start(terminal, &vt.path(), &self.poller) {
                Ok(guardian) => self.guardian = Some(guardian),
                Err(error) => log::warn!(
                    "cannot start the process that guards {}, so that console stays in use: {error}",
                    vt.path()
                ),
            },
        }
    }

    fn replace_guardian(&mut self) {
        self.guardian = None;
        self.switching = false;
        if self.replacements == REPLACEMENTS {
            log::error!("the VT's guardian keeps ending; the console may not be restored at exit");
            return;
        }
        log::warn!("the VT's guardian was killed; starting another");
        self.replacements += 1;
        self.start_guardian();
        if self.muted {
            self.order(Order::Mute);
        }
        if self.borrowed {
            self.order(Order::Borrow);
        } else if self.holding {
            self.order(Order::TakeOver);
        } else if self.claimed {
            self.order(Order::Claim);
        }
    }

    fn order(&self, order: Order) {
        if let Some(guardian) = &self.guardian {
            guardian.order(order);
        }
    }

    /// Acts on one of the guardian's reports. Returns whether the report asks us to stop using the
    /// devices.
    fn hear(&mut self, report: GuardianReport) -> bool {
        match report {
            GuardianReport::Holding => self.holding = true,
            GuardianReport::NotHolding => {
                self.refused = true;
                log::debug!("the VT is another program's, or not ours to set");
            }
            GuardianReport::Keys(keys) => self.keys = keys,
            GuardianReport::SwitchWanted => self.switching = true,
            GuardianReport::Switched => self.switching = false,
            GuardianReport::Gone => self.replace_guardian(),
        }
        report == GuardianReport::SwitchWanted
    }
}

/// Opens a card or an input device for reading and writing, non-blocking, with our own rights.
pub(crate) fn open_directly(path: &Path) -> io::Result<OwnedFd> {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    Ok(options.open(path)?.into())
}

impl Backend for Direct {
    fn update(&mut self) -> bool {
        let mut interrupted = false;
        while let Some(report) = self.guardian.as_ref().and_then(Guardian::next_report) {
            interrupted |= self.hear(report);
        }
        interrupted
    }

    fn take_overdrawn(&mut self) -> bool {
        self.holding && std::mem::take(&mut self.refused)
    }

    fn obstacle(&self) -> Option<String> {
        self.switching.then(|| "switching to another VT".into())
    }

    fn release(&mut self) {
        if self.switching {
            self.order(Order::AllowSwitch);
        } else if self.claimed
            && let Err(error) = vt::relight_console()
        {
            log::debug!("the switch did not wait for us, and the console may stay hidden: {error}");
        }
    }

    fn open_device(&mut self, path: &Path) -> io::Result<SeatDevice> {
        Ok(SeatDevice(Grant::Plain(open_directly(path)?)))
    }

    fn grants_master(&self) -> bool {
        false
    }

    fn borrow_console(&mut self) {
        self.borrowed = true;
    }

    /// Waits for the guardian's first report, so that the VT's modes have changed on return.
    fn claim_console(&mut self) {
        if std::mem::replace(&mut self.claimed, true) {
            return;
        }
        self.order(if self.borrowed {
            Order::Borrow
        } else {
            Order::Claim
        });
        let guardian = self.guardian.as_ref().filter(|it| it.wait_for_report());
        if let Some(report) = guardian.and_then(Guardian::next_report) {
            self.hear(report);
        }
    }

    fn console_keys(&self) -> ConsoleKeys {
        match (self.vt, &self.guardian) {
            // A kernel without VTs has no console to type at.
            (None, _) => ConsoleKeys::Muted,
            (_, None) => ConsoleKeys::Exposed,
            // The guardian's report of the muting may still be on its way.
            _ if self.muted && self.keys == ConsoleKeys::Discarded => ConsoleKeys::Muted,
            _ => self.keys,
        }
    }

    fn mute_keyboard(&mut self) {
        if !std::mem::replace(&mut self.muted, true) {
            self.order(Order::Mute);
        }
    }

    fn switch_vt(&mut self, vt: u32) {
        if let Ok(vt) = u8::try_from(vt) {
            self.order(Order::Activate(vt));
        }
    }
}
