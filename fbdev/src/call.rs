//! One system call of the program, which waits for our answer, and access to the program's memory.
#![allow(unsafe_code)]

use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::PathBuf;
use std::sync::{Arc, Once};

use bytemuck::Pod;
use nix::errno::Errno;
use nix::libc;
use nix::sys::uio::{RemoteIoVec, process_vm_readv, process_vm_writev};
use nix::unistd::Pid;

use crate::abi::{ABIS, Abi, Syscall};
use crate::request::{self, AddFd, FLAG_CONTINUE, Notification, Response, SYNC_WAKE_UP};

/// No page is smaller than this.
const PAGE: u64 = 4096;

/// The fd on which the filter's calls arrive.
#[derive(Clone)]
pub(crate) struct Listener(Arc<OwnedFd>);

impl Listener {
    pub(crate) fn new(fd: OwnedFd) -> Self {
        // Since Linux 6.6 this keeps the caller and us on one CPU, which makes a call several times as quick.
        // SAFETY: the request takes an integer.
        let _ = unsafe { request::set_flags(fd.as_raw_fd(), SYNC_WAKE_UP) };
        Self(Arc::new(fd))
    }

    /// A kernel that knows the request complains only of its arguments.
    pub(crate) fn can_add_fds(&self) -> bool {
        let nobody = AddFd {
            source: self.0.as_raw_fd() as u32,
            ..AddFd::default()
        };
        // SAFETY: the kernel only reads the struct, which has the kernel's layout.
        unsafe { request::add_fd(self.0.as_raw_fd(), &nobody) != Err(Errno::EINVAL) }
    }

    /// Waits for a call. `None` if its caller was interrupted before we read it.
    pub(crate) fn receive(&self) -> Option<Call> {
        let mut it = Notification::default();
        // SAFETY: the kernel writes one struct, which has the kernel's layout.
        unsafe { request::receive(self.0.as_raw_fd(), &mut it) }.ok()?;
        let abi = ABIS.iter().find(|abi| abi.arch == it.arch)?;
        let syscall = abi.syscalls.iter().find(|known| known.0 == it.number)?.1;
        let arguments = it.arguments.map(|it| it & u64::MAX >> (64 - 8 * abi.word));
        Some(Call {
            listener: self.clone(),
            id: it.id,
            thread: Pid::from_raw(it.pid as i32),
            abi,
            syscall,
            arguments,
        })
    }
}

pub(crate) struct Call {
    listener: Listener,
    id: u64,
    thread: Pid,
    pub abi: &'static Abi,
    pub syscall: Syscall,
    pub arguments: [u64; 6],
}

impl Call {
    fn respond(self, value: i64, error: i32, flags: u32) {
        let mut response = Response {
            id: self.id,
            value,
            error,
            flags,
        };
        // SAFETY: the struct has the kernel's layout. The call fails only if the caller has gone.
        let _ = unsafe { request::send(self.listener.0.as_raw_fd(), &mut response) };
    }

    /// Has the kernel carry the call out as usual.
    pub(crate) fn pass_on(self) {
        self.respond(0, 0, FLAG_CONTINUE);
    }

    /// Ends the call with 0, or with an error.
    pub(crate) fn answer(self, outcome: nix::Result<()>) {
        self.respond(0, outcome.err().map_or(0, |it| -(it as i32)), 0);
    }

    /// Ends the call with a new fd of the program's for `file`.
    pub(crate) fn answer_with_file(self, file: &impl AsRawFd, closes_on_exec: bool) {
        let number_flags = if closes_on_exec {
            libc::O_CLOEXEC as u32
        } else {
            0
        };
        let add = AddFd {
            id: self.id,
            source: file.as_raw_fd() as u32,
            number_flags,
            ..AddFd::default()
        };
        // SAFETY: the kernel only reads the struct, which has the kernel's layout.
        match unsafe { request::add_fd(self.listener.0.as_raw_fd(), &add) } {
            Ok(number) => self.respond(number.into(), 0, 0),
            Err(cause) => self.answer(Err(cause)),
        }
    }

    /// The link in /proc to the caller's fd, or for `AT_FDCWD` to its working directory.
    pub(crate) fn link_to(&self, fd: u64) -> PathBuf {
        match fd as i32 {
            libc::AT_FDCWD => format!("/proc/{}/cwd", self.thread).into(),
            fd => format!("/proc/{}/fd/{fd}", self.thread).into(),
        }
    }

    pub(crate) fn read_into(&self, address: u64, bytes: &mut [u8]) -> nix::Result<()> {
        let remote = RemoteIoVec {
            base: address.try_into().map_err(|_| Errno::EFAULT)?,
            len: bytes.len(),
        };
        match process_vm_readv(self.thread, &mut [IoSliceMut::new(bytes)], &[remote]) {
            Ok(length) if length == remote.len => return Ok(()),
            Err(Errno::EPERM) => {
                static SAID: Once = Once::new();
                SAID.call_once(|| log::warn!("pid {} gets no /dev/fb0 from us, since we may not read its memory; it is setuid or not dumpable, or kernel.yama.ptrace_scope is above 1", self.thread));
            }
            _ => {}
        }
        Err(Errno::EFAULT)
    }

    pub(crate) fn read<T: Pod>(&self, address: u64) -> nix::Result<T> {
        let mut value = T::zeroed();
        self.read_into(address, bytemuck::bytes_of_mut(&mut value))
            .map(|()| value)
    }

    /// Reads a C string into `buffer`. `None` if it cannot be read, or is longer than the buffer.
    pub(crate) fn read_text<'a>(&self, address: u64, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        // The string may end just before memory that is not mapped.
        let on_first_page = buffer.len().min((PAGE - address % PAGE) as usize);
        let (first, rest) = buffer.split_at_mut(on_first_page);
        self.read_into(address, first).ok()?;
        if !first.contains(&0) {
            self.read_into(address.checked_add(on_first_page as u64)?, rest)
                .ok()?;
        }
        Some(
            std::ffi::CStr::from_bytes_until_nul(buffer)
                .ok()?
                .to_bytes(),
        )
    }

    pub(crate) fn write(&self, address: u64, bytes: &[u8]) -> nix::Result<()> {
        // A caller that has been interrupted may be using the memory for something else by now.
        // SAFETY: the kernel only reads the id.
        unsafe { request::is_waiting(self.listener.0.as_raw_fd(), &self.id) }?;
        let remote = RemoteIoVec {
            base: address.try_into().map_err(|_| Errno::EFAULT)?,
            len: bytes.len(),
        };
        match process_vm_writev(self.thread, &[IoSlice::new(bytes)], &[remote]) {
            Ok(length) if length == bytes.len() => Ok(()),
            _ => Err(Errno::EFAULT),
        }
    }
}
