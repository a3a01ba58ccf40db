//! A card in the guest: finding it, forcing its connectors, removing and adding it.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    device::Device,
    screen::Screen,
    system::{names_in, sh, write},
};
use crate::{Gpu, Hardware, Limits, VkmsLayout, error::or_fail, hardware::CONFIGFS_CARD};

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
    device: Device,
    results: Arc<Path>,
}

impl Card {
    pub(super) fn new(gpu: Gpu, results: Arc<Path>) -> Card {
        Card {
            device: Device { gpu },
            results,
        }
    }

    /// The card's node, such as `/dev/dri/card1`. The number may change when it is bound again.
    #[track_caller]
    pub fn path(&self) -> PathBuf {
        format!("/dev/dri/card{}", or_fail(self.device.number())).into()
    }

    /// The names of its connectors in the order of its heads, without those for writeback.
    #[track_caller]
    pub fn connectors(&self) -> Vec<String> {
        let prefix = format!("card{}-", or_fail(self.device.number()));
        let mut names: Vec<_> = names_in("/sys/class/drm")
            .iter()
            .filter_map(|name| Some(name.strip_prefix(&prefix)?.to_owned()))
            .filter(|name| !name.starts_with("Writeback"))
            .collect();
        // Linux 6.1 gives no ids, but there a card has only one type of connector.
        names.sort_by_cached_key(|name| {
            let id = fs::read_to_string(format!("/sys/class/drm/{prefix}{name}/connector_id"));
            (
                id.ok().and_then(|id| id.trim().parse::<u32>().ok()),
                name.len(),
            )
        });
        names
    }

    /// Forces a connector's status and sends the card's `change` uevent, which has no `HOTPLUG=1`.
    #[track_caller]
    pub fn force_connector(&self, name: &str, force: Force) {
        let known = self.connectors();
        assert!(
            known.iter().any(|known| known == name),
            "{} has {known:?}, not {name:?}",
            self.device.gpu
        );
        let card = format!("/sys/class/drm/card{}", or_fail(self.device.number()));
        let status = match force {
            Force::On => "on",
            Force::Off => "off",
            Force::Detect => "detect",
        };
        or_fail(write(format!("{card}-{name}/status"), status));
        or_fail(write(format!("{card}/uevent"), "change"));
    }

    /// Removes the card, as if it were pulled out. Except on the newest kernel, vkms can be removed
    /// only while nothing has it open. The same goes for pl111.
    #[track_caller]
    pub fn unbind(&self) {
        or_fail(match self.device.binding() {
            Some((driver, name)) => write(driver.join("unbind"), &name),
            None if self.device.is_in_configfs() => write(format!("{CONFIGFS_CARD}/enabled"), "0"),
            None => sh(&format!("modprobe -r {}", self.device.gpu.module())).map(drop),
        });
    }

    /// Adds the card, after [`unbind`](Card::unbind) or as a
    /// [`spare_gpu`](crate::Machine::spare_gpu).
    #[track_caller]
    pub fn bind(&self) {
        let module = self.device.gpu.module();
        if !Path::new("/sys/module")
            .join(module.replace('-', "_"))
            .exists()
        {
            or_fail(sh(&format!("modprobe {module}")));
        }
        if self.device.is_in_configfs() {
            or_fail(write(format!("{CONFIGFS_CARD}/enabled"), "1"));
        } else if let Some((driver, name)) = self.device.binding()
            && !self.is_bound()
        {
            or_fail(write(driver.join("bind"), &name));
        }
        or_fail(self.device.number());
    }

    /// Whether the card is there.
    pub fn is_bound(&self) -> bool {
        self.device.number().is_ok()
    }

    /// Removes a card of the test driver, if it is there, and adds this one in its place. The
    /// numbers in connectors' names are free again only once nothing has the old card open.
    #[track_caller]
    pub fn replace(&self, hardware: &Hardware) {
        let script = or_fail(
            self.device
                .test_slot()
                .and_then(|slot| hardware.script(slot)),
        );
        self.rebuild(&script);
    }

    /// Likewise for vkms on the newest kernel.
    #[track_caller]
    pub fn replace_layout(&self, layout: &VkmsLayout) {
        assert!(
            self.device.is_in_configfs(),
            "only the newest kernel's vkms takes a layout"
        );
        self.rebuild(&or_fail(layout.script()));
    }

    /// Replaces all limits of a card of the test driver. It sends no uevent.
    #[track_caller]
    pub fn set_limits(&self, limits: &Limits) {
        or_fail(
            limits
                .settings()
                .and_then(|text| self.device.control("limits", &text)),
        );
    }

    /// Raises the test driver's hotplug interrupt. A uevent follows even if nothing has changed.
    #[track_caller]
    pub fn hotplug(&self) {
        or_fail(self.device.control("hotplug", "1"));
    }

    /// What one of its heads shows. Heads are connectors, in the order of
    /// [`connectors`](Card::connectors). Only virtio-gpu, the test driver and the newest kernel's
    /// vkms have a head other than 0.
    #[track_caller]
    pub fn screen(&self, head: u32) -> Screen {
        let several = self.device.gpu == Gpu::Virtio
            || self.device.gpu.test_slot().is_some()
            || self.device.is_in_configfs();
        assert!(
            head == 0 || several,
            "{} has no head {head}",
            self.device.gpu
        );
        Screen::new(self.device, head, self.results.clone())
    }

    #[track_caller]
    fn rebuild(&self, script: &str) {
        if self.is_bound() {
            self.unbind();
        }
        or_fail(sh(&format!("set -e\n{script}")));
        self.bind();
    }
}
