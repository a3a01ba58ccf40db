//! The messages between the service thread and the input thread.

use std::io;
use std::os::fd::{OwnedFd, RawFd};
use std::path::PathBuf;

use super::grab::Grab;
use super::source::Reading;
use crate::input::Modifiers;
use crate::sys::handover::Giver;
use crate::sys::queue::Queue;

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
