//! Tells a passing shortage of file descriptors from a lasting failure.
//!
//! libinput and xkbcommon do not say why they failed, so their callers ask here whether to try
//! again later.

use std::time::Duration;

use nix::sys::eventfd::{EfdFlags, EventFd};

/// How often to check whether a shortage of descriptors is over.
pub(crate) const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Whether the process could open a few more files now.
pub fn has_spare_descriptors() -> bool {
    let opened = [(); 8].map(|()| EventFd::from_flags(EfdFlags::EFD_CLOEXEC));
    opened.iter().all(Result::is_ok)
}
