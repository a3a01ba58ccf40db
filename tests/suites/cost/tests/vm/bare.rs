//! The least that a program can do to flip dma-bufs: one property, one commit and one event.

use std::fs::File;
use std::io::Read;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use drm::buffer::DrmFourcc;
use drm::control::{AtomicCommitFlags, Device, RawResourceHandle, framebuffer};
use drm::{ClientCapability, Device as _};
use scanout::Size;

pub struct BareLoop {
    card: Card,
    /// The ids of the plane and of its `FB_ID` property.
    ids: (u32, u32),
    framebuffers: Vec<u32>,
    in_flight: bool,
}

struct Card(File);

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl Device for Card {}

impl BareLoop {
    /// Opens the card. `buffers` must be XRGB8888, and `size` must be the size of a mode of the
    /// card's first connector.
    pub fn open(path: &Path, size: Size, buffers: &[OwnedFd]) -> Self {
        let card = Card(File::options().read(true).write(true).open(path).unwrap());
        card.set_client_capability(ClientCapability::Atomic, true)
            .unwrap();
        let import = |fd: &OwnedFd| {
            let handle = card.prime_fd_to_buffer(fd.as_fd()).unwrap().into();
            let (handles, pitches) = ([handle, 0, 0, 0], [size.width * 4, 0, 0, 0]);
            let (fd, format) = (card.as_fd(), DrmFourcc::Xrgb8888 as u32);
            let Size { width, height } = size;
            drm_ffi::mode::add_fb2(
                fd, width, height, format, &handles, &pitches, &[0; 4], &[0; 4], 0,
            )
            .unwrap()
            .fb_id
        };
        let framebuffers: Vec<u32> = buffers.iter().map(import).collect();
        let resources = card.resource_handles().unwrap();
        let (crtc, connector) = (resources.crtcs()[0], resources.connectors()[0]);
        let info = card.get_connector(connector, true).unwrap();
        let wanted = ((size.width as u16, size.height as u16), 60);
        let mode = (info.modes().iter()).find(|it| (it.size(), it.vrefresh()) == wanted);
        let first: framebuffer::Handle = RawResourceHandle::new(framebuffers[0]).unwrap().into();
        card.set_crtc(crtc, Some(first), (0, 0), &[connector], mode.copied())
            .unwrap();
        let plane = (card.plane_handles().unwrap().into_iter())
            .find(|&plane| card.get_plane(plane).unwrap().framebuffer() == Some(first))
            .unwrap();
        let properties = card.get_properties(plane).unwrap().as_hashmap(&card);
        Self {
            ids: (plane.into(), properties.unwrap()["FB_ID"].handle().into()),
            card,
            framebuffers,
            in_flight: false,
        }
    }

    pub fn flip(&mut self, number: u32) {
        if std::mem::replace(&mut self.in_flight, true) {
            let mut event = [0; size_of::<drm_ffi::drm_event_vblank>()];
            self.card.0.read_exact(&mut event).unwrap();
        }
        let framebuffer = self.framebuffers[number as usize % self.framebuffers.len()];
        let flags = AtomicCommitFlags::NONBLOCK | AtomicCommitFlags::PAGE_FLIP_EVENT;
        let (plane, property) = self.ids;
        let (fd, value) = (self.card.as_fd(), &mut [framebuffer.into()]);
        drm_ffi::mode::atomic_commit(
            fd,
            flags.bits(),
            &mut [plane],
            &mut [1],
            &mut [property],
            value,
        )
        .unwrap();
    }
}
