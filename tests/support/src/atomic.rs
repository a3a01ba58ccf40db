//! Atomic commits for the painter, with properties given by name.

use std::{io, os::fd::AsFd};

use drm::{
    ClientCapability, Device as _,
    buffer::{Buffer, DrmFourcc},
    control::{
        AtomicCommitFlags, Device, RawResourceHandle, ResourceHandle, atomic::AtomicModeReq,
        framebuffer, plane, property,
    },
};

use crate::painter::Painter;

/// An overlay plane's `type` property.
pub const OVERLAY: u64 = 0;
/// A primary plane's `type` property.
pub const PRIMARY: u64 = 1;

impl Painter {
    /// The planes whose `type` property is `kind`.
    pub fn planes(&self, kind: u64) -> Vec<plane::Handle> {
        self.set_client_capability(ClientCapability::Atomic, true)
            .unwrap();
        let mut planes = self.plane_handles().unwrap();
        planes.retain(|&plane| self.property(plane, "type").1 == kind);
        planes
    }

    fn property(&self, object: impl ResourceHandle, name: &str) -> (property::Handle, u64) {
        let values = self.get_properties(object).unwrap();
        let is_it = |id| self.get_property(id).unwrap().name().to_bytes() == name.as_bytes();
        let found = values.iter().find(|&(&id, _)| is_it(id));
        let (&id, &value) = found.unwrap_or_else(|| panic!("there is no property {name}"));
        (id, value)
    }

    /// Sets properties of `object` in one blocking commit.
    pub fn set(&self, object: impl ResourceHandle, values: &[(&str, u64)]) -> io::Result<()> {
        self.set_client_capability(ClientCapability::Atomic, true)?;
        let mut request = AtomicModeReq::new();
        for &(name, value) in values {
            request.add_raw_property(object.into(), self.property(object, name).0, value);
        }
        self.atomic_commit(AtomicCommitFlags::ALLOW_MODESET, request)
    }

    /// Creates a property blob, and returns its id.
    pub fn blob(&self, mut bytes: Vec<u8>) -> u64 {
        let blob = drm_ffi::mode::create_property_blob(self.as_fd(), &mut bytes);
        blob.unwrap().blob_id.into()
    }

    /// Creates a `GAMMA_LUT` blob that inverts the colours, and returns its id.
    pub fn inverting_gamma(&self) -> u64 {
        self.blob((0..=255).flat_map(|level: u8| [!level; 8]).collect())
    }

    /// Creates a `CTM` blob that swaps red and blue, and returns its id.
    pub fn swapping_matrix(&self) -> u64 {
        let factors = [0, 0, 1, 0, 1, 0, 1, 0, 0].map(|factor: u64| (factor << 32).to_ne_bytes());
        self.blob(factors.concat())
    }

    /// An ARGB8888 framebuffer.
    pub fn argb(&self, size: (u32, u32), pixel: impl Fn(u32, u32) -> u32) -> framebuffer::Handle {
        let buffer = self.buffer(size, DrmFourcc::Argb8888, |x, y| pixel(x, y).to_le_bytes());
        self.add_framebuffer(&buffer, 32, 32).unwrap()
    }

    /// An NV12 or YUV420 framebuffer in one buffer. Each 2x2 block takes the chroma of its top left
    /// pixel.
    pub fn yuv(
        &self,
        format: DrmFourcc,
        (width, height): (u32, u32),
        pixel: impl Fn(u32, u32) -> [u8; 3],
    ) -> framebuffer::Handle {
        // Below the luma, each row has Cb and Cr either interleaved (NV12) or side by side
        // (YUV420).
        let buffer = self.buffer((width, height * 3 / 2), DrmFourcc::R8, |x, y| {
            [match (y.checked_sub(height), format) {
                (None, _) => pixel(x, y)[0],
                (Some(y), DrmFourcc::Nv12) => pixel(x & !1, y * 2)[1 + x as usize % 2],
                (Some(y), _) => pixel(x * 2 % width, y * 2)[1 + (x * 2 / width) as usize],
            }]
        });
        let parts = if format == DrmFourcc::Nv12 { 2 } else { 3 };
        let each = |value: u32| [0, 1, 2, 3].map(|part| if part < parts { value } else { 0 });
        let chroma = buffer.pitch() * height;
        let offsets = [0, chroma, each(chroma + width / 2)[2], 0];
        let (handles, pitches) = (each(buffer.handle().into()), each(buffer.pitch()));
        let added = drm_ffi::mode::add_fb2(
            self.as_fd(),
            width,
            height,
            format as u32,
            &handles,
            &pitches,
            &offsets,
            &[0; 4],
            0,
        );
        RawResourceHandle::new(added.unwrap().fb_id).unwrap().into()
    }

    /// Shows all of `framebuffer` in a rectangle of the first CRTC.
    pub fn place(
        &self,
        plane: plane::Handle,
        framebuffer: framebuffer::Handle,
        [x, y, width, height]: [i64; 4],
        more: &[(&str, u64)],
    ) -> io::Result<()> {
        let info = drm_ffi::mode::get_framebuffer2(self.as_fd(), framebuffer.into())?;
        let place = [
            ("FB_ID", info.fb_id.into()),
            ("CRTC_ID", u32::from(self.crtc(0)).into()),
            ("SRC_W", u64::from(info.width) << 16),
            ("SRC_H", u64::from(info.height) << 16),
            ("CRTC_X", x as u64),
            ("CRTC_Y", y as u64),
            ("CRTC_W", width as u64),
            ("CRTC_H", height as u64),
        ];
        self.set(plane, &[&place, more].concat())
    }
}
