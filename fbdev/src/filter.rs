//! The seccomp filter that hands the program's calls to us.
#![allow(unsafe_code)]

use std::io::IoSliceMut;
use std::os::fd::{FromRawFd, OwnedFd};

use anyhow::{Result, bail, ensure};
use nix::errno::Errno;
use nix::libc::{self, sock_filter, sock_fprog};
use nix::sys::uio::{RemoteIoVec, process_vm_readv};

use crate::abi::{ABIS, Abi, Syscall};
use crate::call::Listener;
use crate::console;

// Classic BPF, from linux/bpf_common.h.
const LOAD: u16 = 0x20;
const AND: u16 = 0x54;
const JUMP_IF_EQUAL: u16 = 0x15;
const RETURN: u16 = 0x06;
// Offsets in `struct seccomp_data`.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const SECOND_ARGUMENT: u32 = 24;
// From linux/seccomp.h.
const SET_MODE_FILTER: u32 = 1;
const ALLOW: u32 = 0x7fff_0000;
const NOTIFY: u32 = 0x7fc0_0000;
/// Leaves the CPU's speculation as it is. Before Linux 5.16 a filter would slow the program down.
const SPEC_ALLOW: u32 = 1 << 2;
const NEW_LISTENER: u32 = 1 << 3;
/// Since Linux 5.19: once we have read a call, a signal no longer makes it fail with `EINTR`.
const WAIT_KILLABLE: u32 = 1 << 5;

/// The letter of the framebuffer's ioctls, in its place in a request.
pub(crate) const FRAMEBUFFER_IOCTLS: u32 = (b'F' as u32) << 8;
pub(crate) const IOCTL_LETTER: u32 = 0xff00;

fn statement(code: u16, k: u32) -> sock_filter {
    sock_filter {
        code,
        jt: 0,
        jf: 0,
        k,
    }
}

/// Runs `body` if the accumulator holds `value`.
fn when(value: u32, body: &[sock_filter]) -> Vec<sock_filter> {
    let test = sock_filter {
        code: JUMP_IF_EQUAL,
        jt: 0,
        jf: body.len() as u8,
        k: value,
    };
    [&[test], body].concat()
}

fn program() -> Vec<sock_filter> {
    let (notify, allow) = ([statement(RETURN, NOTIFY)], statement(RETURN, ALLOW));
    let mut ioctl = vec![statement(LOAD, SECOND_ARGUMENT)];
    ioctl.extend(console::REQUESTS.iter().flat_map(|&it| when(it, &notify)));
    ioctl.push(statement(AND, IOCTL_LETTER));
    ioctl.extend(when(FRAMEBUFFER_IOCTLS, &notify).into_iter().chain([allow]));
    let for_abi = |abi: &Abi| {
        let mut body = vec![statement(LOAD, NUMBER)];
        for &(number, syscall) in abi.syscalls {
            body.extend(when(
                number,
                if syscall == Syscall::Ioctl {
                    &ioctl
                } else {
                    &notify
                },
            ));
        }
        body.push(allow);
        when(abi.arch, &body)
    };
    [statement(LOAD, ARCH)]
        .into_iter()
        .chain(ABIS.iter().flat_map(for_abi))
        .chain([allow])
        .collect()
}

fn set_filter(filter: &mut [sock_filter], flags: u32) -> nix::Result<OwnedFd> {
    let program = sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    // SAFETY: the kernel only reads `program` and the instructions that it points to.
    let fd = Errno::result(unsafe {
        libc::syscall(
            libc::SYS_seccomp,
            SET_MODE_FILTER,
            flags,
            &raw const program,
        )
    })?;
    // SAFETY: with `NEW_LISTENER`, the call has just opened this fd for us.
    Ok(unsafe { OwnedFd::from_raw_fd(fd as i32) })
}

fn can_read_other_processes() -> bool {
    let (source, mut copy) = ([0_u8], [0]);
    let remote = RemoteIoVec {
        base: source.as_ptr() as usize,
        len: 1,
    };
    process_vm_readv(
        nix::unistd::getpid(),
        &mut [IoSliceMut::new(&mut copy)],
        &[remote],
    )
    .is_ok()
}

/// Puts the filter on the calling thread, and so on every process that this thread starts.
pub(crate) fn install() -> Result<Listener> {
    const NEEDS: &str = "--fbdev needs Linux 5.9 or later, with CONFIG_SECCOMP_FILTER";
    ensure!(
        !ABIS.is_empty(),
        "--fbdev works only on x86, little-endian ARM and 64-bit RISC-V"
    );
    ensure!(
        can_read_other_processes(),
        "--fbdev needs process_vm_readv, from the kernel option CONFIG_CROSS_MEMORY_ATTACH"
    );
    let (mut filter, mut flags) = (program(), NEW_LISTENER | SPEC_ALLOW | WAIT_KILLABLE);
    let mut outcome = set_filter(&mut filter, flags);
    if matches!(outcome, Err(Errno::EINVAL)) {
        flags &= !WAIT_KILLABLE;
        outcome = set_filter(&mut filter, flags);
    }
    // Without CAP_SYS_ADMIN, a thread may have a filter only if setuid programs give it no rights.
    if matches!(outcome, Err(Errno::EACCES)) {
        outcome = nix::sys::prctl::set_no_new_privs().and_then(|()| set_filter(&mut filter, flags));
    }
    let listener = match outcome {
        Ok(fd) => Listener::new(fd),
        Err(Errno::EBUSY) => bail!(
            "--fbdev cannot run inside another --fbdev, or in a container that answers system calls itself"
        ),
        Err(Errno::EPERM) => bail!(
            "--fbdev needs the system call seccomp, which is forbidden here; in a unit, add SystemCallFilter=seccomp"
        ),
        Err(cause) => bail!("{NEEDS}: seccomp: {cause}"),
    };
    ensure!(
        listener.can_add_fds(),
        "{NEEDS}: this kernel lacks SECCOMP_IOCTL_NOTIF_ADDFD"
    );
    Ok(listener)
}
