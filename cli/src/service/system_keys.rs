//! Switches off the keys with which a passer-by could take the machine down: SysRq, and the power
//! keys of keyboards and remote controls.
//!
//! SysRq is a sysctl. The power keys are logind's, which listens to the devices that udev tags
//! `power-switch`; udev/70-scanout.rules takes that tag away while our marker file exists. The
//! marker also holds the sysctl's own value, so that [`restore`] works after the keeper was killed.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

const SYSRQ: &str = "/proc/sys/kernel/sysrq";
const MARKER: &str = "keys-off";

pub(super) struct SystemKeys {
    marker: PathBuf,
    /// The sysctl's file. It is kept open, or procfs could drop the inode that `writes` watches.
    /// `None` if the kernel has no SysRq.
    sysrq: Option<File>,
    writes: Inotify,
    are_off: bool,
}

impl SystemKeys {
    /// `folder` is the keeper's runtime directory.
    pub(super) fn new(folder: &Path) -> io::Result<Self> {
        if fs::read_to_string("/proc/cmdline")?.contains("sysrq_always_enabled") {
            return Err(io::Error::other(
                "the kernel was started with sysrq_always_enabled",
            ));
        }
        let writes = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK)?;
        let sysrq = match File::options().write(true).open(SYSRQ) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        if sysrq.is_some() {
            writes.add_watch(SYSRQ, AddWatchFlags::IN_MODIFY)?;
        }
        Ok(Self {
            marker: folder.join(MARKER),
            sysrq,
            writes,
            are_off: false,
        })
    }

    /// Switches the keys off or on. Also call this when the fd is readable: someone has then
    /// written the sysctl, and the new value is the one to restore later.
    pub(super) fn set_off(&mut self, off: bool) -> io::Result<()> {
        let was_written = self.writes.read_events().is_ok();
        // The event may belong to a write whose value has already been saved and cleared.
        if self.are_off && was_written && fs::read(SYSRQ)?.trim_ascii() != b"0" {
            self.save_and_clear_sysrq()?;
        }
        if off && !self.are_off {
            self.save_and_clear_sysrq()?;
            rerun_udev_rules();
        } else if self.are_off && !off {
            restore_from(&self.marker)?;
        }
        self.are_off = off;
        Ok(())
    }

    fn save_and_clear_sysrq(&self) -> io::Result<()> {
        if self.sysrq.is_none() {
            return fs::write(&self.marker, "");
        }
        let mut value = fs::read(SYSRQ)?;
        loop {
            fs::write(&self.marker, value)?;
            fs::write(SYSRQ, "0")?;
            // Dropping the event of our own write also drops that of any write just after it.
            let _ = self.writes.read_events();
            value = fs::read(SYSRQ)?;
            if value.trim_ascii() == b"0" {
                return Ok(());
            }
        }
    }
}

impl AsFd for SystemKeys {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.writes.as_fd()
    }
}

impl Drop for SystemKeys {
    fn drop(&mut self) {
        let _ = self.set_off(false);
    }
}

/// Switches the keys back on, if the keeper with this runtime directory has left them off.
pub fn restore(folder: &Path) -> io::Result<()> {
    restore_from(&folder.join(MARKER))
}

fn restore_from(marker: &Path) -> io::Result<()> {
    let sysrq = match fs::read(marker) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
        read => read?,
    };
    // A saved 0 is not written back, since the keeper of another VT may have set it.
    if !matches!(sysrq.trim_ascii(), b"" | b"0") {
        fs::write(SYSRQ, sysrq)?;
    }
    fs::remove_file(marker)?;
    rerun_udev_rules();
    Ok(())
}

/// Makes udev apply its rules to the input devices again, like `udevadm trigger
/// --subsystem-match=input`.
fn rerun_udev_rules() {
    let devices = fs::read_dir("/sys/class/input")
        .into_iter()
        .flatten()
        .flatten();
    for device in devices.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"event")) {
        // This fails only for a device that has just been unplugged.
        let _ = fs::write(device.path().join("uevent"), "change");
    }
}
