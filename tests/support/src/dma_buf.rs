//! Real dma-bufs, as a decoder would hand them over.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use drm::buffer::{Buffer as _, DrmFourcc};
use drm::control::Device;

/// A card that is opened only to allocate buffers.
pub struct Exporter(File);

impl AsFd for Exporter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Exporter {}
impl Device for Exporter {}

impl Exporter {
    /// Opens the card without keeping DRM master.
    pub fn open(card: impl AsRef<Path>) -> Self {
        let exporter = Self(File::options().read(true).write(true).open(card).unwrap());
        // The first process to open a card becomes its master.
        let _ = drm::Device::release_master_lock(&exporter);
        exporter
    }

    /// A new dma-buf that starts with `bytes`.
    pub fn export(&self, bytes: &[u8]) -> OwnedFd {
        let size = (1024, bytes.len().div_ceil(4096) as u32);
        let mut dumb = (self.create_dumb_buffer(size, DrmFourcc::Xrgb8888, 32)).unwrap();
        self.map_dumb_buffer(&mut dumb).unwrap()[..bytes.len()].copy_from_slice(bytes);
        let fd = self.buffer_to_prime_fd(dumb.handle(), drm::CLOEXEC | drm::RDWR);
        self.destroy_dumb_buffer(dumb).unwrap();
        fd.unwrap()
    }
}
