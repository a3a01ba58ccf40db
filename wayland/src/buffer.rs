//! Clients' buffers: shared memory, which is copied, and dma-bufs, which are presented.
#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::collections::HashMap;
use std::error::Error;
use std::rc::{Rc, Weak};

use nix::sys::statfs::fstatfs;
use scanout::{Buffer, BufferFormat, BufferLayout, ColorEncoding, ColorRange};
use scanout::{Format, Frame, Rect, Size};
use smithay::backend::allocator::Buffer as _;
use smithay::backend::allocator::dmabuf::Dmabuf;
use smithay::wayland::shm::{BufferData, shm_format_to_fourcc};
use wayland_server::Resource;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_buffer::WlBuffer;

use crate::pool::read_pool;

/// The RGB formats that clients are offered. There are no others because Qt draws in RGB565 if that
/// is offered, and GStreamer 1.22 swaps red and blue in the 24-bit formats.
pub(crate) const RGB_FORMATS: [Format; 4] = [
    Format::Argb8888,
    Format::Xrgb8888,
    Format::Abgr8888,
    Format::Xbgr8888,
];

const DMA_BUF_MAGIC: u32 = 0x444d_4142;

pub(crate) fn without_alpha(format: Format) -> Format {
    match format {
        Format::Argb8888 => Format::Xrgb8888,
        Format::Abgr8888 => Format::Xbgr8888,
        other => other,
    }
}

/// A client's dma-buf as a scanout buffer. It is kept as long as its wl_buffer exists, so that the
/// card imports the dma-buf only once.
pub(crate) struct Import {
    dmabuf: Dmabuf,
    format: BufferFormat,
    plain: Buffer,
    /// The same memory, imported in the format without alpha when that is first needed.
    opaque: OnceCell<Option<Buffer>>,
}

fn import(dmabuf: &Dmabuf, format: BufferFormat) -> Result<Buffer, Box<dyn Error>> {
    let size = Size::new(dmabuf.width(), dmabuf.height());
    // The protocol does not carry the colour encoding, so guess it from the size, as players do.
    let encoding = match size.height > 576 {
        true => ColorEncoding::Bt709,
        false => ColorEncoding::Bt601,
    };
    let mut layout = (BufferLayout::new(size, format).color(encoding, ColorRange::Limited))
        .modifier(dmabuf.format().modifier.into());
    for (index, (offset, pitch)) in dmabuf.offsets().zip(dmabuf.strides()).enumerate() {
        layout = layout.plane(index, offset as usize, pitch as usize);
    }
    let fds: Result<Vec<_>, _> = dmabuf.handles().map(|it| it.try_clone_to_owned()).collect();
    Ok(Buffer::from_dma_buf(fds?, layout)?)
}

impl Import {
    pub(crate) fn new(dmabuf: Dmabuf) -> Result<Self, Box<dyn Error>> {
        for fd in dmabuf.handles() {
            // Any other kind of file could shrink while it is mapped.
            if fstatfs(fd)?.filesystem_type().0 as u32 != DMA_BUF_MAGIC {
                return Err("its file is not a dma-buf".into());
            }
        }
        if dmabuf.y_inverted() {
            return Err("it is upside down".into());
        }
        let format = BufferFormat::from_fourcc(dmabuf.format().code as u32);
        let format = format.ok_or("its format is not offered")?;
        Ok(Self {
            plain: import(&dmabuf, format)?,
            dmabuf,
            format,
            opaque: OnceCell::new(),
        })
    }

    /// The buffer to present. With `opaque`, its format has no alpha, which the primary plane
    /// requires.
    pub(crate) fn buffer(&self, opaque: bool) -> &Buffer {
        let BufferFormat::Rgb(format) = self.format else {
            return &self.plain;
        };
        let other = || import(&self.dmabuf, without_alpha(format).into()).ok();
        let other = (opaque && format.has_alpha()).then(|| self.opaque.get_or_init(other));
        other.and_then(Option::as_ref).unwrap_or(&self.plain)
    }
}

pub(crate) enum Pixels {
    Shared(Format),
    DmaBuf(Rc<Import>),
}

/// A buffer that a client has committed, and that the server may read. Dropping this value releases
/// the buffer to the client.
pub(crate) struct Attached {
    resource: WlBuffer,
    pub size: Size,
    pub pixels: Pixels,
}

