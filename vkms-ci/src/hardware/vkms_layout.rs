//! A vkms card that is configured through configfs.

use crate::{Error, Result};

pub(crate) const CONFIGFS_CARD: &str = "/sys/kernel/config/vkms/vkms-ci";
pub(crate) const CONFIGFS_DEVICE: &str = "/sys/devices/faux/vkms-ci";

/// The kernel's masks of KMS objects have 32 bits, and vkms leaves the last bit unused.
const MOST_OBJECTS: u64 = 31;

/// The planes, CRTCs and connectors of vkms on [`Kernel::Newest`](crate::Kernel::Newest).
///
/// Every plane takes RGB and YUV and can rotate, but no plane scales. vkms reads all colour planes
/// of a YUV framebuffer from the first colour plane's buffer.
#[derive(Clone, Debug)]
#[must_use]
pub struct VkmsLayout {
    crtcs: u32,
    connectors: u32,
    overlays: u32,
    cursor: bool,
}

impl Default for VkmsLayout {
    fn default() -> VkmsLayout {
        VkmsLayout::new()
    }
}

impl VkmsLayout {
    /// One connector, and one CRTC with a primary and a cursor plane.
    pub fn new() -> VkmsLayout {
        VkmsLayout {
            crtcs: 1,
            connectors: 1,
            overlays: 0,
            cursor: true,
        }
    }

    /// Sets the number of CRTCs. Each CRTC has a primary plane and can drive every connector.
    pub fn crtcs(mut self, count: u32) -> VkmsLayout {
        self.crtcs = count;
        self
    }

    /// Sets the count of connectors. All but the first start unplugged.
    pub fn connectors(mut self, count: u32) -> VkmsLayout {
        self.connectors = count;
        self
    }

    /// Sets the count of overlay planes, which the CRTCs share.
    pub fn overlays(mut self, count: u32) -> VkmsLayout {
        self.overlays = count;
        self
    }

    /// Leaves out the cursor planes.
    pub fn without_cursor(mut self) -> VkmsLayout {
        self.cursor = false;
        self
    }

    /// The shell script that writes this layout to configfs. The script leaves the card disabled.
    pub(crate) fn script(&self) -> Result<String> {
        let planes =
            u64::from(self.crtcs) * (1 + u64::from(self.cursor)) + u64::from(self.overlays);
        let counts = [self.crtcs.into(), self.connectors.into(), planes];
        if !counts
            .iter()
            .all(|count| (1..=MOST_OBJECTS).contains(count))
        {
            return Err(Error(format!(
                "vkms has 1 to {MOST_OBJECTS} each of CRTCs, connectors and planes, not {counts:?}"
            )));
        }
        Ok(format!(
            "(card={CONFIGFS_CARD} crtcs={} connectors={} overlays={} cursor={}\n{})\n",
            self.crtcs,
            self.connectors,
            self.overlays,
            u8::from(self.cursor),
            include_str!("vkms_layout.sh"),
        ))
    }
}
