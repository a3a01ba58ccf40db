//! The kernels that a machine can boot.

use std::{fmt, str::FromStr};

use crate::{Error, Gpu};

/// One of Debian's kernels. The kernel also decides whether the machine is a PC or an ARM board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Linux 6.12 on a PC.
    #[default]
    Linux6_12,
    /// Linux 6.1 on a PC, without the test driver.
    Linux6_1,
    /// The newest kernel in Debian 13's backports, on a PC, without cirrus and the test driver. Its
    /// vkms has a configurable [`VkmsLayout`](crate::VkmsLayout), YUV planes and real hotplug.
    Newest,
    /// Linux 6.12 on QEMU's vexpress-a9, a 32-bit ARM board whose only GPU is [`Gpu::Pl111`]. The
    /// machine needs an [`agent`](crate::Machine::agent). The guest sees the host's root, overlaid
    /// with an ARM busybox in /bin and an ARM C library in /lib.
    Armhf,
}

impl Kernel {
    const ALL: [Kernel; 4] = [
        Kernel::Linux6_12,
        Kernel::Linux6_1,
        Kernel::Newest,
        Kernel::Armhf,
    ];

    fn name(self) -> &'static str {
        match self {
            Kernel::Linux6_12 => "6.12",
            Kernel::Linux6_1 => "6.1",
            Kernel::Newest => "newest",
            Kernel::Armhf => "armhf",
        }
    }

    pub(crate) fn drives(self, gpu: Gpu) -> bool {
        match gpu {
            Gpu::Pl111 => self == Kernel::Armhf,
            Gpu::TestKms | Gpu::SecondTestKms => self == Kernel::Linux6_12,
            Gpu::Cirrus => matches!(self, Kernel::Linux6_12 | Kernel::Linux6_1),
            Gpu::Vkms | Gpu::Virtio | Gpu::Bochs => self != Kernel::Armhf,
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Kernel {
    type Err = Error;

    /// Takes `6.12`, `6.1`, `newest` or `armhf`, in any case.
    fn from_str(text: &str) -> Result<Kernel, Error> {
        let is_wanted = |kernel: &Kernel| kernel.name().eq_ignore_ascii_case(text.trim());
        let found = Kernel::ALL.into_iter().find(is_wanted);
        found.ok_or_else(|| Error::unknown("kernel", text, &Kernel::ALL.map(Kernel::name)))
    }
}
