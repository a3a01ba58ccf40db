//! The console as the program sees it. Its ioctls succeed and change nothing, so the VT stays scanout's.
//! Each VT that the program opens is one pseudo-terminal, on which the keyboard's keys arrive.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, posix_openpt, ptsname_r, unlockpt};
use scanout::{KeyEvent, KeyState};

use crate::call::Call;

// From linux/kd.h and linux/vt.h.
const KDGKBTYPE: u32 = 0x4b33;
const KDSETMODE: u32 = 0x4b3a;
const KDGETMODE: u32 = 0x4b3b;
const KDGKBMODE: u32 = 0x4b44;
const KDSKBMODE: u32 = 0x4b45;
const KDSKBMUTE: u32 = 0x4b51;
const VT_OPENQRY: u32 = 0x5600;
const VT_GETMODE: u32 = 0x5601;
const VT_SETMODE: u32 = 0x5602;
const VT_GETSTATE: u32 = 0x5603;
const VT_RELDISP: u32 = 0x5605;
const VT_ACTIVATE: u32 = 0x5606;
const VT_WAITACTIVE: u32 = 0x5607;
const VT_DISALLOCATE: u32 = 0x5608;
const VT_LOCKSWITCH: u32 = 0x560b;
const VT_UNLOCKSWITCH: u32 = 0x560c;
const KB_101: u8 = 2;
const K_UNICODE: u32 = 3;

/// The ioctls that we answer, on whichever fd they are made.
pub(crate) const REQUESTS: [u32; 16] = [
    KDGKBTYPE,
    KDSETMODE,
    KDGETMODE,
    KDGKBMODE,
    KDSKBMODE,
    KDSKBMUTE,
    VT_OPENQRY,
    VT_GETMODE,
    VT_SETMODE,
    VT_GETSTATE,
    VT_RELDISP,
    VT_ACTIVATE,
    VT_WAITACTIVE,
    VT_DISALLOCATE,
    VT_LOCKSWITCH,
    VT_UNLOCKSWITCH,
];

/// What the Linux console sends for the keys that type no text, by their evdev codes.
const SEQUENCES: [(u32, &str); 15] = [
    (1, "\x1b"),
    (14, "\x7f"),
    (15, "\t"),
    (28, "\r"),
    (96, "\r"),
    (102, "\x1b[1~"),
    (103, "\x1b[A"),
    (104, "\x1b[5~"),
    (105, "\x1b[D"),
    (106, "\x1b[C"),
    (107, "\x1b[4~"),
    (108, "\x1b[B"),
    (109, "\x1b[6~"),
    (110, "\x1b[2~"),
    (111, "\x1b[3~"),
];

pub(crate) struct Console {
    master: PtyMaster,
    /// Held open, since the master reports a hang-up while nobody has this end.
    pub terminal: File,
    pub path: PathBuf,
    mode: u32,
    keyboard_mode: u32,
    /// `struct vt_mode`.
    switching: [u8; 8],
    active_vt: u16,
}

impl Console {
    pub(crate) fn new() -> io::Result<Self> {
        let master =
            posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK)?;
        unlockpt(&master)?;
        let path = PathBuf::from(ptsname_r(&master)?);
        let terminal = File::options()
            .read(true)
            .write(true)
            .custom_flags(OFlag::O_NOCTTY.bits())
            .open(&path)?;
        Ok(Self {
            master,
            terminal,
            path,
            mode: 0,
            keyboard_mode: K_UNICODE,
            switching: [0; 8],
            active_vt: 1,
        })
    }

    /// Readable when [`discard_output`](Self::discard_output) has work.
    pub(crate) fn output(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }

    pub(crate) fn discard_output(&mut self) {
        let _ = self.master.read(&mut [0; 4096]);
    }

    /// Types a key at the terminal. If nobody reads there, the kernel drops it.
    pub(crate) fn type_key(&mut self, key: &KeyEvent) {
        if key.state != KeyState::Released {
            let sequence = SEQUENCES.iter().find(|it| it.0 == key.code);
            let _ = self
                .master
                .write(sequence.map_or(&*key.text, |it| it.1).as_bytes());
        }
    }

    pub(crate) fn ioctl(&mut self, call: &Call) -> nix::Result<()> {
        let argument = call.arguments[2];
        match call.arguments[1] as u32 {
            KDGKBTYPE => call.write(argument, &[KB_101])?,
            KDGETMODE => call.write(argument, &self.mode.to_le_bytes())?,
            KDSETMODE if argument > 3 => return Err(Errno::EINVAL),
            KDSETMODE => self.mode = u32::from(argument == 1),
            KDGKBMODE => call.write(argument, &self.keyboard_mode.to_le_bytes())?,
            KDSKBMODE if argument > 4 => return Err(Errno::EINVAL),
            KDSKBMODE => self.keyboard_mode = argument as u32,
            VT_OPENQRY => call.write(argument, &2_u32.to_le_bytes())?,
            VT_GETMODE => call.write(argument, &self.switching)?,
            VT_SETMODE => self.switching = call.read(argument)?,
            // The active VT, an unused field, and the mask of the VTs that are open.
            VT_GETSTATE => call.write(argument, bytemuck::bytes_of(&[self.active_vt, 0, 0b11]))?,
            VT_ACTIVATE | VT_WAITACTIVE if !(1..64).contains(&argument) => {
                return Err(Errno::ENXIO);
            }
            VT_ACTIVATE => self.active_vt = argument as u16,
            _ => {}
        }
        Ok(())
    }
}
