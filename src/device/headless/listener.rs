//! Tells a display what a test has done to the simulated card, as uevents and the session would.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, Weak};

use crate::input::TimedEvent;
use crate::sys::handover::{Giver, Taker, handover};
use crate::sys::queue::Queue;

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
    messages: Arc<Queue<Message>>,
    /// The receipts of the happenings that have been taken but not yet handled.
    in_hand: Vec<Giver<()>>,
}

/// The card's end of the connection.
pub(super) struct Wire(Weak<Queue<Message>>);

pub(super) fn pair() -> io::Result<(Wire, Listener)> {
    let (messages, in_hand) = (Arc::new(Queue::new()?), Vec::new());
    let wire = Wire(Arc::downgrade(&messages));
    Ok((wire, Listener { messages, in_hand }))
}

impl Wire {
    /// Taking the returned receipt blocks until the display has handled `happening`, or has closed.
    pub(super) fn send(&self, happening: &Happening) -> Taker<()> {
        let (receipt, wait) = handover();
        if let Some(messages) = self.0.upgrade() {
            messages.post([(happening.clone(), receipt)]);
        }
        wait
    }

    pub(super) fn is_open(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl Listener {
    pub(crate) fn take(&mut self) -> impl Iterator<Item = Happening> {
        let in_hand = &mut self.in_hand;
        self.messages
            .take()
            .into_iter()
            .flatten()
            .map(move |(happening, receipt)| {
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
        self.messages.as_fd()
    }
}
