//! Has the terminal's echo switched back on before the program exits with a display open.
//!
//! A shell keeps the terminal attributes that it finds when a job exits normally, and it may look
//! before the guardian has noticed that exit. After a fatal signal it restores its own.

use std::os::fd::RawFd;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use nix::sys::socket::{self, MsgFlags};

use super::message::Order;
use crate::sys::fork::Process;
use crate::sys::lock;

/// The sockets of the guardians that are discarding keys, and so have the echo off.
static DISCARDING: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());
static PROGRAM: OnceLock<Process> = OnceLock::new();

const LOOKS: u32 = 500;
const LOOK_INTERVAL: Duration = Duration::from_millis(2);

pub(super) fn set_discarding(socket: RawFd, is_discarding: bool) {
    let mut sockets = lock(&DISCARDING);
    sockets.retain(|&known| known != socket);
    if is_discarding {
        sockets.push(socket);
        PROGRAM.get_or_init(|| {
            // SAFETY: `end_discarding` takes no arguments and cannot panic.
            unsafe { nix::libc::atexit(end_discarding) };
            Process::current()
        });
    }
}

/// Muting ends the discarding. The service thread reads the guardian's report of that.
extern "C" fn end_discarding() {
    if !PROGRAM.get().is_some_and(|program| program.is_current()) {
        return;
    }
    for &socket in lock(&DISCARDING).iter() {
        let _ = socket::send(socket, &Order::Mute.encode(), MsgFlags::MSG_NOSIGNAL);
    }
    for _ in (0..LOOKS).take_while(|_| !lock(&DISCARDING).is_empty()) {
        std::thread::sleep(LOOK_INTERVAL);
    }
}
