//! Throws away what is typed at a VT whose keyboard has to stay on.
//!
//! A program that reads no keyboard relies on the kernel for Ctrl+C and Ctrl+Alt+Fn. While the
//! program is the terminal's foreground job, no shell can read the other keys. But those keys would
//! be echoed on the hidden console, and the shell would read them after the program ends.

use nix::libc::{self, termios};

use crate::session::console::Console;

/// How often the guardian calls [`Discard::sweep`].
pub(super) const SWEEP_INTERVAL_MS: u16 = 100;

pub(super) struct Discard {
    original: termios,
    ours: termios,
    had_unread: bool,
}

impl Discard {
    /// Switches off echo, line editing, Ctrl+S and Ctrl+Z.
    pub(super) fn start(console: &mut Console) -> nix::Result<Self> {
        let original = console.attributes()?;
        let mut ours = original;
        ours.c_lflag &= !(libc::ECHO | libc::ECHONL | libc::ICANON);
        ours.c_iflag &= !libc::IXON;
        ours.c_cc[libc::VSUSP] = libc::_POSIX_VDISABLE;
        (ours.c_cc[libc::VMIN], ours.c_cc[libc::VTIME]) = (1, 0);
        console.set_attributes(&ours)?;
        Ok(Self {
            original,
            ours,
            had_unread: false,
        })
    }

    /// Discards input that has lain unread since the last call. A program that is waiting on its
    /// standard input has taken its keys by then.
    pub(super) fn sweep(&mut self, console: &mut Console) {
        if self.had_unread {
            let _ = console.flush_input();
        }
        self.had_unread = console.has_unread_input();
    }

    /// Discards pending input and restores the terminal's attributes. If someone else has changed
    /// the attributes meanwhile, as a shell does, they are left alone.
    pub(super) fn end(self, console: &mut Console) {
        let _ = console.flush_input();
        let flags = |it: &termios| (it.c_lflag, it.c_iflag, it.c_cc);
        if (console.attributes()).is_ok_and(|now| flags(&now) == flags(&self.ours)) {
            let _ = console.set_attributes(&self.original);
        }
    }
}
