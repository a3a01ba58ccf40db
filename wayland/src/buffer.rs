//! Clients' buffers: shared memory and single pixels, which are copied, and dma-bufs, which are
//! presented.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::error::Error;
use std::io;
use std::os::fd::OwnedFd;
use std::rc::{Rc, Weak};

use nix::sys::statfs::fstatfs;
use scanout::{Buffer, BufferFormat, BufferLayout, ColorEncoding, ColorRange};
use scanout::{Display, Format, Rect, Size};
use smithay::wayland::single_pixel_buffer::get_single_pixel_buffer;
use wayland_server::Resource;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_shm;

use crate::client::Charge;
use crate::fence::{self, TimelinePoint};
use crate::pool::SharedBuffer;

/// The RGB formats that clients are offered. There are no others because Qt draws in RGB565 if that
/// is offered, and GStreamer 1.22 swaps red and blue in the 24-bit formats.
pub(crate) const RGB_FORMATS: [Format; 4] = [
    Format::Argb8888,
    Format::Xrgb8888,
    Format::Abgr8888,
    Format::Xbgr8888,
];

/// `DRM_FORMAT_MOD_LINEAR`.
pub(crate) const LINEAR: u64 = 0;
/// `DRM_FORMAT_MOD_INVALID`: only the GPU's driver knows the buffer's layout.
pub(crate) const IMPLICIT: u64 = 0x00ff_ffff_ffff_ffff;

const DMA_BUF_MAGIC: u32 = 0x444d_4142;

pub(crate) fn without_alpha(format: Format) -> Format {
    match format {
        Format::Argb8888 => Format::Xrgb8888,
        Format::Abgr8888 => Format::Xbgr8888,
        other => other,
    }
}

/// A dma-buf as its client describes it.
pub(crate) struct DmaBuf {
    pub size: Size,
    pub format: BufferFormat,
    pub modifier: u64,
    /// The offset and the pitch of each plane.
    pub planes: Vec<(u32, u32)>,
    /// A descriptor for each plane, or one for all.
    pub fds: Vec<OwnedFd>,
}

impl DmaBuf {
    fn to_buffer(&self, format: BufferFormat) -> Result<Buffer, Box<dyn Error>> {
        // The protocol does not carry the colour encoding, so guess it from the size, as players do.
        let encoding = match self.size.height > 576 {
            true => ColorEncoding::Bt709,
            false => ColorEncoding::Bt601,
        };
        let layout = BufferLayout::new(self.size, format).color(encoding, ColorRange::Limited);
        let mut layout = match (self.modifier, format) {
            // GStreamer gives no modifier for a decoder's linear frames.
            (IMPLICIT, BufferFormat::Nv12 | BufferFormat::Yuv420 | BufferFormat::P010) => layout,
            (IMPLICIT, _) => layout.implicit_modifier(),
            (modifier, _) => layout.modifier(modifier),
        };
        for (index, &(offset, pitch)) in self.planes.iter().enumerate() {
            layout = layout.plane(index, offset as usize, pitch as usize);
        }
        let fds: io::Result<Vec<_>> = self.fds.iter().map(OwnedFd::try_clone).collect();
        Ok(Buffer::from_dma_buf(fds?, layout)?)
    }
}

/// A client's dma-buf as a scanout buffer. It is kept as long as its wl_buffer exists, so that the
/// card and the GPU import the dma-buf only once.
pub(crate) struct Import {
    dma_buf: DmaBuf,
    plain: Buffer,
    /// The same memory, imported in the format without alpha when that is first needed.
    opaque: OnceCell<Option<Buffer>>,
    _descriptors: Charge,
}

impl Import {
    /// Fails with the cause unless the buffer could be shown even without a plane.
    pub(crate) fn new(
        dma_buf: DmaBuf,
        descriptors: Charge,
        display: &Display,
    ) -> Result<Self, Box<dyn Error>> {
        for fd in &dma_buf.fds {
            // Any other kind of file could shrink while it is mapped.
            if fstatfs(fd)?.filesystem_type().0 as u32 != DMA_BUF_MAGIC {
                return Err("its file is not a dma-buf".into());
            }
        }
        let plain = dma_buf.to_buffer(dma_buf.format)?;
        crate::flood::uncounted(|| display.check_buffer(&plain))?;
        Ok(Self {
            dma_buf,
            plain,
            opaque: OnceCell::new(),
            _descriptors: descriptors,
        })
    }

    /// The buffer to present. With `opaque`, its format has no alpha, which the primary plane
    /// requires.
    pub(crate) fn buffer(&self, opaque: bool) -> &Buffer {
        let format = self.dma_buf.format;
        let other = || self.dma_buf.to_buffer(format.opaque()).ok();
        let other = (opaque && format.has_alpha()).then(|| self.opaque.get_or_init(other));
        other.and_then(Option::as_ref).unwrap_or(&self.plain)
    }
}

