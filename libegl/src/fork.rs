//! Keeps a forked child away from its parent's displays.
//!
//! The child has their locks as they were at the fork, and none of the threads that would release
//! them. A process that forks with no display initialised leaves its child free to use EGL.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub(crate) const MESSAGE: &CStr =
    c"this process was forked from one with an initialised display, and cannot use EGL before exec";

static OPEN: AtomicUsize = AtomicUsize::new(0);
static IS_CHILD: AtomicBool = AtomicBool::new(false);

/// Children that are forked while one of these exists are shut out.
pub(crate) struct ForkGuard(());

impl ForkGuard {
    pub fn new() -> Self {
        extern "C" fn in_child() {
            IS_CHILD.store(OPEN.load(Ordering::SeqCst) > 0, Ordering::Relaxed);
        }
        static REGISTERED: Once = Once::new();
        REGISTERED.call_once(|| {
            // SAFETY: the handler touches only atomics, and the library is never unloaded.
            unsafe { nix::libc::pthread_atfork(None, None, Some(in_child)) };
        });
        OPEN.fetch_add(1, Ordering::SeqCst);
        Self(())
    }
}

impl Drop for ForkGuard {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, Ordering::SeqCst);
    }
}

pub(crate) fn is_child() -> bool {
    IS_CHILD.load(Ordering::Relaxed)
}

/// Says so on standard error, once. The logger has a lock, so this goes round it.
pub(crate) fn complain() {
    static SAID: AtomicBool = AtomicBool::new(false);
    if log::max_level() >= log::Level::Error && !SAID.swap(true, Ordering::Relaxed) {
        let line = [b"scanout: error: ", MESSAGE.to_bytes(), b"\n"].concat();
        // SAFETY: `line` has this length.
        unsafe { nix::libc::write(2, line.as_ptr().cast(), line.len()) };
    }
}
