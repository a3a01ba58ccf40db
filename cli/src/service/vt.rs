//! The few calls that the keeper makes on its VT. See ioctl_console(2).
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::libc;

const KDSETMODE: u32 = 0x4b3a;
const KDSKBMODE: u32 = 0x4b45;
const VT_SETMODE: u32 = 0x5602;
const VT_ACTIVATE: u32 = 0x5606;
const KD_TEXT: usize = 0;
const KD_GRAPHICS: usize = 1;
const K_UNICODE: usize = 3;
const K_OFF: usize = 4;
/// VT `n` is the character device 4:`n`.
const VT_MAJOR: i32 = 4;
/// A `struct vt_mode` that says VT_AUTO.
static AUTOMATIC: [u16; 4] = [0; 4];

/// Holds the name of the VT that is in front.
pub(super) const FRONT_VT: &str = "/sys/class/tty/tty0/active";

#[derive(Clone, Copy)]
pub(super) struct Vt(u8);

impl Vt {
    pub(super) fn named(terminal: &str) -> Result<Self> {
        let number = terminal.strip_prefix("tty").and_then(|it| it.parse().ok());
        (number.filter(|it| (1..=63).contains(it)).map(Self))
            .with_context(|| format!("{terminal:?} is not a VT such as tty7"))
    }

    /// It is opened each time, since every start of the program hangs it up.
    fn call(self, calls: &[(u32, usize)]) -> io::Result<()> {
        let mut options = File::options();
        let file = options
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(format!("/dev/tty{}", self.0))?;
        for &(request, argument) in calls {
            // SAFETY: each request here takes a number, or reads `AUTOMATIC`.
            Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request as _, argument) })?;
        }
        Ok(())
    }

    pub(super) fn activate(self) -> io::Result<()> {
        self.call(&[(VT_ACTIVATE, self.0.into())])
    }

    pub(super) fn is_in_front(self) -> bool {
        std::fs::read(FRONT_VT).is_ok_and(|name| self.is_named_by(&name))
    }

    /// Whether `name`, as read from [`FRONT_VT`], is this VT's.
    pub(super) fn is_named_by(self, name: &[u8]) -> bool {
        name.trim_ascii() == format!("tty{}", self.0).as_bytes()
    }

    /// Whether `pid` leads the session that has this VT as its controlling terminal.
    pub(super) fn is_led_by(self, pid: i32) -> bool {
        // proc_pid_stat(5): fields 6 and 7. The second is a name in brackets, of any content.
        let stat = std::fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
        let stat = String::from_utf8_lossy(&stat);
        let fields = stat
            .rsplit(')')
            .next()
            .unwrap_or_default()
            .split_whitespace();
        let expected = [pid, VT_MAJOR << 8 | i32::from(self.0)];
        fields
            .skip(6 - 3)
            .take(2)
            .flat_map(str::parse::<i32>)
            .eq(expected)
    }

    /// Switches its keyboard off or on, and with it Ctrl+Alt+Fn and Ctrl+Alt+Del.
    pub(super) fn set_muted(self, is_muted: bool) -> io::Result<()> {
        self.call(&[(KDSKBMODE, if is_muted { K_OFF } else { K_UNICODE })])
    }

    /// Keeps the console from drawing on it.
    pub(super) fn silence(self) -> io::Result<()> {
        self.call(&[(KDSETMODE, KD_GRAPHICS)])
    }

    /// Discards what was typed, and gives it back to the console.
    pub(super) fn restore(self) -> io::Result<()> {
        self.call(&[
            (libc::TCFLSH as u32, libc::TCIFLUSH as usize),
            (KDSKBMODE, K_UNICODE),
            (KDSETMODE, KD_TEXT),
            (VT_SETMODE, AUTOMATIC.as_ptr() as usize),
        ])
    }
}
