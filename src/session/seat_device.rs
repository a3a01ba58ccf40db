//! A device that a session has opened.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

/// A card or an input device, opened through the session.
pub(crate) struct SeatDevice(pub(super) Grant);

pub(super) enum Grant {
    Plain(OwnedFd),
    #[cfg(feature = "seat")]
    Managed(super::seat_link::ManagedDevice),
}

impl SeatDevice {
    /// Whether the connection that granted this device has ended, as when the seat manager was
    /// restarted. Such a card can never be DRM master again, so close it and open it anew.
    pub(crate) fn is_revoked(&self) -> bool {
        match &self.0 {
            Grant::Plain(_) => false,
            #[cfg(feature = "seat")]
            Grant::Managed(device) => device.is_revoked(),
        }
    }
}

impl AsFd for SeatDevice {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match &self.0 {
            Grant::Plain(fd) => fd.as_fd(),
            #[cfg(feature = "seat")]
            Grant::Managed(device) => device.as_fd(),
        }
    }
}
