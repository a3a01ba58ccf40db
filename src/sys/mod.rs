//! Thin layers over the operating system.

pub(crate) mod clock;
pub(crate) mod descriptor;
pub(crate) mod dma_buf;
pub(crate) mod file;
pub(crate) mod fork;
pub(crate) mod handover;
pub(crate) mod memory;
pub(crate) mod poller;
pub(crate) mod process;
pub(crate) mod queue;
pub(crate) mod rights;
pub(crate) mod sigbus;
pub(crate) mod sort;
pub(crate) mod spare;
pub(crate) mod thread;
pub(crate) mod uevent;
pub(crate) mod workers;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A number above 0 that this process has not used before.
pub(crate) fn unique() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Locks a mutex whether or not a thread has panicked with it.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
