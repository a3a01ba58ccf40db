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
    /// vkms-ci's test driver, with the connectors, planes and limits of a
    /// [`Hardware`](crate::Hardware).
    TestKms,
    /// Another card of the test driver.
    SecondTestKms,
    /// The ARM board's controller: contiguous memory, and an HDMI bridge up to 1024x768.
    Pl111,
}

impl Gpu {
    const ALL: [Gpu; 7] = [
        Gpu::Vkms,
        Gpu::Virtio,
        Gpu::Bochs,
        Gpu::Cirrus,
        Gpu::TestKms,
        Gpu::SecondTestKms,
        Gpu::Pl111,
    ];

    /// The name that the driver reports to DRM clients, unless
    /// [`Hardware::driver_name`](crate::Hardware::driver_name) sets another name.
    pub fn driver(self) -> &'static str {
        match self {
            Gpu::Virtio => "virtio_gpu",
            Gpu::Bochs => "bochs-drm",
            Gpu::SecondTestKms => Gpu::TestKms.name(),
            Gpu::Vkms | Gpu::Cirrus | Gpu::TestKms | Gpu::Pl111 => self.name(),
        }
    }

    /// The name on vkms-ci's command line, which is also QEMU's device id.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Gpu::Vkms => "vkms",
            Gpu::Virtio => "virtio-gpu",
            Gpu::Bochs => "bochs",
            Gpu::Cirrus => "cirrus",
            Gpu::TestKms => "testkms",
            Gpu::SecondTestKms => "second-testkms",
            Gpu::Pl111 => "pl111",
        }
    }

    /// The name of the driver's kernel module.
    pub(crate) fn module(self) -> &'static str {
        match self {
            Gpu::SecondTestKms => Gpu::TestKms.name(),
            Gpu::Pl111 => "pl111_drm",
            _ => self.name(),
        }
    }

    /// The number of the test driver's platform device, or `None` for another driver's GPU.
    pub(crate) fn test_slot(self) -> Option<u32> {
        match self {
            Gpu::TestKms => Some(0),
            Gpu::SecondTestKms => Some(1),
            _ => None,
        }
    }

    /// The PCI slot and the PCI driver. Fixed slots keep /dev/dri/by-path the same on all machines.
    pub(crate) fn pci(self) -> Option<(u8, &'static str)> {
        match self {
            Gpu::Vkms | Gpu::TestKms | Gpu::SecondTestKms | Gpu::Pl111 => None,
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

    /// Takes `vkms`, `virtio-gpu`, `bochs`, `cirrus`, `testkms`, `second-testkms`, `pl111` or a
    /// driver's name, in any case.
    fn from_str(text: &str) -> Result<Gpu, Error> {
        let wanted = text.trim().to_ascii_lowercase();
        let found = Gpu::ALL
            .into_iter()
            .find(|gpu| wanted == gpu.name() || wanted == gpu.driver());
        found.ok_or_else(|| Error::unknown("GPU", text, &Gpu::ALL.map(Gpu::name)))
    }
}
