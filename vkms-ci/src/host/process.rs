//! Child processes that cannot outlive the test that started them.

use std::{
    io,
    os::{
        fd::{BorrowedFd, RawFd},
        unix::process::CommandExt,
    },
    process::{Child, Command},
};

use nix::{
    errno::Errno,
    fcntl::{FcntlArg, FdFlag, fcntl},
    sys::{prctl, signal::Signal},
    unistd::{getpid, getppid},
};

/// A child that is killed on drop, and also when the thread that started it ends.
pub(super) struct Tied(pub Child);

impl Tied {
    /// Starts `command`, which inherits `sockets`.
    #[allow(unsafe_code)]
    pub fn spawn(command: &mut Command, sockets: &[RawFd]) -> io::Result<Tied> {
        let (parent, sockets) = (getpid(), sockets.to_vec());
        let prepare = move || {
            for &socket in &sockets {
                // SAFETY: the caller keeps the sockets open until the child is spawned.
                let socket = unsafe { BorrowedFd::borrow_raw(socket) };
                fcntl(socket, FcntlArg::F_SETFD(FdFlag::empty()))?;
            }
            prctl::set_pdeathsig(Signal::SIGKILL)?;
            if getppid() == parent {
                Ok(())
            } else {
                Err(Errno::ESRCH.into())
            }
        };
        // SAFETY: the closure makes only system calls, and neither allocates nor locks.
        unsafe { command.pre_exec(prepare) };
        command.spawn().map(Tied)
    }
}

impl Drop for Tied {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
