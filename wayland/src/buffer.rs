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

/// Offered RGB565, Qt draws in it; offered 24 bits, GStreamer 1.22 swaps red and blue.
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

/// A dma-buf, as long as its wl_buffer lasts, so that the card imports it once.
pub(crate) struct Import {
    dmabuf: Dmabuf,
    format: BufferFormat,
    plain: Buffer,
    opaque: OnceCell<Option<Buffer>>,
}

fn import(dmabuf: &Dmabuf, format: BufferFormat) -> Result<Buffer, Box<dyn Error>> {
    let size = Size::new(dmabuf.width(), dmabuf.height());
    // The protocol does not say, so this is the guess that players make.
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
            // Any other file could shrink under us.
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

    /// Only an `opaque` one can take the primary plane.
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

/// A buffer that we may read. Dropping it gives it back to the client.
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
    /// Copies `areas` of shared memory to the same places in rows of `pitch` bytes. Fails, with the
    /// client disconnected, if the memory has gone.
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
                    // SAFETY: the last row is within both. The client may be writing to the pool, so
                    // no reference is made, and Smithay catches the fault if the file has shrunk.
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

    /// The same, to a frame that may have been resized meanwhile.
    pub(crate) fn copy_to_frame(&self, areas: &[Rect], frame: &mut Frame<'_>) -> bool {
        let pitch = frame.pitch();
        frame.size() == self.size && self.copy(areas, frame.bytes_mut(), pitch)
    }
}

/// Reads the last byte too, so that a pool that has shrunk is found before any of it is shown.
fn describe_shared(resource: &WlBuffer) -> Option<(Size, Pixels)> {
    let probe = |pool: *const u8, length: usize, data: BufferData| {
        let end = data.offset as usize + data.stride as usize * data.height as usize;
        // SAFETY: as in `Attached::copy`.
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
    /// One that is attached twice is released once.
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
