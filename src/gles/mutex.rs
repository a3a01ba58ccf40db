//! Locking through poison.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex`. After a panic the worst that our state can be is a stale picture.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
