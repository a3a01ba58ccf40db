//! The interface that libinput and the evdev reader share.

use std::os::fd::AsFd;
use std::path::Path;

use crate::input::Modifiers;
use crate::sys::clock::{self, Time};

/// Identifies a device among those that are open. An id may be reused.
pub(super) type DeviceId = usize;

/// A position on a device, from (0, 0) at its top left to (1, 1).
pub(super) type Fraction = (f64, f64);

/// What a device did.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Report {
    Added {
        name: String,
        /// The connector that udev's WL_OUTPUT names.
        output: Option<String>,
        has_keys: bool,
    },
    Removed,
    Key {
        code: u32,
        pressed: bool,
    },
    Button {
        code: u32,
        pressed: bool,
    },
    MovedBy(f64, f64),
    MovedTo(Fraction),
    Scrolled(f64, f64),
    TouchDown {
        slot: u32,
        at: Fraction,
    },
    TouchMoved {
        slot: u32,
        at: Fraction,
    },
    TouchUp {
        slot: u32,
    },
    TouchCancelled {
        slot: u32,
    },
}

/// A report, with the device that made it and the time of the kernel's event.
pub(super) struct Reading {
    pub device: DeviceId,
    pub report: Report,
    pub time: Time,
}

impl Reading {
    pub(super) fn new(device: DeviceId, report: Report, time: Time) -> Self {
        Self {
            device,
            report,
            time,
        }
    }

    /// For a report that the kernel gives no timestamp: a device was added or removed.
    pub(super) fn now(device: DeviceId, report: Report) -> Self {
        Self::new(device, report, clock::now())
    }

    pub(super) fn is_hotplug(&self) -> bool {
        matches!(self.report, Report::Added { .. } | Report::Removed)
    }
}

/// Finds input devices and reads them: libinput, or the evdev reader.
pub(super) trait Source: AsFd {
    fn read(&mut self, readings: &mut Vec<Reading>);
    /// Opens the present devices, and from then on every device that is plugged in.
    fn resume(&mut self);
    /// Closes the devices. The next `read` reports them as removed.
    fn suspend(&mut self);
    /// Sets the keyboards' Caps Lock and Num Lock lamps from `modifiers`.
    fn show_locks(&mut self, modifiers: Modifiers);
}

/// Logs why a device could not be opened. This is not a warning, because a program that takes no
/// input needs no access.
pub(super) fn log_refusal(path: &Path, error: &std::io::Error) {
    if error.kind() == std::io::ErrorKind::PermissionDenied {
        log::info!("{}", crate::session::explain_denied(path));
    } else {
        log::debug!("cannot open {path:?}: {error}");
    }
}
