//! Hands one value from one thread to another that waits for it.
//!
//! A channel would do, but waiting on one gives a C program's main thread a Rust thread handle,
//! which Valgrind reports as leaked.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::lock;

struct Slot<T> {
    /// `None` until the giver is dropped. Then it holds the value, or `Some(None)` if none was
    /// given.
    left: Mutex<Option<Option<T>>>,
    filled: Condvar,
}

pub(crate) struct Giver<T> {
    slot: Arc<Slot<T>>,
    value: Option<T>,
}

pub(crate) struct Taker<T>(Arc<Slot<T>>);

pub(crate) fn handover<T>() -> (Giver<T>, Taker<T>) {
    let slot = Arc::new(Slot {
        left: Mutex::new(None),
        filled: Condvar::new(),
    });
    let taker = Taker(Arc::clone(&slot));
    (Giver { slot, value: None }, taker)
}

impl<T> Giver<T> {
    pub(crate) fn give(mut self, value: T) {
        self.value = Some(value);
    }
}

impl<T> Drop for Giver<T> {
    fn drop(&mut self) {
        *lock(&self.slot.left) = Some(self.value.take());
        self.slot.filled.notify_one();
    }
}

impl<T> Taker<T> {
    /// Waits until the giver has given its value or has been dropped. `None` if it gave nothing.
    pub(crate) fn take(self) -> Option<T> {
        let left = lock(&self.0.left);
        let filled = self.0.filled.wait_while(left, |left| left.is_none());
        filled
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .flatten()
    }
}
