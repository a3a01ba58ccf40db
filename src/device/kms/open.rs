//! Enables the client capabilities on a card that has just been opened, and reads its traits.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use drm::{ClientCapability, Device as _, DriverCapability};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::nodes;
use super::probe::Objects;
use super::quirks::{Quirk, Quirks};
use crate::device::{Traits, errno};
use crate::error::text::{self, printable};
use crate::{Error, Kms, Result, Size, sys};

pub(super) struct Node<'a>(pub BorrowedFd<'a>);

impl AsFd for Node<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0
    }
}

impl drm::Device for Node<'_> {}

impl Node<'_> {
    pub(super) fn capability(&self, which: DriverCapability) -> u64 {
        self.get_driver_capability(which).unwrap_or(0)
    }

    /// Sets this file up as [`set_up`](Self::set_up) did the file that `traits` were read from.
    pub(super) fn set_up_like(&self, traits: &Traits) -> Result<()> {
        let capability = match traits.atomic {
            true => ClientCapability::Atomic,
            false => ClientCapability::UniversalPlanes,
        };
        (self.set_client_capability(capability, true))
            .and_then(|()| Ok(fcntl(self.0, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?))
            .map(drop)
            .map_err(|cause| Error::io(format!("set up {}", text::path(&traits.path)), cause))
    }

    /// Returns the card's traits and CRTCs, if it can drive a screen.
    pub(super) fn set_up(&self, path: &Path, kms: Kms) -> Result<(Traits, Vec<u32>)> {
        let name = text::path(path);
        let driver = self
            .get_driver()
            .map_err(|_| Error::NoDevice(format!("{name} is not a DRM device")))?;
        let driver = printable(&driver.name().to_string_lossy());
        let enable = |which: ClientCapability| self.set_client_capability(which, true).is_ok();
        let capable = self.capability(DriverCapability::DumbBuffer) != 0
            && enable(ClientCapability::UniversalPlanes);
        let objects = Objects::list(self.0).ok().filter(|_| capable);
        let objects = objects
            .ok_or_else(|| Error::NoDevice(format!("{name} ({driver}) cannot drive a screen")))?;
        let atomic = kms != Kms::Legacy && enable(ClientCapability::Atomic);
        if kms == Kms::Atomic && !atomic {
            return Err(Error::Unsupported(format!(
                "{name} ({driver}) has no atomic mode setting; set SCANOUT_KMS to auto or legacy"
            )));
        }
        fcntl(self.0, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))
            .map_err(|cause| Error::io(format!("set up {name}"), cause))?;

        let cursor_side = |which: DriverCapability| self.capability(which).clamp(1, 512) as u32;
        // This only queries the vblank count. A card without vblank gives EOPNOTSUPP, while a CRTC
        // that is merely off gives EINVAL.
        let relative = drm_ffi::drm_vblank_seq_type::_DRM_VBLANK_RELATIVE;
        let no_vblank = drm_ffi::wait_vblank(self.0, relative, 0, 0)
            .is_err_and(|e| errno(&e) == Errno::EOPNOTSUPP);
        let async_flips = match atomic {
            true => DriverCapability::AtomicASyncPageFlip,
            false => DriverCapability::ASyncPageFlip,
        };
        let firmware = Quirks::of(&driver).has(Quirk::Firmware);
        let bus = nodes::bus(path).unwrap_or_default();
        let traits = Traits {
            id: sys::unique(),
            path: path.into(),
            address: nodes::address(path),
            driver,
            atomic,
            is_lease: false,
            firmware,
            peripheral: matches!(bus.as_str(), "usb" | "spi" | "i2c"),
            can_vanish: firmware || bus == "usb",
            vblank: !no_vblank,
            async_flips: self.capability(async_flips) != 0,
            cursor_size: Size::new(
                cursor_side(DriverCapability::CursorWidth),
                cursor_side(DriverCapability::CursorHeight),
            ),
        };
        Ok((traits, objects.crtcs))
    }
}
