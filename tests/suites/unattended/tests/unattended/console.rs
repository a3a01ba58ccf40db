//! The guest's text consoles, as a person at the keyboard meets them.
#![allow(unsafe_code)]

use std::fs::{self, File, OpenOptions};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use nix::libc;
use vkms_ci::{Guest, Screen, wait_until};

const KDGETMODE: libc::Ioctl = 0x4b3b;
const KDSETMODE: libc::Ioctl = 0x4b3a;
const KDSKBMODE: libc::Ioctl = 0x4b45;
const KDGKBMODE: libc::Ioctl = 0x4b44;
const VT_ACTIVATE: libc::Ioctl = 0x5606;
const KD_TEXT: i32 = 0;
const KD_GRAPHICS: i32 = 1;
const K_UNICODE: i32 = 3;
const K_OFF: i32 = 4;

/// The VT that programs run on. logind starts gettys on VTs 1 to 6, so those are avoided.
pub const OURS: Vt = Vt(8);
pub const OTHER: Vt = Vt(9);

pub fn open_without_blocking(path: &str) -> File {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    options.custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK);
    // A VT cannot be opened while its last user's close is under way.
    vkms_ci::wait_for(&format!("{path} to open"), || options.open(path).ok())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vt(pub u32);

impl Vt {
    pub fn in_front() -> Self {
        let name = fs::read_to_string("/sys/class/tty/tty0/active").unwrap();
        Self(name.trim().trim_start_matches("tty").parse().unwrap())
    }

    pub fn path(self) -> String {
        format!("/dev/tty{}", self.0)
    }

    pub fn open(self) -> File {
        open_without_blocking(&self.path())
    }

    fn get(self, request: libc::Ioctl) -> Option<i32> {
        let mut value = 0;
        // SAFETY: the requests passed here write one int.
        let status = unsafe { libc::ioctl(self.open().as_raw_fd(), request, &raw mut value) };
        (status == 0).then_some(value)
    }

    pub fn is_graphical(self) -> bool {
        self.get(KDGETMODE) == Some(KD_GRAPHICS)
    }

    pub fn is_muted(self) -> bool {
        self.get(KDGKBMODE) == Some(K_OFF)
    }

    pub fn has_unread_line(self) -> bool {
        self.get(libc::FIONREAD) > Some(0)
    }

    /// The characters on the VT, even while it is not in front.
    pub fn text(self) -> String {
        String::from_utf8_lossy(&fs::read(format!("/dev/vcs{}", self.0)).unwrap()).into()
    }

    /// Resets the VT, as systemd does before it starts a getty.
    pub fn reset(self) {
        let terminal = self.open();
        for (request, value) in [(KDSETMODE, KD_TEXT), (KDSKBMODE, K_UNICODE)] {
            // SAFETY: both requests take a plain number.
            let status = unsafe { libc::ioctl(terminal.as_raw_fd(), request, value) };
            assert_eq!(status, 0);
        }
    }

    /// Switches to this VT, as `chvt` does.
    pub fn activate(self) {
        // SAFETY: VT_ACTIVATE takes a plain number.
        let status = unsafe { libc::ioctl(self.open().as_raw_fd(), VT_ACTIVATE, self.0) };
        assert_eq!(status, 0);
        self.wait_until_in_front();
    }

    pub fn wait_until_in_front(self) {
        wait_until("the VT switch", || Self::in_front() == self);
    }

    pub fn write(self, text: &str) {
        self.open().write_all(text.as_bytes()).unwrap();
    }

    /// Checks that the console is on the screen, by painting it in two colours in turn.
    pub fn assert_visible(self, screen: &Screen) {
        for (code, colour) in [(42, [0, 170, 0]), (41, [170, 0, 0])] {
            self.write(&format!("\x1b[{code}m\x1b[2J\x1b[H"));
            screen.wait_until("the text console", |it| it.pixel(320, 240) == colour);
        }
    }

    /// Checks that the console shows text, and that the first keys it gets are those typed now.
    pub fn assert_usable(self, guest: &Guest, screen: &Screen) {
        wait_until("text mode", || !self.is_graphical() && !self.is_muted());
        self.assert_visible(screen);
        let mut terminal = self.open();
        guest.type_text("ls\n");
        let mut typed = String::new();
        wait_until("a line on the console", || {
            let _ = terminal.read_to_string(&mut typed);
            typed.ends_with('\n')
        });
        assert_eq!(typed, "ls\n");
    }
}
