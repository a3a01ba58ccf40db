//! Where a GPU's card is in the guest's sysfs.

use std::path::{Path, PathBuf};

use super::system::{names_in, write};
use crate::{
    Error, Gpu, Result,
    hardware::{CONFIGFS_CARD, CONFIGFS_DEVICE},
};

impl Gpu {
    /// Writes `text` to one of the test driver's control files in sysfs.
    pub(super) fn control(self, file: &str, text: &str) -> Result<()> {
        self.require_test_slot()?;
        write(self.folder().join(file), text)
    }

    pub(super) fn require_test_slot(self) -> Result<u32> {
        let slot = self.test_slot();
        slot.ok_or_else(|| Error(format!("only the test driver does that, not {self}")))
    }

    pub(super) fn is_in_configfs(self) -> bool {
        self == Gpu::Vkms && Path::new(CONFIGFS_CARD).exists()
    }

    /// The driver's folder in sysfs, and the name to write to its `bind` and `unbind` files. `None`
    /// for vkms and pl111, which are added and removed in other ways.
    pub(super) fn binding(self) -> Option<(PathBuf, String)> {
        if let Some(slot) = self.test_slot() {
            return Some((
                "/sys/bus/platform/drivers/testkms".into(),
                format!("testkms.{slot}"),
            ));
        }
        let (slot, driver) = self.pci()?;
        Some((
            Path::new("/sys/bus/pci/drivers").join(driver),
            pci_address(slot),
        ))
    }

    pub(super) fn card_number(self) -> Result<u32> {
        let nodes = names_in(self.folder().join("drm"));
        let number = nodes
            .iter()
            .find_map(|name| name.strip_prefix("card")?.parse().ok());
        number.ok_or_else(|| Error(format!("the guest has no {self} card, or it is unbound")))
    }

    fn folder(self) -> PathBuf {
        match (self.pci(), self.test_slot()) {
            (Some((slot, _)), _) => Path::new("/sys/bus/pci/devices").join(pci_address(slot)),
            (_, Some(slot)) => format!("/sys/devices/platform/testkms.{slot}").into(),
            _ if self == Gpu::Pl111 => "/sys/bus/amba/devices/10020000.clcd".into(),
            _ if self.is_in_configfs() => CONFIGFS_DEVICE.into(),
            _ => "/sys/devices/platform/vkms".into(),
        }
    }
}

fn pci_address(slot: u8) -> String {
    format!("0000:00:{slot:02x}.0")
}
