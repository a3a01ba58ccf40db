//! Raw system calls for the guardian.
//!
//! The guardian is a fork of a program with other threads, so any lock may be held for good, and it
//! discards its heap. It therefore allocates nothing. It also avoids the C library's wrappers,
//! since a sanitizer or a preloaded library may have replaced them with code that allocates.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::os::fd::RawFd;
use std::ptr;

use nix::errno::Errno;
use nix::libc::{self, c_long};

/// # Safety
///
/// Any argument that call `number` treats as a pointer must be valid for what the call does.
pub(super) unsafe fn call<const N: usize>(number: c_long, given: [usize; N]) -> nix::Result<usize> {
    let arg = |index: usize| given.get(index).copied().unwrap_or(0);
    // SAFETY: the caller vouches for the arguments.
    let result = unsafe { libc::syscall(number, arg(0), arg(1), arg(2), arg(3), arg(4)) };
    Errno::result(result).map(|value| value as usize)
}

/// Forks with no exit signal, so that the program gets no SIGCHLD and its `wait` never sees the
/// child. No `pthread_atfork` handler runs. Returns the child's pid, or 0 in the child.
///
/// # Safety
///
/// The child must call nothing but this module, and end with [`exit`].
pub(super) unsafe fn fork_quietly() -> nix::Result<libc::pid_t> {
    // SAFETY: with no flags and no stack, clone is a plain fork.
    unsafe { call(libc::SYS_clone, []) }.map(|pid| pid as libc::pid_t)
}

pub(super) fn exit() -> ! {
    loop {
        // SAFETY: takes no pointer.
        let _ = unsafe { call(libc::SYS_exit_group, [0]) };
    }
}

pub(super) fn open(path: &CStr, flags: libc::c_int) -> nix::Result<RawFd> {
    let args = [
        libc::AT_FDCWD as usize,
        path.as_ptr() as usize,
        flags as usize,
    ];
    // SAFETY: `path` is a C string.
    unsafe { call(libc::SYS_openat, args) }.map(|fd| fd as RawFd)
}

pub(super) fn close(fd: RawFd) {
    // SAFETY: takes no pointer, and no owner of an fd is ever dropped in this process.
    let _ = unsafe { call(libc::SYS_close, [fd as usize]) };
}

pub(super) fn read(fd: RawFd, buffer: &mut [u8]) -> nix::Result<usize> {
    let args = [fd as usize, buffer.as_mut_ptr() as usize, buffer.len()];
    // SAFETY: the kernel writes at most `buffer.len()` bytes to `buffer`.
    unsafe { call(libc::SYS_read, args) }
}

/// Errors are ignored. A closed socket raises no SIGPIPE, since the guardian blocks every signal.
pub(super) fn write(fd: RawFd, bytes: &[u8]) {
    let args = [fd as usize, bytes.as_ptr() as usize, bytes.len()];
    // SAFETY: the kernel reads at most `bytes.len()` bytes of `bytes`.
    let _ = unsafe { call(libc::SYS_write, args) };
}

/// Waits until some of `fds` are readable, and returns which are. Negative fds are ignored.
pub(super) fn wait<const N: usize>(fds: [RawFd; N], timeout_ms: Option<u16>) -> [bool; N] {
    let mut polled = fds.map(|fd| libc::pollfd {
        fd,
        events: libc::POLLIN,
        revents: 0,
    });
    // This call's timespec is two longs, whatever the size of the C library's time_t.
    let mut timeout = timeout_ms.map(|ms| {
        let (seconds, ms) = (c_long::from(ms / 1000), c_long::from(ms % 1000));
        [seconds, ms * 1_000_000]
    });
    let timeout = timeout.as_mut().map_or(ptr::null_mut(), ptr::from_mut);
    let args = [polled.as_mut_ptr() as usize, N, timeout as usize];
    // SAFETY: `polled` has N entries, the timeout is null or live, and there is no signal mask.
    let _ = unsafe { call(libc::SYS_ppoll, args) };
    polled.map(|fd| fd.revents != 0)
}
