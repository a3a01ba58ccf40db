//! Detects that code is running in a forked child of the process that made an object.
//!
//! A child inherits our open files and locks, but not the threads that would release the locks.
//! Whatever the child did to a card would happen to its parent's screen.
#![allow(unsafe_code)]

use std::sync::Once;
use std::sync::atomic::{AtomicU32, Ordering};

/// How many forks lie between this process and the ancestor that first called [`Process::current`].
static DEPTH: AtomicU32 = AtomicU32::new(0);

/// Identifies a process among its ancestors and descendants. Unlike a process id, it can be checked
/// without a system call.
#[derive(Clone, Copy)]
pub struct Process(u32);

impl Process {
    /// The calling process.
    pub fn current() -> Self {
        extern "C" fn in_child() {
            DEPTH.fetch_add(1, Ordering::Relaxed);
        }
        static WATCH: Once = Once::new();
        // SAFETY: the handler only changes an atomic, which is safe after a fork.
        WATCH.call_once(|| unsafe {
            nix::libc::pthread_atfork(None, None, Some(in_child));
        });
        Self(DEPTH.load(Ordering::Relaxed))
    }

    /// False in a forked child.
    #[inline]
    pub fn is_current(self) -> bool {
        self.0 == DEPTH.load(Ordering::Relaxed)
    }
}
