//! How a display hears of what a test does to the simulated card.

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
    Woke,
    Input(TimedEvent),
}

/// A happening, with a receipt that its sender waits on until the display drops it.
type Message = (Happening, Giver<()>);

/// The display's end.
pub(crate) struct Listener {
    bell: Arc<EventFd>,
    messages: Receiver<Message>,
    in_hand: Vec<Giver<()>>,
}

/// The card's end.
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
    /// The receipt can be taken once the display has dealt with `happening`, or has closed.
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

    /// Lets the calls that caused what was taken return.
    pub(crate) fn handled(&mut self) {
        self.in_hand.clear();
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
