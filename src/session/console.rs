//! Sets and restores a VT's modes, for the guardian and the service's keeper. See ioctl_console(2).
//!
//! The guardian runs this code, so it must not allocate, and must make its calls through [`syscall`].
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::os::fd::RawFd;

use nix::errno::Errno;
use nix::libc::{self, c_int};
use nix::sys::signal::Signal;

use super::syscall;

pub(super) const RELEASE_SIGNAL: Signal = Signal::SIGUSR1;

const KDSETMODE: usize = 0x4b3a;
const KDGETMODE: usize = 0x4b3b;
const KDGKBMODE: usize = 0x4b44;
const KDSKBMODE: usize = 0x4b45;
const VT_GETMODE: usize = 0x5601;
const VT_SETMODE: usize = 0x5602;
const VT_RELDISP: usize = 0x5605;
const VT_ACTIVATE: usize = 0x5606;

const KD_TEXT: usize = 0;
const KD_GRAPHICS: usize = 1;
const K_XLATE: usize = 1;
const K_UNICODE: usize = 3;
const K_OFF: usize = 4;
const VT_PROCESS: u8 = 1;
/// The kernel stores `vt_mode.waitv` and does nothing with it. A splash puts this value there, to say
/// that any program may take its VT.
pub(super) const YIELDS: u8 = b's';

/// The kernel's `struct vt_mode`. All zeros is VT_AUTO.
#[repr(C)]
#[derive(Default)]
struct Switching {
    mode: u8,
    wait: u8,
    release_signal: i16,
    acquire_signal: i16,
    unused_signal: i16,
}

/// Who holds a VT that we want.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Nobody,
    /// A compositor, a seat manager or another guardian.
    Another,
    /// A holder that has already restored text mode. It is about to restore `VT_AUTO`, which would
    /// undo our `VT_PROCESS`.
    Leaving,
}

pub(super) struct Console {
    fd: RawFd,
    /// The VT's path as a C string. It is an array because the guardian discards its heap.
    path: [u8; 16],
    /// The keyboard mode to restore. `None` unless we hold the VT.
    keyboard: Option<usize>,
}

impl Console {
    pub(super) fn new(fd: RawFd, name: &CStr) -> Self {
        let mut path = [0; 16];
        (path.iter_mut().zip(name.to_bytes())).for_each(|(to, from)| *to = *from);
        let keyboard = None;
        Self { fd, path, keyboard }
    }

    pub(super) fn fd(&self) -> RawFd {
        self.fd
    }

    pub(super) fn is_held(&self) -> bool {
        self.keyboard.is_some()
    }

    pub(super) fn holder(&mut self) -> Holder {
        let switching = self.switching();
        match (switching.mode, self.get(KDGETMODE)) {
            _ if switching.wait == YIELDS => Holder::Nobody,
            (VT_PROCESS, Ok(KD_GRAPHICS)) => Holder::Another,
            (VT_PROCESS, _) => Holder::Leaving,
            _ => Holder::Nobody,
        }
    }

    /// Enters graphics mode, and has the kernel ask this process before it switches away.
    pub(super) fn hold(&mut self) -> nix::Result<()> {
        self.set_switching_to_us(0)?;
        self.keyboard = Some(self.text_keyboard_mode());
        self.enter_graphics_mode()
    }

    /// Whether the VT is still marked with [`YIELDS`].
    pub(super) fn is_untaken(&mut self) -> bool {
        self.switching().wait == YIELDS
    }

    fn switching(&mut self) -> Switching {
        let mut switching = Switching::default();
        // SAFETY: VT_GETMODE writes a `struct vt_mode`.
        let _ = unsafe { self.ioctl(VT_GETMODE, &raw mut switching as usize) };
        switching
    }

    /// Has the kernel ask this process before it switches away. `wait` is 0 or [`YIELDS`].
    pub(super) fn set_switching_to_us(&mut self, wait: u8) -> nix::Result<()> {
        self.set_switching(&Switching {
            mode: VT_PROCESS,
            wait,
            release_signal: RELEASE_SIGNAL as i16,
            ..Switching::default()
        })
    }

    /// Treats the VT as held although another process set it up. `keyboard` is the mode to restore.
    pub(super) fn assume_held(&mut self, keyboard: usize) {
        self.keyboard = Some(keyboard);
    }

    /// The keyboard mode to give back to the text console: 8-bit if that is set now, else Unicode.
    /// Any other mode was left behind by a program, and is useless to a shell.
    pub(super) fn text_keyboard_mode(&mut self) -> usize {
        let is_8_bit = self.get(KDGKBMODE) == Ok(K_XLATE);
        if is_8_bit { K_XLATE } else { K_UNICODE }
    }

    pub(super) fn enter_graphics_mode(&mut self) -> nix::Result<()> {
        self.set(KDSETMODE, KD_GRAPHICS)
    }

    /// Whether the VT that we hold has been put back in text mode, as a getty does when it starts.
    pub(super) fn was_reset(&mut self) -> bool {
        self.is_held() && self.get(KDGETMODE) == Ok(KD_TEXT)
    }

