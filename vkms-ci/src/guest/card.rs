//! A card in the guest: finding it, forcing its connectors, removing and adding it.

use std::path::{Path, PathBuf};

use super::{Guest, Screen, names_in, sh, write};
use crate::{Error, Gpu, Result, error::or_fail};

/// What a connector reports, whatever is plugged in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Force {
    /// Connected.
    On,
    /// Disconnected.
    Off,
    /// What the driver detects, as at boot.
    Detect,
}

/// One of the guest's GPUs, whether or not its driver is bound.
#[derive(Clone, Debug)]
pub struct Card {
    pub(super) guest: Guest,
    pub(super) gpu: Gpu,
}

impl Card {
    pub(super) fn new(guest: Guest, gpu: Gpu) -> Card {
        Card { guest, gpu }
    }

    /// The card's node, such as `/dev/dri/card1`. The number may change when it is bound again.
    #[track_caller]
    pub fn path(&self) -> PathBuf {
        format!("/dev/dri/card{}", or_fail(self.number())).into()
    }

    /// The names of its connectors in the order of its heads, without those for writeback.
    #[track_caller]
    pub fn connectors(&self) -> Vec<String> {
        let prefix = format!("card{}-", or_fail(self.number()));
        let mut names: Vec<_> = names_in("/sys/class/drm")
            .iter()
            .filter_map(|name| Some(name.strip_prefix(&prefix)?.to_owned()))
            .filter(|name| !name.starts_with("Writeback"))
            .collect();
        names.sort_by_key(String::len);
        names
    }

    /// Forces a connector's status and sends the card's `change` uevent, which has no `HOTPLUG=1`.
    #[track_caller]
    pub fn force_connector(&self, name: &str, force: Force) {
        let known = self.connectors();
        assert!(
            known.iter().any(|known| known == name),
            "{} has {known:?}, not {name:?}",
            self.gpu
        );
        let card = format!("/sys/class/drm/card{}", or_fail(self.number()));
        let status = match force {
            Force::On => "on",
            Force::Off => "off",
            Force::Detect => "detect",
        };
        or_fail(write(format!("{card}-{name}/status"), status));
        or_fail(write(format!("{card}/uevent"), "change"));
    }

    /// Removes the card, as if it were pulled out. vkms can be removed only while nothing has it
    /// open.
    #[track_caller]
    pub fn unbind(&self) {
        or_fail(match self.gpu.pci() {
            Some((slot, _)) => write(self.device().join("driver/unbind"), &pci_address(slot)),
            None => sh("modprobe -r vkms").map(drop),
        });
    }

    /// Adds the card, after [`unbind`](Card::unbind) or as a
    /// [`spare_gpu`](crate::Machine::spare_gpu).
    #[track_caller]
    pub fn bind(&self) {
        if !Path::new("/sys/module")
            .join(self.gpu.name().replace('-', "_"))
            .exists()
        {
            or_fail(sh(&format!("modprobe {}", self.gpu)));
        }
        if let Some((slot, driver)) = self.gpu.pci()
            && !self.device().join("driver").exists()
        {
            or_fail(write(
                format!("/sys/bus/pci/drivers/{driver}/bind"),
                &pci_address(slot),
            ));
        }
        or_fail(self.number());
    }

    /// What one of its heads shows. Only virtio-gpu has a head other than 0.
    #[track_caller]
    pub fn screen(&self, head: u32) -> Screen {
        assert!(
            head == 0 || self.gpu == Gpu::Virtio,
            "{} has no head {head}",
            self.gpu
        );
        Screen::new(self.clone(), head)
    }

    pub(super) fn number(&self) -> Result<u32> {
        let nodes = names_in(self.device().join("drm"));
        let number = nodes
            .iter()
            .find_map(|name| name.strip_prefix("card")?.parse().ok());
        number.ok_or_else(|| {
            Error(format!(
                "the guest has no {} card, or it is unbound",
                self.gpu
            ))
        })
    }

    fn device(&self) -> PathBuf {
        match self.gpu.pci() {
            Some((slot, _)) => Path::new("/sys/bus/pci/devices").join(pci_address(slot)),
            None => "/sys/devices/platform/vkms".into(),
        }
    }
}

fn pci_address(slot: u8) -> String {
    format!("0000:00:{slot:02x}.0")
}
