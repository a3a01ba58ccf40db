//! Makes a VT the service's controlling terminal, which gives its program the right to set the VT's modes.
//!
//! `StandardInput=tty-fail` would do this, but it would also fail each instance that is named after an output.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::libc;

/// The kernel answers `EIO` while it is still closing a terminal that has been hung up.
const TRIES: u32 = 20;
const PAUSE: Duration = Duration::from_millis(50);

nix::ioctl_write_int_bad!(set_controlling_terminal, libc::TIOCSCTTY);

/// Opens the VT with a name such as `tty7`, and takes it. The calling process must lead its session.
pub(super) fn take(name: &str) -> Result<File> {
    let path = format!("/dev/{name}");
    let open = || {
        File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(&path)
    };
    let mut opened = open();
    for _ in 0..TRIES {
        if opened
            .as_ref()
            .is_err_and(|it| it.raw_os_error() == Some(libc::EIO))
        {
            std::thread::sleep(PAUSE);
            opened = open();
        }
    }
    let terminal = opened.with_context(|| format!("cannot open {path}"))?;
    // SAFETY: the request takes an integer, and touches no memory.
    unsafe { set_controlling_terminal(terminal.as_raw_fd(), 0) }
        .with_context(|| format!("{path} belongs to another session"))?;
    Ok(terminal)
}
