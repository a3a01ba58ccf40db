//! The messages between the service thread and the input thread.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};
use std::path::PathBuf;
use std::sync::Mutex;

use nix::sys::eventfd::{EfdFlags, EventFd};

use super::grab::Grab;
use super::source::Reading;
use crate::input::Modifiers;
use crate::sys::handover::Giver;
use crate::sys::lock;

/// From the service thread to the input thread.
pub(super) enum Order {
    Resume,
    Suspend,
    ShowLocks(Modifiers),
    Grab(Grab),
    /// Lift our grab and type Ctrl+Alt+Fn for this VT, so that the kernel switches to it.
    TypeVtSwitch(u32),
    /// Answer with [`Message::Confirmed`] once the orders before this one are carried out.
    Confirm,
}

/// From the input thread to the service thread.
pub(super) enum Message {
    Reading(Reading),
    /// Open a device through the seat manager, which only the service thread can reach. The answer
    /// is a duplicate of the fd, and the number of the original.
    Open(PathBuf, Giver<io::Result<(OwnedFd, RawFd)>>),
    /// Give the device with this original fd back to the seat manager.
    Close(RawFd),
    Confirmed,
}

pub(super) struct Link {
    pub(super) orders: Queue<Order>,
    pub(super) messages: Queue<Message>,
    /// Whether devices must be opened with [`Message::Open`] instead of as plain files.
    pub(super) has_seat_manager: bool,
}

/// A queue between two threads, with an fd that is readable when something has been posted.
pub(super) struct Queue<T> {
    /// `None` once the queue is closed.
    items: Mutex<Option<Vec<T>>>,
    posted: EventFd,
}

impl<T> Queue<T> {
    pub(super) fn new() -> nix::Result<Self> {
        Ok(Self {
            items: Mutex::new(Some(Vec::new())),
            posted: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        })
    }

    /// Appends the items and wakes the reader. If the queue is closed, the items are dropped.
    pub(super) fn post(&self, new: impl IntoIterator<Item = T>) {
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
    pub(super) fn take(&self) -> Option<Vec<T>> {
        let _ = self.posted.read();
        lock(&self.items).as_mut().map(std::mem::take)
    }

    pub(super) fn wake(&self) {
        let _ = self.posted.write(1);
    }

    pub(super) fn close(&self) {
        *lock(&self.items) = None;
        self.wake();
    }

    pub(super) fn is_closed(&self) -> bool {
        lock(&self.items).is_none()
    }
}

impl<T> AsFd for Queue<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.posted.as_fd()
    }
}
