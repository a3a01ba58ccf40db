//! Which VT is the program's, and which is in front.
#![allow(unsafe_code)]

use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::{FileExt, OpenOptionsExt};

use nix::libc;
use nix::sys::epoll::EpollFlags;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{getpgrp, getpid, tcgetpgrp};

use crate::sys::poller::Poller;

/// VT `n` is the character device 4:`n`, for `n` up to 63. Serial ports follow.
const VT_MAJOR: u32 = 4;
const LAST_VT: u32 = 63;

/// The file that holds the name of the VT in front.
pub const FRONT_VT: &str = "/sys/class/tty/tty0/active";

nix::ioctl_read_bad!(terminal_device, libc::TIOCGDEV, libc::c_uint);

/// `struct fb_var_screeninfo` of linux/fb.h, whose fields are all 32 bits wide.
type ScreenInfo = [u32; 40];
const ACTIVATE_FIELD: usize = 21;
const FB_ACTIVATE_FORCE: u32 = 128;
nix::ioctl_read_bad!(get_screen_info, 0x4600, ScreenInfo);
nix::ioctl_readwrite_bad!(put_screen_info, 0x4601, ScreenInfo);

/// The VT that a session belongs to: the program's own, else the one in front at the start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Vt {
    pub(super) number: u32,
}

impl Vt {
    /// Parses a name such as `tty7`.
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        let number = parse_number(str::from_utf8(name).ok()?.strip_prefix("tty")?)?;
        Some(Self { number })
    }

    /// The VT's device number, as the kernel reports that of a controlling terminal.
    pub(super) fn device(self) -> u32 {
        VT_MAJOR << 8 | self.number
    }

    pub(super) fn path(self) -> String {
        format!("/dev/tty{}", self.number)
    }

    /// Opens the VT by its path. If that is refused, uses the controlling terminal or standard
    /// input, where one of them is this VT.
    pub(super) fn open(self) -> io::Result<OwnedFd> {
        open_terminal(&self.path()).or_else(|error| {
            let mut terminals = inherited_terminals();
            (terminals.find(|terminal| vt_behind(terminal) == Some(self.number))).ok_or(error)
        })
    }
}

fn open_terminal(path: &str) -> io::Result<OwnedFd> {
    let mut options = OpenOptions::new();
    options.write(true);
    options.custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK);
    Ok(options.open(path)?.into())
}

/// The controlling terminal, then standard input.
fn inherited_terminals() -> impl Iterator<Item = OwnedFd> {
    let stdin = io::stdin().as_fd().try_clone_to_owned();
    [open_terminal("/dev/tty"), stdin].into_iter().flatten()
}

/// The number of the VT that `terminal` is, even through an alias such as /dev/tty or /dev/console.
fn vt_behind(terminal: &OwnedFd) -> Option<u32> {
    let mut device = 0;
    // SAFETY: TIOCGDEV writes one unsigned int, and `device` is one.
    unsafe { terminal_device(terminal.as_raw_fd(), &mut device) }.ok()?;
    let number = device.checked_sub(VT_MAJOR << 8)?;
    (1..=LAST_VT).contains(&number).then_some(number)
}

fn parse_number(text: &str) -> Option<u32> {
    (text.trim().parse().ok()).filter(|number| (1..=LAST_VT).contains(number))
}

/// The VT that the program was started on, or that its login session belongs to.
fn own_vt() -> Option<u32> {
    (inherited_terminals().find_map(|terminal| vt_behind(&terminal)))
        .or_else(|| parse_number(&std::env::var("XDG_VTNR").ok()?))
}

/// Follows VT switches through sysfs, which takes no privilege and no signal.
pub(super) struct Foreground {
    file: File,
    poller: Poller,
    ours: Vt,
    in_front: u32,
}

impl Foreground {
    /// `None` if the kernel has no VTs.
    pub(super) fn watch(poller: &Poller) -> Option<Self> {
        let file = File::open(FRONT_VT).ok()?;
        let in_front = read_active(&file)?;
        poller.add(&file, EpollFlags::EPOLLPRI).ok()?;
        Some(Self {
            file,
            poller: poller.clone(),
            ours: Vt {
                number: own_vt().unwrap_or(in_front),
            },
            in_front,
        })
    }

    pub(super) fn vt(&self) -> Vt {
        self.ours
    }

    pub(super) fn is_ours(&self) -> bool {
        self.in_front == self.ours.number
    }

    pub(super) fn update(&mut self) {
        self.in_front = read_active(&self.file).unwrap_or(self.in_front);
    }

    /// If the program has no VT of its own, makes the VT in front its VT. logind gives such a
    /// program the VT of its user's main session, and switches to that VT.
    #[cfg(feature = "seat")]
    pub(super) fn adopt_unless_own(&mut self) {
        if own_vt().is_none() {
            self.update();
            self.ours.number = self.in_front;
        }
    }
}

impl Drop for Foreground {
    fn drop(&mut self) {
        self.poller.remove(&self.file);
    }
}

fn read_active(file: &File) -> Option<u32> {
    let mut text = [0; 16];
    let length = file.read_at(&mut text, 0).ok()?;
    Vt::named(&text[..length]).map(|vt| vt.number)
}

/// Makes the text console set its mode again. The console gives up if the card has a master at the
/// moment of a VT switch, and does not try again when the master lets go.
pub(super) fn relight_console() -> io::Result<()> {
    let framebuffer = OpenOptions::new().write(true).open("/dev/fb0")?;
    let mut info = [0; 40];
    // SAFETY: both requests read or write one `ScreenInfo`.
    unsafe {
        get_screen_info(framebuffer.as_raw_fd(), &mut info)?;
        info[ACTIVATE_FIELD] = FB_ACTIVATE_FORCE;
        put_screen_info(framebuffer.as_raw_fd(), &mut info)?;
    }
    Ok(())
}

/// Sends SIGINT, as Ctrl+C would on a console that took keys. A program with no terminal gets no
/// signal.
pub(crate) fn interrupt() {
    let Ok(terminal) = open_terminal("/dev/tty") else {
        return;
    };
    // A terminal would not interrupt a background job. But this program has the keyboard, so the
    // user means it.
    let _ = if tcgetpgrp(&terminal) == Ok(getpgrp()) {
        killpg(getpgrp(), Signal::SIGINT)
    } else {
        kill(getpid(), Signal::SIGINT)
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_numbers_of_real_vts_are_accepted() {
        assert_eq!(parse_number(" 7\r\n"), Some(7));
        assert_eq!(parse_number("63"), Some(63));
        for text in ["", "0", "64", "-1", "S0", "4294967297"] {
            assert_eq!(parse_number(text), None, "{text:?}");
        }
    }

    #[test]
    fn a_pseudo_terminal_or_a_file_is_no_vt() {
        let pty = nix::pty::openpty(None, None).unwrap();
        assert_eq!(vt_behind(&pty.slave), None);
        assert_eq!(vt_behind(&tempfile::tempfile().unwrap().into()), None);
    }
}
