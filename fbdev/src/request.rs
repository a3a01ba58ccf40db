//! The ioctls of a seccomp listener and their structs, from linux/seccomp.h.
#![allow(unsafe_code)]

use nix::libc;

#[repr(C)]
#[derive(Default)]
pub(crate) struct Notification {
    pub id: u64,
    pub pid: u32,
    pub flags: u32,
    pub number: u32,
    pub arch: u32,
    pub instruction: u64,
    pub arguments: [u64; 6],
}

#[repr(C)]
pub(crate) struct Response {
    pub id: u64,
    pub value: i64,
    pub error: i32,
    pub flags: u32,
}

#[repr(C)]
#[derive(Default)]
pub(crate) struct AddFd {
    pub id: u64,
    pub flags: u32,
    pub source: u32,
    pub number: u32,
    pub number_flags: u32,
}

pub(crate) const FLAG_CONTINUE: u32 = 1;
pub(crate) const SYNC_WAKE_UP: libc::c_int = 1;

nix::ioctl_readwrite!(receive, b'!', 0, Notification);
nix::ioctl_readwrite!(send, b'!', 1, Response);
nix::ioctl_write_ptr!(is_waiting, b'!', 2, u64);
nix::ioctl_write_ptr!(add_fd, b'!', 3, AddFd);
nix::ioctl_write_int_bad!(set_flags, nix::request_code_write!(b'!', 4, 8));