    /// Switches the VT's keyboard off, or back to the mode that it had. Does nothing unless we hold
    /// the VT.
    pub(super) fn set_muted(&mut self, is_muted: bool) -> nix::Result<()> {
        let Some(keyboard) = self.keyboard else {
            return Ok(());
        };
        self.set(KDSKBMODE, if is_muted { K_OFF } else { keyboard })
    }

    pub(super) fn is_muted(&mut self) -> bool {
        self.get(KDGKBMODE) == Ok(K_OFF)
    }

    /// Whether the VT is our controlling terminal, with this process group in the foreground.
    pub(super) fn is_foreground_job(&mut self, job: libc::pid_t) -> bool {
        self.get(libc::TIOCGPGRP as usize) == Ok(job as usize)
    }

    pub(super) fn has_unread_input(&mut self) -> bool {
        self.get(libc::FIONREAD as usize)
            .is_ok_and(|bytes| bytes > 0)
    }

    pub(super) fn flush_input(&mut self) -> nix::Result<()> {
        self.set(libc::TCFLSH as usize, libc::TCIFLUSH as usize)
    }

    pub(super) fn attributes(&mut self) -> nix::Result<libc::termios> {
        // SAFETY: `termios` holds only integers, for which zero is valid.
        let mut attributes: libc::termios = unsafe { std::mem::zeroed() };
        // SAFETY: TCGETS writes the kernel's `struct termios`, which is the start of libc's.
        unsafe { self.ioctl(libc::TCGETS as usize, &raw mut attributes as usize) }?;
        Ok(attributes)
    }

    pub(super) fn set_attributes(&mut self, attributes: &libc::termios) -> nix::Result<()> {
        // SAFETY: TCSETS reads the kernel's `struct termios`, which is the start of libc's.
        unsafe {
            self.ioctl(
                libc::TCSETS as usize,
                std::ptr::from_ref(attributes) as usize,
            )
        }
    }

    pub(super) fn allow_switch(&mut self) {
        let _ = self.set(VT_RELDISP, 1);
    }

    pub(super) fn activate(&mut self, vt: u32) -> nix::Result<()> {
        self.set(VT_ACTIVATE, vt as usize)
    }

    /// Discards what was typed, and gives the VT back to its text console.
    pub(super) fn restore(&mut self) -> nix::Result<()> {
        let Some(keyboard) = self.keyboard else {
            return Ok(());
        };
        self.flush_input()?;
        self.set(KDSKBMODE, keyboard)?;
        self.set(KDSETMODE, KD_TEXT)?;
        // Answer a pending switch first, because `VT_SETMODE` would make the kernel forget it.
        self.allow_switch();
        self.set_switching(&Switching::default())
    }

    /// Restores the VT as the leader of a new session that has the VT as its controlling terminal.
    /// Once the leader of its old session has died, an unprivileged process has no other way to get
    /// the right.
    pub(super) fn restore_as_leader(&mut self) -> nix::Result<()> {
        // SAFETY: takes no pointer.
        let _ = unsafe { syscall::call(libc::SYS_setsid, []) };
        self.set(libc::TIOCSCTTY as usize, 0)?;
        let restored = self.restore();
        // Give the terminal up again. Otherwise our exit would hang up on whoever has opened the VT
        // since.
        let _ = self.set(libc::TIOCNOTTY as usize, 0);
        restored
    }

    fn set_switching(&mut self, switching: &Switching) -> nix::Result<()> {
        // SAFETY: VT_SETMODE reads a `struct vt_mode`.
        unsafe { self.ioctl(VT_SETMODE, std::ptr::from_ref(switching) as usize) }
    }

    fn set(&mut self, request: usize, value: usize) -> nix::Result<()> {
        // SAFETY: every request that this module passes here takes a plain number.
        unsafe { self.ioctl(request, value) }
    }

    fn get(&mut self, request: usize) -> nix::Result<usize> {
        let mut value: c_int = 0;
        // SAFETY: every request that this module passes here writes one int.
        unsafe { self.ioctl(request, &raw mut value as usize) }?;
        Ok(value as usize)
    }

    /// Makes an ioctl on the VT. If the VT was hung up, as happens whenever a login on it ends, it
    /// is opened again and the call is repeated.
    ///
    /// # Safety
    ///
    /// `argument` must be what `request` expects.
    unsafe fn ioctl(&mut self, request: usize, argument: usize) -> nix::Result<()> {
        // SAFETY: the caller vouches for the argument.
        let attempt =
            |fd| unsafe { syscall::call(libc::SYS_ioctl, [fd as usize, request, argument]) };
        match attempt(self.fd) {
            Err(Errno::EIO) => {
                let path = CStr::from_bytes_until_nul(&self.path).map_err(|_| Errno::EIO)?;
                let fd = syscall::open(path, libc::O_RDWR | libc::O_NOCTTY | libc::O_NONBLOCK)?;
                syscall::close(std::mem::replace(&mut self.fd, fd));
                attempt(fd)
            }
            other => other,
        }
        .map(drop)
    }
}
