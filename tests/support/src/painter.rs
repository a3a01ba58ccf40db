//! A minimal DRM master that shows known pictures, against which vkms-ci's captures are checked.

use std::{
    fs::File,
    os::fd::{AsFd, BorrowedFd},
};

use drm::{
    buffer::{Buffer, DrmFourcc},
    control::{Device, crtc, dumbbuffer::DumbBuffer},
};
use vkms_ci::{Card, Picture};

/// An open card.
pub struct Painter(File);

impl AsFd for Painter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Painter {}
impl Device for Painter {}

impl Painter {
    /// Opens the card. The painter becomes DRM master if the card has no master.
    pub fn open(card: &Card) -> Painter {
        Painter(
            File::options()
                .read(true)
                .write(true)
                .open(card.path())
                .unwrap(),
        )
    }

    /// The CRTC of a head.
    pub fn crtc(&self, head: usize) -> crtc::Handle {
        self.resource_handles().unwrap().crtcs()[head]
    }

    /// The sizes of the modes that the head's screen offers, the preferred mode first.
    pub fn sizes(&self, head: usize) -> Vec<(u16, u16)> {
        let connector = self.resource_handles().unwrap().connectors()[head];
        self.get_connector(connector, true)
            .unwrap()
            .modes()
            .iter()
            .map(|mode| mode.size())
            .collect()
    }

    /// A dumb buffer with `N` bytes for each pixel.
    pub fn buffer<const N: usize>(
        &self,
        size: (u32, u32),
        format: DrmFourcc,
        pixel: impl Fn(u32, u32) -> [u8; N],
    ) -> DumbBuffer {
        let mut buffer = self.create_dumb_buffer(size, format, N as u32 * 8).unwrap();
        let pitch = buffer.pitch() as usize;
        let mut memory = self.map_dumb_buffer(&mut buffer).unwrap();
        for (row, y) in memory.chunks_mut(pitch).zip(0..size.1) {
            for (place, x) in row.chunks_mut(N).zip(0..size.0) {
                place.copy_from_slice(&pixel(x, y));
            }
        }
        drop(memory);
        buffer
    }

    /// Shows `picture` in the head's mode of the same size.
    pub fn show(&self, head: usize, picture: &Picture) {
        let size = (picture.width(), picture.height());
        let buffer = self.buffer(size, DrmFourcc::Xrgb8888, |x, y| {
            let [r, g, b] = picture.pixel(x, y);
            [b, g, r, 0]
        });
        self.show_buffer(head, &buffer, 24, 32);
    }

    /// Shows `buffer` in the head's mode of the same size.
    pub fn show_buffer(&self, head: usize, buffer: &DumbBuffer, depth: u32, bits: u32) {
        let connector = self.resource_handles().unwrap().connectors()[head];
        let size = (buffer.size().0 as u16, buffer.size().1 as u16);
        let info = self.get_connector(connector, true).unwrap();
        let mode = info
            .modes()
            .iter()
            .find(|mode| mode.size() == size)
            .expect("no such mode");
        let framebuffer = self.add_framebuffer(buffer, depth, bits).unwrap();
        self.set_crtc(
            self.crtc(head),
            Some(framebuffer),
            (0, 0),
            &[connector],
            Some(*mode),
        )
        .unwrap();
    }
}

/// A picture in which a shifted, sheared or swapped channel shows.
pub fn gradient(width: u32, height: u32) -> Picture {
    Picture::from_fn(width, height, |x, y| {
        [x as u8, y as u8, (x / 7 + y / 3) as u8]
    })
}
