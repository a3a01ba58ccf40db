//! Tells the process that made something from a child that inherited it.
//!
//! A child has our open files and locks, but not the threads that would release them. Whatever it
//! did to a card, it would do to its parent's screen.
#![allow(unsafe_code)]

use std::sync::Once;
use std::sync::atomic::{AtomicU32, Ordering};

/// How many forks lie between this process and the one that first asked.
static DEPTH: AtomicU32 = AtomicU32::new(0);

/// Cheaper to compare than a process id, which takes a system call.
#[derive(Clone, Copy)]
pub(crate) struct Process(u32);

impl Process {
    pub(crate) fn current() -> Self {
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

    #[inline]
    pub(crate) fn is_current(self) -> bool {
        self.0 == DEPTH.load(Ordering::Relaxed)
    }
}
