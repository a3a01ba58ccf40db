//! Keeps a keyboard's keys from the rest of the system with `EVIOCGRAB`.
//!
//! A grab sends a device's events to one open file alone: not to the console, SysRq or logind, and
//! not to any other reader. The kernel ends the grab when that file is closed, even after SIGKILL.

use std::fs::{self, File};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::MetadataExt;

use super::ioctl;
use super::keys::{self, ALT_KEYS, CTRL_KEYS, FUNCTION_KEYS};

/// Which devices to grab.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Grab {
    /// Devices that can type at the console.
    pub typing: bool,
    /// Keyboards and remote controls that can reboot, suspend or power off the machine.
    pub system_keys: bool,
}

impl Grab {
    pub(crate) const NOTHING: Self = Self {
        typing: false,
        system_keys: false,
    };
}

/// The open file through which a device is grabbed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Nobody,
    Ours,
    /// A file that the program opened to read the device itself, as Qt's eglfs does. A grab through
    /// our file would take the keys away from the program.
    Programs,
}

/// USB, Bluetooth, virtual and HDMI-CEC, as in udev/70-scanout.rules. A board's own buttons are on
/// none of these buses.
const PLUGGED_BUSES: [u16; 4] = [0x03, 0x05, 0x06, 0x1e];

/// An open event device, and the state of its grab.
pub(super) struct Grabbable {
    file: File,
    holder: Holder,
}

impl Grabbable {
    pub(super) fn new(file: File) -> Self {
        let holder = Holder::Nobody;
        Self { file, holder }
    }

    fn is_wanted(&self, grab: Grab) -> bool {
        if grab == Grab::NOTHING {
            return false;
        }
        let Ok(has_key) = ioctl::keys(&self.file) else {
            return false;
        };
        let is_keyboard_or_remote = || {
            keys::FIRST_ROWS.into_iter().all(&has_key)
                || ioctl::bus(&self.file).is_ok_and(|bus| PLUGGED_BUSES.contains(&bus))
                || ioctl::is_remote_control(&self.file)
        };
        grab.typing && keys::TYPING.into_iter().any(&has_key)
            || grab.system_keys && keys::SYSTEM.into_iter().any(&has_key) && is_keyboard_or_remote()
    }

    /// Takes, moves or ends the grab, as `grab` requires. `ours` lists every fd that scanout has
    /// for input devices, so that any other fd must be the program's.
    pub(super) fn update(&mut self, grab: Grab, ours: &[RawFd]) {
        if !self.is_wanted(grab) {
            match std::mem::replace(&mut self.holder, Holder::Nobody) {
                Holder::Nobody => {}
                Holder::Ours => _ = ioctl::set_grab(&self.file, false),
                Holder::Programs => {
                    (self.other_files(ours).iter()).for_each(|it| _ = ioctl::set_grab(it, false));
                }
            }
            return;
        }
        let programs = self.other_files(ours).into_iter().next();
        match (self.holder, &programs) {
            (Holder::Ours, None) => return,
            (Holder::Ours, Some(_)) => {
                ioctl::set_grab(&self.file, false);
                self.holder = Holder::Nobody;
            }
            // The console would never see the release of a key that is down when the grab begins.
            (Holder::Nobody, _) => self.release_held_keys(),
            (Holder::Programs, _) => {}
        }
        // Grabbing fails if the device is grabbed already, but that grab keeps the keys from the
        // console too.
        match programs {
            Some(file) if ioctl::set_grab(&file, true) => self.holder = Holder::Programs,
            None if ioctl::set_grab(&self.file, true) => self.holder = Holder::Ours,
            _ => {}
        }
    }

    /// Duplicates of the fds through which the program itself reads this device.
    fn other_files(&self, ours: &[RawFd]) -> Vec<File> {
        let node = |found: std::io::Result<fs::Metadata>| found.ok().map(|it| (it.dev(), it.ino()));
        let Some(device) = node(self.file.metadata()) else {
            return Vec::new();
        };
        let entries = fs::read_dir("/proc/self/fd")
            .into_iter()
            .flatten()
            .flatten();
        // Collect the numbers before duplicating any, or the listing would find the duplicates too.
        let numbers: Vec<RawFd> = entries
            .filter(|entry| node(fs::metadata(entry.path())) == Some(device))
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .filter(|number| !ours.contains(number))
            .collect();
        // Check each duplicate again, since another thread may have reused the number meanwhile.
        (numbers.into_iter().filter_map(ioctl::copy_if_readable))
            .filter(|copy| node(copy.metadata()) == Some(device))
            .collect()
    }

    fn release_held_keys(&self) {
        if let Ok(is_down) = ioctl::held_keys(&self.file) {
            let held = keys::TYPING.filter(|&key| is_down(key));
            held.for_each(|key| ioctl::inject_key(&self.file, key, false));
        }
    }

    /// Lifts our grab for just long enough to type Ctrl+Alt+Fn on this device. A program without
    /// rights to the VT has no other way to switch. Returns false if the device lacks those keys or
    /// is not grabbed through our file.
    pub(super) fn type_vt_switch(&self, vt: u32) -> bool {
        let Some(&function_key) = FUNCTION_KEYS.get(vt as usize - 1) else {
            return false;
        };
        let chord = [CTRL_KEYS[0], ALT_KEYS[0], function_key];
        let has_chord = ioctl::keys(&self.file).is_ok_and(|has_key| chord.into_iter().all(has_key));
        if self.holder != Holder::Ours || !has_chord {
            return false;
        }
        self.release_held_keys();
        ioctl::set_grab(&self.file, false);
        for pressed in [true, false] {
            (chord.into_iter()).for_each(|key| ioctl::inject_key(&self.file, key, pressed));
        }
        ioctl::set_grab(&self.file, true);
        true
    }
}

impl AsRawFd for Grabbable {
    fn as_raw_fd(&self) -> RawFd {
        self.file.as_raw_fd()
    }
}

impl Drop for Grabbable {
    /// Ends the grab. Closing the file is not enough, since a child that the program forked may
    /// share it.
    fn drop(&mut self) {
        self.update(Grab::NOTHING, &[]);
    }
}
