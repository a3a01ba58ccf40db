//! Reads the picture that another process shows.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use drm_ffi::{gem, mode};
use memmap2::MmapOptions;

use super::ioctl::retry;
use super::properties::Properties;
use crate::pixel::{Pixels, Projection, Target};
use crate::{Error, Format, Image, Result, Rotation, Size};

/// The primary plane's picture, as the screen shows it.
pub(super) fn primary_plane(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    plane: u32,
    crtc: u32,
) -> Result<Image> {
    let unreadable = |cause: io::Error| Error::io("read the framebuffer", cause);
    let shown = retry(|| mode::get_crtc(fd, crtc)).map_err(unreadable)?;
    let framebuffer = retry(|| mode::get_framebuffer2(fd, shown.fb_id)).map_err(unreadable)?;
    let handle = framebuffer.handles[0];
    if handle == 0 {
        return Err(Error::Permission(
            "reading another program's picture needs CAP_SYS_ADMIN; run this as root".into(),
        ));
    }
    let linear =
        framebuffer.flags & drm_ffi::DRM_MODE_FB_MODIFIERS == 0 || framebuffer.modifier[0] == 0;
    let format = Format::from_fourcc(framebuffer.pixel_format)
        .filter(|_| linear)
        .ok_or_else(|| {
            Error::Unsupported(
                "the picture is tiled, compressed or in a format that scanout cannot read".into(),
            )
        })?;

    let pitch = framebuffer.pitches[0] as usize;
    let len = u64::from(framebuffer.offsets[0]) + pitch as u64 * u64::from(framebuffer.height);
    let len = usize::try_from(len).map_err(|_| unreadable(io::ErrorKind::OutOfMemory.into()))?;
    let map = map(fd, handle, len).map_err(unreadable)?;

    let rotation = match properties.value(plane, "rotation").map(|bits| bits & 0xf) {
        Some(2) => Rotation::Left,
        Some(4) => Rotation::UpsideDown,
        Some(8) => Rotation::Right,
        _ => Rotation::Upright,
    };
    let size = Size::new(shown.mode.hdisplay.into(), shown.mode.vdisplay.into());
    let start = framebuffer.offsets[0] as usize
        + shown.y as usize * pitch
        + shown.x as usize * format.bytes_per_pixel();
    let source = map
        .get(start..)
        .and_then(|bytes| Pixels::new(bytes, rotation.apply(size), pitch, format))
        .ok_or_else(|| {
            Error::Unsupported(
                "the picture is scaled by its plane, or does not fill the screen".into(),
            )
        })?;
    let mut image = Image::new(size, Format::Xrgb8888)
        .ok_or_else(|| unreadable(io::ErrorKind::OutOfMemory.into()))?;
    Projection::centred(source.size(), size, rotation).draw(
        source,
        &mut image.pixels_mut(),
        size.rect(),
        Target::Cached,
    );
    Ok(image)
}

/// Maps a dumb buffer directly, and any other through a dma-buf.
fn map(fd: BorrowedFd<'_>, handle: u32, len: usize) -> io::Result<memmap2::Mmap> {
    let from = |fd: BorrowedFd<'_>, offset: u64| {
        // SAFETY: the owner may draw meanwhile, which tears the copy and does nothing worse.
        unsafe {
            MmapOptions::new()
                .offset(offset)
                .len(len)
                .map(fd.as_raw_fd())
        }
    };
    retry(|| mode::dumbbuffer::map(fd, handle, 0, 0))
        .and_then(|dumb| from(fd, dumb.offset))
        .or_else(|_| {
            let exported = retry(|| gem::handle_to_fd(fd, handle, drm::CLOEXEC))?;
            // SAFETY: the kernel has just opened this fd for us.
            let dma_buf = unsafe { OwnedFd::from_raw_fd(exported.fd) };
            from(dma_buf.as_fd(), 0)
        })
}
