//! Keeps a forked child away from its parent's displays.
//!
//! The child has the displays' locks as they were at the fork, and none of the threads that would
//! release them. A process that forks with no display initialised leaves its child free to use EGL.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};

use scanout::raw::Process;

pub(crate) const MESSAGE: &CStr =
    c"this process was forked from one with an initialised display, and cannot use EGL before exec";

/// How many [`ForkGuard`]s exist. A child inherits the count.
static GUARDS: AtomicUsize = AtomicUsize::new(0);
/// The process that made the guards. Each value is leaked, so that reading it takes no lock.
static OWNER: AtomicPtr<Process> = AtomicPtr::new(std::ptr::null_mut());

/// A child that is forked while a guard exists cannot use EGL.
pub(crate) struct ForkGuard(());

impl ForkGuard {
    pub fn new() -> Self {
        if !is_owner() {
            OWNER.store(Box::leak(Box::new(Process::current())), Ordering::SeqCst);
        }
        GUARDS.fetch_add(1, Ordering::SeqCst);
        Self(())
    }
}

impl Drop for ForkGuard {
    fn drop(&mut self) {
        GUARDS.fetch_sub(1, Ordering::SeqCst);
    }
}

#[inline]
fn is_owner() -> bool {
    // SAFETY: the pointer is null or a leaked box, which nothing changes.
    unsafe { OWNER.load(Ordering::Acquire).as_ref() }.is_some_and(|it| it.is_current())
}

/// Whether this process was forked from one that had a display initialised.
#[inline]
pub(crate) fn is_child() -> bool {
    GUARDS.load(Ordering::Acquire) > 0 && !is_owner()
}

/// Writes [`MESSAGE`] to standard error, once. It bypasses the logger, whose lock may have been held
/// at the fork.
pub(crate) fn complain() {
    static SAID: AtomicBool = AtomicBool::new(false);
    if log::max_level() >= log::Level::Error && !SAID.swap(true, Ordering::Relaxed) {
        let line = [b"scanout: error: ", MESSAGE.to_bytes(), b"\n"].concat();
        // SAFETY: `line` has this length.
        unsafe { nix::libc::write(2, line.as_ptr().cast(), line.len()) };
    }
}
