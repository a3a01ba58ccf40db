//! Switches the terminal's echo back on if the program exits with a display still open.
//!
//! When a job exits normally, a shell keeps the terminal attributes that it finds, and it may read
//! them before the guardian has noticed the exit. After a fatal signal the shell restores its own
//! attributes.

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

/// Orders each guardian to mute the keyboard, which also ends the discarding and restores the echo.
/// Then waits for up to a second, until the service threads have read the guardians' reports.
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
