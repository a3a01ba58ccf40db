//! Switches off the keys with which a passer-by could take the machine down: SysRq, and the power
//! keys of keyboards and remote controls.
//!
//! SysRq is a sysctl. The power keys are logind's, which listens to the devices that udev tags
//! `power-switch`; udev/70-scanout.rules takes that tag away while our marker file exists. The
//! marker also holds the sysctl's own value, so that [`restore`] works after the keeper was killed.
//!
//! The kernel does not serialise writes to the sysctl. Two that overlap can register SysRq's input
//! handler twice, which is a kernel BUG that hangs the machine. So keepers write under a lock, and
//! react to another program's write only once that program has finished.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::fcntl::{Flock, FlockArg};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

const SYSRQ: &str = "/proc/sys/kernel/sysrq";
/// This file is locked and never written. Unlike the sysctl it can be opened only by root, so no
/// other user can hold a keeper up.
const LOCK: &str = "/proc/sysrq-trigger";
const MARKER: &str = "keys-off";
/// `sysctl --system` writes the sysctl once for each file that sets it. A pause of this length
/// counts as the end of such a series.
const QUIET_TIME: Duration = Duration::from_millis(200);

pub(super) struct SystemKeys {
    marker: PathBuf,
    /// The sysctl, kept open because procfs could otherwise drop the inode that `closes` watches.
    /// `None` if the kernel has no SysRq.
    sysrq: Option<File>,
    /// Reports each time that a program closes the sysctl after writing to it.
    closes: Inotify,
    /// The keeper clears the sysctl through this file, which stays open while the keys are off so
    /// that `closes` reports only other programs' writes.
    writer: Option<File>,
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
        let closes = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK)?;
        let sysrq = match File::open(SYSRQ) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        if sysrq.is_some() {
            closes.add_watch(SYSRQ, AddWatchFlags::IN_CLOSE_WRITE)?;
        }
        Ok(Self {
            marker: folder.join(MARKER),
            sysrq,
            closes,
            writer: None,
            are_off: false,
        })
    }

    /// Switches the keys off or on. Call this also when the fd is readable: another program has
    /// then set the sysctl, and its value is the one to restore later.
    pub(super) fn set_off(&mut self, off: bool) -> io::Result<()> {
        if self.closes.read_events().is_ok() && self.are_off {
            std::thread::sleep(QUIET_TIME);
            while self.closes.read_events().is_ok() {
                std::thread::sleep(QUIET_TIME);
            }
            self.save_and_clear_sysrq()?;
        }
        if off && !self.are_off {
            self.save_and_clear_sysrq()?;
            rerun_udev_rules();
        } else if self.are_off && !off {
            restore_from(&self.marker)?;
            self.writer = None;
        }
        self.are_off = off;
        Ok(())
    }

    fn save_and_clear_sysrq(&mut self) -> io::Result<()> {
        if self.sysrq.is_none() {
            return fs::write(&self.marker, "");
        }
        let _lock = lock_out_other_keepers()?;
        fs::write(&self.marker, fs::read(SYSRQ)?)?;
        let writer = match &self.writer {
            Some(writer) => writer,
            None => self.writer.insert(File::options().write(true).open(SYSRQ)?),
        };
        writer.write_all_at(b"0", 0)
    }
}

impl AsFd for SystemKeys {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.closes.as_fd()
    }
}

impl Drop for SystemKeys {
    fn drop(&mut self) {
        let _ = self.set_off(false);
    }
}

/// At a switch between two kiosks' VTs, one keeper restores the sysctl while the other clears it.
fn lock_out_other_keepers() -> io::Result<Flock<File>> {
    let file = File::options().write(true).open(LOCK)?;
    Flock::lock(file, FlockArg::LockExclusive).map_err(|(_, cause)| cause.into())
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
        let _lock = lock_out_other_keepers()?;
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
