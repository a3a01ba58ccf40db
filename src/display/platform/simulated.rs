//! The platform of the headless device.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Notice, Platform};
use crate::device::Device;
use crate::headless::{Happening, Headless, HeadlessCard, Listener};
use crate::{Error, Result};

pub(in crate::display) struct Simulated {
    card: Headless,
    listener: Listener,
}

impl Simulated {
    pub(in crate::display) fn new(card: Headless) -> Result<Self> {
        let listener = card
            .listen()
            .map_err(|cause| Error::io("listen to the headless device", cause))?;
        Ok(Self { card, listener })
    }
}

impl Platform for Simulated {
    fn fds(&self) -> [Option<BorrowedFd<'_>>; 4] {
        [Some(self.listener.as_fd()), None, None, None]
    }

    fn take_notices(&mut self, notices: &mut Vec<Notice>) {
        notices.extend(self.listener.take().map(|happening| match happening {
            Happening::Hotplug => Notice::Hotplug,
            Happening::Pause => Notice::Pause,
            Happening::Resume => Notice::Resume,
            Happening::Woke => Notice::Disturbed,
            Happening::Input(event) => Notice::Injected(event),
        }));
    }

    fn notices_handled(&mut self) {
        self.listener.handled();
    }

    fn card_paths(&self) -> Vec<PathBuf> {
        self.card
            .is_inserted()
            .then(|| "headless".into())
            .into_iter()
            .collect()
    }

    fn open_card(&mut self, _: &Path) -> Result<Arc<dyn Device>> {
        if self.card.is_paused() {
            return Err(Error::Busy("the headless device is paused".into()));
        }
        Ok(Arc::new(HeadlessCard::open(&self.card).map_err(
            |cause| Error::io("open the headless device", cause),
        )?))
    }
}
