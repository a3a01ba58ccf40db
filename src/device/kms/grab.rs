//! Reads the picture that another process shows.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use drm_ffi::{gem, mode};
use memmap2::{Mmap, MmapOptions};

use super::ioctl::retry;
use super::properties::Properties;
use super::values::{ENCODINGS, RANGES, transform_of};
use crate::device::preview::{self, Preview};
use crate::device::{Plane, PlaneKind, PlaneSetup, SubpixelRect};
use crate::pixel::{BufferFormat, BufferLayout, Planar};
use crate::sys::sigbus::FaultGuard;
use crate::sys::sort::SortShort;
use crate::{Error, Image, Rect, Result, Size};

fn unreadable(cause: impl Into<io::Error>) -> Error {
    Error::io("read the framebuffer", cause)
}

/// The picture that `planes` give on a screen of `size`, without the cursor.
pub(super) fn screen(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    mut planes: Vec<&Plane>,
    size: Size,
) -> Result<Image> {
    planes.retain(|plane| plane.kind != PlaneKind::Cursor);
    planes.sort_short_by_key(|it| {
        (
            properties.value(it.id, "zpos"),
            it.kind != PlaneKind::Primary,
        )
    });
    let planes = planes.iter().map(|plane| read(fd, properties, plane, size));
    preview::compose(&planes.collect::<Result<Vec<_>>>()?, size)
        .ok_or_else(|| unreadable(io::ErrorKind::OutOfMemory))
}

fn read(
    fd: BorrowedFd<'_>,
    properties: &Properties,
    plane: &Plane,
    screen: Size,
) -> Result<Preview> {
    let info = retry(|| mode::get_plane(fd, plane.id, None)).map_err(unreadable)?;
    let framebuffer = retry(|| mode::get_framebuffer2(fd, info.fb_id)).map_err(unreadable)?;
    if framebuffer.handles[0] == 0 {
        return Err(Error::Permission(
            "reading another program's picture needs CAP_SYS_ADMIN; run this as root".into(),
        ));
    }
    let linear =
        framebuffer.flags & drm_ffi::DRM_MODE_FB_MODIFIERS == 0 || framebuffer.modifier[0] == 0;
    let format = BufferFormat::from_fourcc(framebuffer.pixel_format)
        .filter(|_| linear)
        .ok_or_else(|| {
            Error::Unsupported(
                "the picture is tiled, compressed or in a format that scanout cannot read".into(),
            )
        })?;
    let setup = setup(properties, plane, format, screen);
    let size = Size::new(framebuffer.width, framebuffer.height);
    let mut layout = BufferLayout::new(size, format).color(setup.color.0, setup.color.1);
    let mut maps = Vec::new();
    for (index, &(bytes, span)) in format.samples().iter().enumerate() {
        let (offset, pitch) = (framebuffer.offsets[index], framebuffer.pitches[index]);
        layout = layout.plane(index, offset as usize, pitch as usize);
        let [columns, rows] = [size.width, size.height].map(|it| u64::from(it) / span as u64);
        let len = u64::from(offset) + u64::from(pitch) * (rows.max(1) - 1) + columns * bytes as u64;
        let len = usize::try_from(len).map_err(|_| unreadable(io::ErrorKind::OutOfMemory))?;
        maps.push(map(fd, framebuffer.handles[index], len).map_err(unreadable)?);
    }
    (layout.check(|index| maps[index].1.len()))
        .map_err(|cause| unreadable(io::Error::other(cause)))?;
    Preview::new(setup, Planar::new(&layout, |index| &maps[index].1), size)
        .ok_or_else(|| unreadable(io::ErrorKind::OutOfMemory))
}

/// Reads a plane's setup from its properties. Under legacy KMS it has none, and fills the screen.
fn setup(properties: &Properties, plane: &Plane, format: BufferFormat, screen: Size) -> PlaneSetup {
    let value = |name: &str| properties.value(plane.id, name);
    let four = |names: [&str; 4]| value(names[0]).map(|_| names.map(|it| value(it).unwrap_or(0)));
    let is_chosen = |name: &str, choice: &str| {
        (properties.get(plane.id, name)).is_some_and(|it| it.choice(choice) == value(name))
    };
    let chosen = ENCODINGS
        .into_iter()
        .find(|it| is_chosen("COLOR_ENCODING", it.1));
    let encoding = chosen.map_or(plane.encodings.first().copied().unwrap_or_default(), |it| {
        it.0
    });
    let range = RANGES[usize::from(is_chosen("COLOR_RANGE", RANGES[1].1))].0;
    PlaneSetup {
        plane: plane.id,
        format,
        pitch: 0,
        source: four(["SRC_X", "SRC_Y", "SRC_W", "SRC_H"])
            .map_or(SubpixelRect::whole(screen), |it| {
                SubpixelRect(it.map(|n| n as u32))
            }),
        destination: four(["CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H"])
            .map(|it| it.map(|n| n as i32))
            .map_or(screen.rect(), |[x, y, width, height]| {
                Rect::new(x, y, width, height)
            }),
        transform: transform_of(value("rotation").unwrap_or(0)),
        zpos: 0,
        opacity: value("alpha").map_or(u8::MAX, |alpha| (alpha >> 8) as u8),
        color: (encoding, range),
    }
}

/// Maps a dumb buffer directly, and any other buffer through a dma-buf. The guard comes first in
/// the pair so that it is dropped before the mapping.
fn map(fd: BorrowedFd<'_>, handle: u32, len: usize) -> io::Result<(FaultGuard, Mmap)> {
    let from = |fd: BorrowedFd<'_>, offset: u64| {
        // SAFETY: the owner may draw meanwhile or the card be removed, which spoils the copy and
        // does nothing worse.
        unsafe {
            let map = MmapOptions::new()
                .offset(offset)
                .len(len)
                .map(fd.as_raw_fd())?;
            Ok((FaultGuard::new(&raw const *map, None), map))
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
