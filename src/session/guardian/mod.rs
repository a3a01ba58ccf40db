//! The guardian, a child process that holds the VT in direct mode. This file is the program's
//! handle on it.
//!
//! The kernel announces a VT switch with a signal, and nothing undoes graphics mode after SIGKILL.
//! The guardian takes that signal in the program's place, and outlives the program to restore the
//! console.
#![allow(unsafe_code)]

mod at_exit;
mod discard;
mod message;
mod process;
mod shed;

use std::ffi::CString;
use std::io;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};

use nix::errno::Errno;
use nix::libc;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::epoll::EpollFlags;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType};
use nix::sys::wait::{WaitPidFlag, waitpid};
use nix::unistd::{Pid, getpgrp, getpid, setpgid};

pub(super) use message::{GuardianReport, Order};

use super::backend::ConsoleKeys;
use super::{console, syscall};
use crate::sys::poller::Poller;

/// How long the program waits for the guardian, which may have been stopped.
const REPLY_TIMEOUT_MS: u16 = 5000;

/// A running guardian. Dropping this handle restores the console and reaps the process.
pub(super) struct Guardian {
    pid: Pid,
    socket: OwnedFd,
    poller: Poller,
}

impl Guardian {
    /// Forks the guardian. `path` names `terminal`, so that the guardian can open the VT again
    /// after a hang-up.
    pub(super) fn start(terminal: OwnedFd, path: &str, poller: &Poller) -> io::Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let (socket, far_end) =
            socket::socketpair(AddressFamily::Unix, SockType::SeqPacket, None, flags)?;
        let signals = SignalFd::with_flags(
            &SigSet::from(console::RELEASE_SIGNAL),
            SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK,
        )?;
        let (program, closes) = (own_pidfd(), watch_closes(path));
        let setup = process::ChildSetup {
            console: console::Console::new(terminal.as_raw_fd(), &CString::new(path)?),
            socket: far_end.as_raw_fd(),
            signals: signals.as_raw_fd(),
            program: program.as_ref().map_or(-1, AsRawFd::as_raw_fd),
            closes: closes.as_ref().map_or(-1, |it| it.as_fd().as_raw_fd()),
            job: getpgrp().as_raw(),
            command_line: shed::command_line(),
        };

        // The child keeps this mask for life, so none of the program's handlers runs in it.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
        // SAFETY: the child only makes system calls, and never returns from `run`.
        let forked = unsafe { syscall::fork_quietly() };
        if forked == Ok(0) {
            process::run(setup);
        }
        let _ = mask.thread_set_mask();

        let guardian = Self {
            pid: Pid::from_raw(forked?),
            socket,
            poller: poller.clone(),
        };
        // Its own process group keeps the guardian from signals to the program's group. It stays in
        // the program's session, since the right to set a VT's modes comes from having the VT as
        // the controlling terminal.
        let _ = setpgid(guardian.pid, guardian.pid);
        poller.add(&guardian.socket, EpollFlags::EPOLLIN)?;
        Ok(guardian)
    }

    /// Sends an order. A failure is ignored, since [`next_report`](Self::next_report) reports a
    /// guardian that has ended.
    pub(super) fn order(&self, order: Order) {
        let _ = socket::send(self.raw(), &order.encode(), MsgFlags::MSG_NOSIGNAL);
    }

    pub(super) fn next_report(&self) -> Option<GuardianReport> {
        let mut byte = [0];
        let report = match socket::recv(self.raw(), &mut byte, MsgFlags::empty()) {
            Err(Errno::EAGAIN | Errno::EINTR) => None,
            Ok(1) => GuardianReport::decode(byte[0]),
            _ => Some(GuardianReport::Gone),
        };
        if let Some(GuardianReport::Keys(keys)) = report {
            at_exit::set_discarding(self.raw(), keys == ConsoleKeys::Discarded);
        }
        report
    }

    /// Waits for a report, and returns whether one came before the timeout.
    pub(super) fn wait_for_report(&self) -> bool {
        let mut fds = [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)];
        loop {
            match poll(&mut fds, REPLY_TIMEOUT_MS) {
                Err(Errno::EINTR) => {}
                ready => return ready == Ok(1),
            }
        }
    }

    fn raw(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

impl Drop for Guardian {
    fn drop(&mut self) {
        self.poller.remove(&self.socket);
        let _ = socket::shutdown(self.raw(), socket::Shutdown::Write);
        while self.wait_for_report() {
            if self.next_report() == Some(GuardianReport::Gone) {
                while waitpid(self.pid, Some(WaitPidFlag::__WALL)) == Err(Errno::EINTR) {}
                break;
            }
        }
        at_exit::set_discarding(self.raw(), false);
    }
}

/// Watches for closes of the VT. The kernel announces no change in a VT's modes, but a process that
/// changes them usually closes the VT soon after.
fn watch_closes(path: &str) -> Option<Inotify> {
    let inotify = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK).ok()?;
    inotify.add_watch(path, AddWatchFlags::IN_CLOSE).ok()?;
    Some(inotify)
}

/// A pidfd for this process. It tells the guardian of the program's death even if a child that the
/// program forked keeps our socket open.
fn own_pidfd() -> Option<OwnedFd> {
    // SAFETY: pidfd_open takes no pointer.
    let fd = unsafe { libc::syscall(libc::SYS_pidfd_open, getpid().as_raw(), 0) };
    // SAFETY: on success it returns a new fd that nothing else owns.
    (fd >= 0).then(|| unsafe { OwnedFd::from_raw_fd(fd as RawFd) })
}