/// When a buffer may be read, and how its client learns that it has been, under linux-drm-syncobj.
pub(crate) struct SyncPoints {
    pub acquire: TimelinePoint,
    pub release: TimelinePoint,
}

pub(crate) enum Pixels {
    /// The resource's data is a [`SharedBuffer`].
    Shared(Format),
    /// One premultiplied ARGB8888 pixel.
    Solid(u32),
    DmaBuf(Rc<Import>),
}

/// A buffer that a client has committed, and that the server may read. Dropping this value releases
/// the buffer to the client.
pub(crate) struct Attached {
    resource: WlBuffer,
    pub size: Size,
    pub pixels: Pixels,
    points: Option<SyncPoints>,
}

impl Drop for Attached {
    fn drop(&mut self) {
        match &self.points {
            Some(points) => points.release.signal(),
            None => self.resource.release(),
        }
    }
}

impl Attached {
    /// Whether every pixel is opaque, whatever the client has drawn.
    pub(crate) fn is_opaque(&self) -> bool {
        match &self.pixels {
            Pixels::Shared(format) => !format.has_alpha(),
            Pixels::Solid(pixel) => pixel >> 24 == 0xff,
            Pixels::DmaBuf(import) => !import.dma_buf.format.has_alpha(),
        }
    }

    /// Descriptors that will all be readable when the client's GPU or decoder has finished the buffer.
    pub(crate) fn unfinished(&self) -> io::Result<Vec<OwnedFd>> {
        match (&self.points, &self.pixels) {
            (Some(points), _) => Ok(Vec::from_iter(points.acquire.unsignalled()?)),
            (None, Pixels::DmaBuf(import)) => fence::unfinished(&import.dma_buf.fds),
            (None, _) => Ok(Vec::new()),
        }
    }

    /// Copies `areas` of the buffer to the same places in `to`, whose rows are `pitch` bytes apart.
    /// Returns false for a dma-buf, or if the pool has shrunk, which also disconnects the client.
    pub(crate) fn copy(&self, areas: &[Rect], to: &mut [u8], pitch: usize) -> bool {
        if let Pixels::Solid(pixel) = self.pixels {
            to[..4].copy_from_slice(&pixel.to_le_bytes());
            return true;
        }
        let shared = self.resource.data::<SharedBuffer>();
        shared.is_some_and(|it| it.copy(areas, to, pitch) || has_shrunk(&self.resource))
    }
}

/// Disconnects the client whose pool has shrunk under `buffer`. Returns false.
#[cold]
fn has_shrunk(buffer: &WlBuffer) -> bool {
    buffer.post_error(wl_shm::Error::InvalidFd, "the file of its pool has shrunk");
    false
}

#[derive(Default)]
pub(crate) struct Buffers {
    imports: HashMap<ObjectId, Rc<Import>>,
    /// The buffers in use. A buffer that is attached twice shares one `Attached`, so it is released
    /// once. Each commit with timeline points has its own, since each has a release point.
    attached: Vec<Weak<Attached>>,
}

impl Buffers {
    pub(crate) fn add(&mut self, resource: &WlBuffer, import: Import) {
        self.imports.insert(resource.id(), Rc::new(import));
    }

    pub(crate) fn remove(&mut self, resource: &WlBuffer) {
        self.imports.remove(&resource.id());
    }

    pub(crate) fn is_dma_buf(&self, resource: &WlBuffer) -> bool {
        self.imports.contains_key(&resource.id())
    }

    /// `None` if the buffer cannot be read: its pool has shrunk, or it is a destroyed dma-buf.
    pub(crate) fn attach(
        &mut self,
        resource: WlBuffer,
        points: Option<SyncPoints>,
    ) -> Option<Rc<Attached>> {
        let (size, pixels) = if let Some(shared) = resource.data::<SharedBuffer>() {
            (shared.is_whole() || has_shrunk(&resource)).then_some(())?;
            (shared.size, Pixels::Shared(shared.format))
        } else if let Ok(single) = get_single_pixel_buffer(&resource) {
            let level = |value: u32| (f64::from(value) / f64::from(u32::MAX) * 255.0).round() as u8;
            let pixel = u32::from_be_bytes([single.a, single.r, single.g, single.b].map(level));
            (Size::new(1, 1), Pixels::Solid(pixel))
        } else {
            let import = self.imports.get(&resource.id())?;
            (import.plain.size(), Pixels::DmaBuf(Rc::clone(import)))
        };
        self.attached.retain(|it| it.strong_count() > 0);
        let mut known = self.attached.iter().filter_map(Weak::upgrade);
        let is_same =
            |it: &Rc<Attached>| it.resource == resource && it.points.is_none() && points.is_none();
        known.find(is_same).or_else(|| {
            let attached = Rc::new(Attached {
                resource,
                size,
                pixels,
                points,
            });
            self.attached.push(Rc::downgrade(&attached));
            Some(attached)
        })
    }
}
