//! Tells a display what a test has done to the simulated card, as uevents and the session would.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Weak};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::input::TimedEvent;
use crate::sys::handover::{Giver, Taker, handover};

#[derive(Clone, Debug)]
pub(crate) enum Happening {
    Hotplug,
    Pause,
    Resume,
    /// The machine resumed from suspend.
    Woke,
    Input(TimedEvent),
}

/// A happening and its receipt. The sender waits until the display drops the receipt.
type Message = (Happening, Giver<()>);

/// The display's end of the connection. Its fd is readable when a happening is waiting.
pub(crate) struct Listener {
    bell: Arc<EventFd>,
    messages: Receiver<Message>,
    /// The receipts of the happenings that have been taken but not yet handled.
    in_hand: Vec<Giver<()>>,
}

/// The card's end of the connection.
pub(super) struct Wire {
    bell: Weak<EventFd>,
    messages: Sender<Message>,
}

pub(super) fn pair() -> io::Result<(Wire, Listener)> {
    let bell = Arc::new(EventFd::from_flags(
        EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK,
    )?);
    let (sender, messages) = channel();
    let wire = Wire {
        bell: Arc::downgrade(&bell),
        messages: sender,
    };
    Ok((
        wire,
        Listener {
            bell,
            messages,
            in_hand: Vec::new(),
        },
    ))
}

impl Wire {
    /// Taking the returned receipt blocks until the display has handled `happening`, or has closed.
    pub(super) fn send(&self, happening: &Happening) -> Taker<()> {
        let (receipt, wait) = handover();
        if self.messages.send((happening.clone(), receipt)).is_ok()
            && let Some(bell) = self.bell.upgrade()
        {
            let _ = bell.write(1);
        }
        wait
    }

    pub(super) fn is_open(&self) -> bool {
        self.bell.strong_count() > 0
    }
}

impl Listener {
    pub(crate) fn take(&mut self) -> impl Iterator<Item = Happening> {
        let _ = self.bell.read();
        let in_hand = &mut self.in_hand;
        self.messages.try_iter().map(move |(happening, receipt)| {
            in_hand.push(receipt);
            happening
        })
    }

    /// Drops the receipts of the happenings taken so far, which lets the test's calls return.
    pub(crate) fn handled(&mut self) {
        self.in_hand.clear();
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
