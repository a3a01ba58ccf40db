//! GBM on a card. It uses a file of its own, which is never DRM master.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use gbm::BufferObjectFlags as Usage;
use nix::sys::stat::{major, minor};

use super::failure::{Failure, Outcome};
use super::system::egl;
use crate::device::kms;
use crate::{BufferLayout, Format, Size};

pub(super) struct GbmCard {
    pub device: gbm::Device<File>,
    /// The card's primary node, even if `device` is open on its render node.
    pub path: Arc<Path>,
    /// Held while a buffer is mapped. Mesa maps all buffers of a device through one context, which
    /// only one thread may use at a time.
    pub mapping: Mutex<()>,
}

/// A GBM surface. The user data of each of its buffers is a serial number.
pub(super) struct GbmSurface {
    pub surface: gbm::Surface<u64>,
    /// True if the buffers were allocated for scanout. The card may still refuse them.
    pub scanout: bool,
    /// True if the surface was created with no usage flags. The driver may then have chosen any
    /// tiling, so the card must be given the modifier.
    pub needs_modifier: bool,
    usage: Usage,
}

impl GbmCard {
    pub fn open(path: &Path) -> Outcome<Self> {
        let refused = |step: &str, error: io::Error| {
            Failure::new(egl::BAD_MATCH, format!("{step} {path:?}: {error}"))
        };
        let file = open_node(path).map_err(|error| refused("GBM cannot open", error))?;
        Ok(Self {
            device: gbm::Device::new(file).map_err(|error| refused("GBM refuses", error))?,
            path: path.into(),
            mapping: Mutex::new(()),
        })
    }

    /// False once the card has been removed.
    pub fn is_present(&self) -> bool {
        let fd = self.device.as_fd();
        nix::sys::stat::fstat(fd).is_ok_and(|node| node.st_nlink > 0)
            && drm_ffi::get_capability(fd, drm_ffi::DRM_CAP_PRIME.into()).is_ok()
    }

    /// Tries usage flags from the most to the least demanding. Returns `None` if each attempt is
    /// refused, or has no memory for a first buffer.
    pub fn create_surface(
        &self,
        size: Size,
        fourcc: gbm::Format,
        scanout: bool,
    ) -> Option<GbmSurface> {
        let shown = Usage::RENDERING | Usage::SCANOUT;
        let attempts = [
            (scanout && self.device.is_format_supported(fourcc, shown)).then_some((shown, true)),
            Some((Usage::RENDERING, false)),
            // NVIDIA's GBM before 575 refuses every flag, and its buffers can all be shown.
            Some((Usage::empty(), scanout)),
        ];
        attempts.into_iter().flatten().find_map(|(usage, scanout)| {
            let (width, height) = (size.width, size.height);
            let surface = self.device.create_surface(width, height, fourcc, usage);
            let surface = GbmSurface {
                surface: surface.ok()?,
                scanout,
                needs_modifier: usage.is_empty(),
                usage,
            };
            // Memory that a card can scan out is often far scarcer than the GPU's own.
            self.has_room(&surface, size, fourcc, 1).then_some(surface)
        })
    }

    /// Whether there is memory for `count` more buffers of `surface`, which has this size and format.
    ///
    /// Mesa allocates each buffer only when GL first draws in it. If that allocation fails, this
    /// frame and every later frame are lost, so we must know beforehand.
    pub fn has_room(
        &self,
        surface: &GbmSurface,
        size: Size,
        fourcc: gbm::Format,
        count: usize,
    ) -> bool {
        let (width, height) = (size.width, size.height);
        let allocate = |_| {
            self.device
                .create_buffer_object::<()>(width, height, fourcc, surface.usage)
        };
        (0..count)
            .map(allocate)
            .collect::<Result<Vec<_>, _>>()
            .is_ok()
    }
}

/// The planes of a GBM buffer, as a layout without a modifier and a dma-buf for each.
pub(super) fn export<T>(
    buffer: &gbm::BufferObject<T>,
    size: Size,
    format: Format,
) -> Outcome<(BufferLayout, Vec<OwnedFd>)> {
    let (mut layout, mut fds) = (BufferLayout::new(size, format), Vec::new());
    for plane in 0..buffer.plane_count().min(4) as i32 {
        let (offset, pitch) = (buffer.offset(plane), buffer.stride_for_plane(plane));
        layout = layout.plane(plane as usize, offset as usize, pitch as usize);
        let fd = buffer.fd_for_plane(plane);
        fds.push(fd.map_err(|_| Failure::new(egl::BAD_ALLOC, "GBM cannot export its buffer"))?);
    }
    Ok((layout, fds))
}

/// Opens the primary node if possible, because software renderers and display-only devices can
/// allocate nowhere else. Falls back to the render node if we may not open the primary node, or if
/// the driver would not render on it without authentication.
fn open_node(card: &Path) -> io::Result<File> {
    let open = |path: &Path| File::options().read(true).write(true).open(path);
    let primary = open(card);
    let usable = |file: &File| {
        // Opening a free card made us its master, which would keep the display out.
        let was_master = drm_ffi::auth::release_master(file.as_fd()).is_ok();
        was_master || !needs_authentication(card)
    };
    if primary.as_ref().is_ok_and(usable) {
        return primary;
    }
    kms::render_node(card)
        .and_then(|path| open(&path).ok())
        .map_or(primary, Ok)
}

fn sysfs_device(card: &Path) -> Option<PathBuf> {
    let number = fs::metadata(card).ok()?.rdev();
    Some(format!("/sys/dev/char/{}:{}/device", major(number), minor(number)).into())
}

/// The link to the card's kernel driver in sysfs.
fn driver_of(card: &Path) -> Option<PathBuf> {
    fs::read_link(sysfs_device(card)?.join("driver")).ok()
}

/// Whether the card's driver marks its rendering ioctls DRM_AUTH. On the primary node those work
/// only for a file that has been master.
fn needs_authentication(card: &Path) -> bool {
    driver_of(card).is_some_and(|driver| driver.ends_with("amdgpu") || driver.ends_with("radeon"))
}

/// Opens each virtio card. While the files stay open, no other new file becomes master of these
/// cards.
///
/// Mesa's surfaceless software renderer opens a virtio card's primary node and never closes it. If
/// that file became master, it would keep our display and every other program off the screen for
/// good.
pub(super) fn occupy_virtio_cards() -> Vec<File> {
    let is_virtio = |card: &PathBuf| {
        driver_of(card).is_some_and(|driver| driver.to_string_lossy().contains("/drivers/virtio"))
    };
    let cards = kms::card_paths().into_iter();
    cards.filter(is_virtio).flat_map(File::open).collect()
}
