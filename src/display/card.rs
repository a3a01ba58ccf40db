//! The card that a display is using.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::device::{CardId, Device, Topology};

pub(super) struct Card {
    pub device: Box<dyn Device>,
    pub topology: Topology,
    pub id: CardId,
    /// Cleared for good when the driver refuses one.
    pub async_flips: bool,
    /// A call failed as if the card or master had gone, so the service thread should look.
    pub suspect: bool,
}

impl Card {
    pub(super) fn new(device: Box<dyn Device>, topology: Topology) -> Self {
        Self {
            async_flips: device.traits().async_flips,
            device,
            topology,
            id: CardId(unique()),
            suspect: false,
        }
    }

    /// Such as `/dev/dri/card0 (vkms)`.
    pub(super) fn name(&self) -> String {
        let traits = self.device.traits();
        format!("{} ({})", crate::text::path(&traits.path), traits.driver)
    }
}

/// A number that this process has not used before.
pub(super) fn unique() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
