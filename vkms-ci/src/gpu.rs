//! The display devices that a machine can have.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Error;

/// A display device, with its kernel driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Gpu {
    /// The kernel's virtual driver: 60 Hz vblank, cursor and overlay planes, frame CRCs.
    Vkms,
    /// virtio-gpu: screens that can be plugged in and resized, and a render node.
    Virtio,
    /// bochs-display: video memory, no vblank.
    Bochs,
    /// Cirrus VGA: RGB565 and RGB888, and updates of only what is reported as damage.
    Cirrus,
}

impl Gpu {
    const ALL: [Gpu; 4] = [Gpu::Vkms, Gpu::Virtio, Gpu::Bochs, Gpu::Cirrus];

    /// The name that the driver reports to DRM clients.
    pub fn driver(self) -> &'static str {
        match self {
            Gpu::Virtio => "virtio_gpu",
            Gpu::Bochs => "bochs-drm",
            Gpu::Vkms | Gpu::Cirrus => self.name(),
        }
    }

    /// The name on our command line, which is also the kernel module's and QEMU's device id.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Gpu::Vkms => "vkms",
            Gpu::Virtio => "virtio-gpu",
            Gpu::Bochs => "bochs",
            Gpu::Cirrus => "cirrus",
        }
    }

    /// The PCI slot and the PCI driver. Fixed slots keep /dev/dri/by-path the same on all machines.
    pub(crate) fn pci(self) -> Option<(u8, &'static str)> {
        match self {
            Gpu::Vkms => None,
            Gpu::Virtio => Some((0x10, "virtio-pci")),
            Gpu::Bochs => Some((0x11, "bochs-drm")),
            Gpu::Cirrus => Some((0x12, "cirrus")),
        }
    }
}

impl fmt::Display for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Gpu {
    type Err = Error;

    /// Takes `vkms`, `virtio-gpu`, `bochs`, `cirrus` or a driver's name, in any case.
    fn from_str(text: &str) -> Result<Gpu, Error> {
        let wanted = text.trim().to_ascii_lowercase();
        let found = Gpu::ALL
            .into_iter()
            .find(|gpu| wanted == gpu.name() || wanted == gpu.driver());
        found.ok_or_else(|| {
            let names = Gpu::ALL.map(Gpu::name).join(", ");
            Error(format!("there is no GPU {text:?}; choose from {names}"))
        })
    }
}
