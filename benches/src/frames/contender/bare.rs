//! The baseline: map two dumb buffers, draw, flip and read the event. That is two system calls a
//! frame.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::mem;
use std::os::fd::{AsFd, BorrowedFd};

use drm::buffer::{Buffer as _, DrmFourcc};
use drm::control::{Device, Mode, PageFlipFlags, connector, crtc, framebuffer};
use memmap2::{MmapMut, MmapOptions};
use scanout::Size;

use super::Contender;
use crate::scene::Step;

/// The first output of the first card.
pub struct Card {
    node: Node,
    connector: connector::Handle,
    crtc: crtc::Handle,
    mode: Mode,
    flip_pending: bool,
    shown: u32,
}

pub struct Buffer {
    framebuffer: framebuffer::Handle,
    memory: MmapMut,
    row_pixels: usize,
}

struct Node(File);

impl AsFd for Node {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Node {}
impl Device for Node {}

impl Card {
    pub fn open(size: Size) -> Card {
        let file = File::options()
            .read(true)
            .write(true)
            .open("/dev/dri/card0");
        let node = Node(file.unwrap());
        let resources = node.resource_handles().unwrap();
        let connector = resources.connectors()[0];
        let info = node.get_connector(connector, true).unwrap();
        let wanted = (size.width as u16, size.height as u16);
        let is_wanted = |mode: &&Mode| mode.size() == wanted && mode.vrefresh() == 60;
        let mode = *info.modes().iter().find(is_wanted).unwrap();
        Card {
            node,
            connector,
            crtc: resources.crtcs()[0],
            mode,
            flip_pending: false,
            shown: 0,
        }
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        self.node.as_fd()
    }

    pub fn create_buffer(&self) -> Buffer {
        let (node, (width, height)) = (&self.node, self.mode.size());
        let dumb = node
            .create_dumb_buffer((width.into(), height.into()), DrmFourcc::Xrgb8888, 32)
            .unwrap();
        let offset = drm_ffi::mode::dumbbuffer::map(self.fd(), dumb.handle().into(), 0, 0)
            .unwrap()
            .offset;
        let length = dumb.pitch() as usize * usize::from(height);
        // SAFETY: nobody else writes to this buffer.
        let memory = unsafe {
            MmapOptions::new()
                .offset(offset)
                .len(length)
                .map_mut(&node.0)
        };
        Buffer {
            framebuffer: node.add_framebuffer(&dumb, 24, 32).unwrap(),
            memory: memory.unwrap(),
            row_pixels: dumb.pitch() as usize / 4,
        }
    }

    pub fn set_mode(&self, buffer: &Buffer) {
        let (framebuffer, mode) = (Some(buffer.framebuffer), Some(self.mode));
        self.node
            .set_crtc(self.crtc, framebuffer, (0, 0), &[self.connector], mode)
            .unwrap();
    }

    pub fn primary_plane(&self) -> u32 {
        let node = &self.node;
        drm::Device::set_client_capability(node, drm::ClientCapability::UniversalPlanes, true)
            .unwrap();
        let mut planes = node.plane_handles().unwrap().into_iter();
        planes
            .find(|&plane| node.get_plane(plane).unwrap().crtc() == Some(self.crtc))
            .unwrap()
            .into()
    }

    pub fn expect_flip(&mut self) {
        self.flip_pending = true;
    }

    pub fn wait_for_flip(&mut self) {
        if mem::take(&mut self.flip_pending) {
            let mut event = [0; size_of::<drm_ffi::drm_event_vblank>()];
            self.node.0.read_exact(&mut event).unwrap();
            self.shown += u32::from(event[..4] == drm_ffi::DRM_EVENT_FLIP_COMPLETE.to_ne_bytes());
        }
    }

    pub fn finish(&mut self) -> u32 {
        self.wait_for_flip();
        mem::take(&mut self.shown)
    }
}

pub struct Bare {
    card: Card,
    buffers: [Buffer; 2],
}

impl Bare {
    pub fn open(size: Size) -> Bare {
        let card = Card::open(size);
        Bare {
            buffers: [card.create_buffer(), card.create_buffer()],
            card,
        }
    }
}

impl Contender for Bare {
    fn show(&mut self, step: Step) {
        let (card, buffer) = (&mut self.card, &mut self.buffers[step.number as usize % 2]);
        card.wait_for_flip();
        step.paint(
            bytemuck::cast_slice_mut(&mut buffer.memory),
            buffer.row_pixels,
        );
        if step.number == 0 {
            card.set_mode(buffer);
            card.shown += 1;
        } else {
            card.node
                .page_flip(card.crtc, buffer.framebuffer, PageFlipFlags::EVENT, None)
                .unwrap();
            card.expect_flip();
        }
    }

    fn finish(&mut self) -> u32 {
        self.card.finish()
    }
}
