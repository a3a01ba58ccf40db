//! What a survey leaves to the display that opens after it, so that no card is examined twice.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::device::Device;
use crate::device::kms::KmsCard;
use crate::sys::uevent::Uevents;

#[derive(Default)]
pub(crate) struct Surveyed {
    /// The cards whose screens the survey has detected. They stay open, without DRM master, because
    /// the last close of a card makes the kernel set the console's mode again.
    pub(super) cards: Vec<Arc<KmsCard>>,
    /// A uevent socket that was opened before the survey. A DRM uevent on the socket means that `cards`
    /// is out of date.
    pub(super) uevents: Option<Uevents>,
}

impl Surveyed {
    /// Closes the cards of which we are still DRM master. Before Linux 5.8 only root may drop it.
    pub(crate) fn close_masters(&mut self) {
        self.cards.retain(|card| !card.is_master());
    }

    /// Takes out the surveyed card at `path`.
    pub(super) fn take_card(&mut self, path: &Path) -> Option<Arc<KmsCard>> {
        let index = self.cards.iter().position(|card| card.is_at(path))?;
        Some(self.cards.remove(index))
    }
}

impl fmt::Debug for Surveyed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surveyed").finish_non_exhaustive()
    }
}
