//! A queue between threads whose reader can wait in `poll`.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Mutex;

use nix::sys::eventfd::{EfdFlags, EventFd};

use super::lock;

/// A queue between two threads, with an fd that is readable when something has been posted.
pub(crate) struct Queue<T> {
    /// `None` once the queue is closed.
    items: Mutex<Option<Vec<T>>>,
    posted: EventFd,
}

impl<T> Queue<T> {
    pub(crate) fn new() -> nix::Result<Self> {
        Ok(Self {
            items: Mutex::new(Some(Vec::new())),
            posted: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        })
    }

    /// Appends the items and wakes the reader. If the queue is closed, the items are dropped.
    pub(crate) fn post(&self, new: impl IntoIterator<Item = T>) {
        let is_first = lock(&self.items).as_mut().is_some_and(|items| {
            let was_empty = items.is_empty();
            items.extend(new);
            was_empty && !items.is_empty()
        });
        if is_first {
            self.wake();
        }
    }

    /// Takes all the items that have been posted. `None` if the queue is closed.
    pub(crate) fn take(&self) -> Option<Vec<T>> {
        let _ = self.posted.read();
        lock(&self.items).as_mut().map(std::mem::take)
    }

    pub(crate) fn wake(&self) {
        let _ = self.posted.write(1);
    }

    pub(crate) fn close(&self) {
        *lock(&self.items) = None;
        self.wake();
    }

    pub(crate) fn is_closed(&self) -> bool {
        lock(&self.items).is_none()
    }
}

impl<T> AsFd for Queue<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.posted.as_fd()
    }
}
