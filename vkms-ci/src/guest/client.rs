//! How a process in the guest reaches the host.

use std::{fs, os::unix::net::UnixStream};

use crate::{
    Error, Result,
    error::{Context, or_fail},
    protocol::{Channel, GUEST_MARK, Reply, Request},
};

/// Where the agent listens.
pub(super) const SOCKET: &str = "/run/vkms-ci.socket";

/// Whether this process runs in a guest that vkms-ci booted.
pub fn in_guest() -> bool {
    has_mark(GUEST_MARK)
}

/// Whether `mark` is a word on the kernel's command line.
pub(super) fn has_mark(mark: &str) -> bool {
    fs::read_to_string("/proc/cmdline")
        .is_ok_and(|line| line.split_whitespace().any(|word| word == mark))
}

/// Sends a request to the host through the agent. Each request has its own connection, so that a
/// test that counts open descriptors sees none of vkms-ci's.
pub(crate) fn ask(request: &Request, bytes: &[u8]) -> Result<(Reply, Vec<u8>)> {
    let exchange =
        UnixStream::connect(SOCKET).and_then(|socket| Channel::new(socket).ask(request, bytes));
    match exchange.context("reach the vkms-ci agent")? {
        (Reply::Failed(cause), _) => Err(Error(cause)),
        answer => Ok(answer),
    }
}

#[track_caller]
pub(super) fn tell(request: &Request) {
    or_fail(ask(request, &[]));
}
