//! A card in the guest, with the calls that force its connectors and that remove and add the card.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    screen::Screen,
    system::{names_in, sh, write},
};
use crate::{Error, Gpu, Hardware, Limits, VkmsLayout, error::or_fail, hardware::CONFIGFS_CARD};

/// The status that a connector reports, regardless of what is plugged in.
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
    pub(super) gpu: Gpu,
    pub(super) results: Arc<Path>,
}

impl Card {
    /// The card's device node, such as `/dev/dri/card1`. The number may change when the card is
    /// bound again.
    #[track_caller]
    pub fn path(&self) -> PathBuf {
        format!("/dev/dri/card{}", or_fail(self.gpu.card_number())).into()
    }

    /// The names of the card's connectors in the order of their heads, without writeback
    /// connectors.
    #[track_caller]
    pub fn connectors(&self) -> Vec<String> {
        let prefix = format!("card{}-", or_fail(self.gpu.card_number()));
        let mut names: Vec<_> = names_in("/sys/class/drm")
            .iter()
            .filter_map(|name| Some(name.strip_prefix(&prefix)?.to_owned()))
            .filter(|name| !name.starts_with("Writeback"))
            .collect();
        // Linux 6.1 has no `connector_id`. Its cards have only one type of connector, so the names
        // give the order.
        names.sort_by_cached_key(|name| {
            let id = fs::read_to_string(format!("/sys/class/drm/{prefix}{name}/connector_id"));
            (
                id.ok().and_then(|id| id.trim().parse::<u32>().ok()),
                name.len(),
            )
        });
        names
    }

    /// Has the driver probe the connector of `head`, and returns whether a screen is plugged in. This
    /// ends any [`force_connector`](Card::force_connector).
    #[track_caller]
    pub fn probe(&self, head: u32) -> bool {
        let names = self.connectors();
        let Some(name) = names.get(head as usize) else {
            panic!("{} has no head {head}", self.gpu);
        };
        let status = format!(
            "/sys/class/drm/card{}-{name}/status",
            or_fail(self.gpu.card_number())
        );
        or_fail(write(&status, "detect"));
        fs::read_to_string(status).is_ok_and(|it| it.trim() == "connected")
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
        let card = format!("/sys/class/drm/card{}", or_fail(self.gpu.card_number()));
        let status = match force {
            Force::On => "on",
            Force::Off => "off",
            Force::Detect => "detect",
        };
        or_fail(write(format!("{card}-{name}/status"), status));
        or_fail(write(format!("{card}/uevent"), "change"));
    }

    /// Removes the card, as if it were pulled out. pl111 can be removed only while no process has
    /// the card open, and so can vkms on any kernel but the newest.
    #[track_caller]
    pub fn unbind(&self) {
        or_fail(match self.gpu.binding() {
            Some((driver, name)) => write(driver.join("unbind"), &name),
            None if self.gpu.is_in_configfs() => write(format!("{CONFIGFS_CARD}/enabled"), "0"),
            None => sh(&format!("modprobe -r {}", self.gpu.module())).map(drop).map_err(|cause| {
                Error(format!(
                    "{} cannot be removed while it is open; virtio-gpu, bochs, cirrus and testkms can: {cause}",
                    self.gpu
                ))
            }),
        });
    }

    /// Adds the card, after [`unbind`](Card::unbind) or as a
    /// [`spare_gpu`](crate::Machine::spare_gpu).
    #[track_caller]
    pub fn bind(&self) {
        let module = self.gpu.module();
        if !Path::new("/sys/module")
            .join(module.replace('-', "_"))
            .exists()
        {
            or_fail(sh(&format!("modprobe {module}")));
        }
        if self.gpu.is_in_configfs() {
            or_fail(write(format!("{CONFIGFS_CARD}/enabled"), "1"));
        } else if let Some((driver, name)) = self.gpu.binding()
            && !self.is_bound()
        {
            or_fail(write(driver.join("bind"), &name));
        }
        or_fail(self.gpu.card_number());
    }

    /// Whether the card exists, which is while its driver is bound.
    pub fn is_bound(&self) -> bool {
        self.gpu.card_number().is_ok()
    }

    /// Replaces a card of the test driver with a card that has `hardware`. The card need not be
    /// bound. The new connectors reuse the numbers in the old connectors' names only if no process
    /// still has the old card open.
    #[track_caller]
    pub fn replace(&self, hardware: &Hardware) {
        let script = or_fail(
            self.gpu
                .require_test_slot()
                .and_then(|slot| hardware.script(slot)),
        );
        self.rebuild(&script);
    }

    /// Replaces the vkms card with a card that has `layout`. The kernel must be the newest.
    #[track_caller]
    pub fn replace_layout(&self, layout: &VkmsLayout) {
        assert!(
            self.gpu.is_in_configfs(),
            "only the newest kernel's vkms takes a layout"
        );
        self.rebuild(&or_fail(layout.script()));
    }

    /// Replaces all limits of a card of the test driver, without a uevent.
    #[track_caller]
    pub fn set_limits(&self, limits: &Limits) {
        or_fail(
            limits
                .settings()
                .and_then(|text| self.gpu.control("limits", &text)),
        );
    }

    /// Raises the test driver's hotplug interrupt. A uevent follows even if nothing has changed.
    #[track_caller]
    pub fn hotplug(&self) {
        or_fail(self.gpu.control("hotplug", "1"));
    }

    /// The screen on one of the card's heads. A head is an index into
    /// [`connectors`](Card::connectors). Only virtio-gpu, the test driver and the newest kernel's
    /// vkms have a head other than 0.
    #[track_caller]
    pub fn screen(&self, head: u32) -> Screen {
        let several =
            self.gpu == Gpu::Virtio || self.gpu.test_slot().is_some() || self.gpu.is_in_configfs();
        assert!(head == 0 || several, "{} has no head {head}", self.gpu);
        Screen {
            gpu: self.gpu,
            head,
            results: self.results.clone(),
        }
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