impl Drop for Attached {
    fn drop(&mut self) {
        self.resource.release();
    }
}

impl Attached {
    /// Copies `areas` of a shared-memory buffer to the same places in `to`, whose rows are `pitch`
    /// bytes apart. Returns false for a dma-buf, or if the pool has shrunk, which also disconnects
    /// the client.
    pub(crate) fn copy(&self, areas: &[Rect], to: &mut [u8], pitch: usize) -> bool {
        let Pixels::Shared(format) = self.pixels else {
            return false;
        };
        let depth = format.bytes_per_pixel();
        let copy = |pool: *const u8, length: usize, data: BufferData| {
            let (offset, stride) = (data.offset as usize, data.stride as usize);
            let within = areas.iter().map(|it| it.intersect(self.size.rect()));
            for area in within.filter(|it| !it.is_empty()) {
                let [x, y, width, height] =
                    [area.x, area.y, area.width, area.height].map(|it| it as usize);
                // Whole rows with no padding on either side are one run.
                let (run, rows) = match width * depth == stride && stride == pitch {
                    true => (stride * height, 1),
                    false => (width * depth, height),
                };
                let from = offset + y * stride + x * depth;
                let to = &mut to[y * pitch + x * depth..][..(rows - 1) * pitch + run];
                if from + (rows - 1) * stride + run > length {
                    continue;
                }
                for row in 0..rows {
                    // SAFETY: the last row is within both the pool and `to`. The client may be
                    // writing to the pool, so no reference is made. Smithay catches the fault if
                    // the file has shrunk.
                    unsafe {
                        let to = to.as_mut_ptr().add(row * pitch);
                        pool.add(from + row * stride)
                            .copy_to_nonoverlapping(to, run);
                    }
                }
            }
        };
        read_pool(&self.resource, copy).is_ok()
    }

    /// Copies `areas` into `frame`. Returns false if [`Self::copy`] does, or if the frame has been
    /// resized and no longer matches the buffer.
    pub(crate) fn copy_to_frame(&self, areas: &[Rect], frame: &mut Frame<'_>) -> bool {
        let pitch = frame.pitch();
        frame.size() == self.size && self.copy(areas, frame.bytes_mut(), pitch)
    }
}

/// The size and format of a shared-memory buffer. It also reads the buffer's last byte, so that a
/// pool that has shrunk is detected before any of the buffer is shown.
fn describe_shared(resource: &WlBuffer) -> Option<(Size, Pixels)> {
    let probe = |pool: *const u8, length: usize, data: BufferData| {
        let end = data.offset as usize + data.stride as usize * data.height as usize;
        // SAFETY: the byte is within the pool, and Smithay catches the fault if the file has
        // shrunk.
        (end <= length).then(|| unsafe { pool.add(end - 1).read_volatile() })?;
        Some(data)
    };
    let data = read_pool(resource, probe).ok()??;
    let format = Format::from_fourcc(shm_format_to_fourcc(data.format)? as u32)?;
    let size = Size::new(data.width as u32, data.height as u32);
    Some((size, Pixels::Shared(format)))
}

#[derive(Default)]
pub(crate) struct Buffers {
    imports: HashMap<ObjectId, Rc<Import>>,
    /// The buffers in use. A buffer that is attached twice shares one `Attached`, so it is released
    /// once.
    attached: Vec<Weak<Attached>>,
}

impl Buffers {
    pub(crate) fn add(&mut self, resource: &WlBuffer, import: Import) {
        self.imports.insert(resource.id(), Rc::new(import));
    }

    pub(crate) fn remove(&mut self, resource: &WlBuffer) {
        self.imports.remove(&resource.id());
    }

    pub(crate) fn attach(&mut self, resource: WlBuffer) -> Option<Rc<Attached>> {
        let (size, pixels) = match self.imports.get(&resource.id()) {
            Some(import) => (import.plain.size(), Pixels::DmaBuf(Rc::clone(import))),
            None => describe_shared(&resource)?,
        };
        self.attached.retain(|it| it.strong_count() > 0);
        let mut known = self.attached.iter().filter_map(Weak::upgrade);
        known.find(|it| it.resource == resource).or_else(|| {
            let attached = Rc::new(Attached {
                resource,
                size,
                pixels,
            });
            self.attached.push(Rc::downgrade(&attached));
            Some(attached)
        })
    }
}
