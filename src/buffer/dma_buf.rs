//! A dma-buf: imported by cards, and read by the CPU where no plane takes it.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex, OnceLock};

use memmap2::{Mmap, MmapOptions};
use nix::errno::Errno;
use nix::unistd::{Whence, lseek};

use crate::device::{Device, Framebuffer};
use crate::pixel::{BufferLayout, PixelsMut, Planar, Rotation};
use crate::sys::lock;

/// More cards than this at once have a buffer imported again now and then.
const MAX_IMPORTS: usize = 4;

const SYNC_START_READ: u64 = 1;
const SYNC_END_READ: u64 = 1 | 4;
nix::ioctl_write_ptr!(dma_buf_sync, b'b', 0, u64);

/// Reads a buffer that the CPU cannot, through the GL driver.
pub(crate) trait ReadBack: Send + Sync {
    /// Copies the whole picture out upright, on any thread. Returns whether that worked.
    fn read(&self, into: &mut PixelsMut<'_>) -> bool;
}

pub(super) struct DmaBuf {
    /// One for each plane, or one for all.
    pub fds: Vec<OwnedFd>,
    /// If our own GL drew it, how that turned the picture.
    pub rendered: Option<Rotation>,
    pub reader: OnceLock<Arc<dyn ReadBack>>,
    maps: OnceLock<Option<Vec<Mmap>>>,
    imports: Mutex<Vec<Import>>,
}

struct Import {
    card: u64,
    opaque: bool,
    /// `None` if the card refused.
    framebuffer: Option<Arc<Framebuffer>>,
}

impl DmaBuf {
    pub(super) fn new(fds: Vec<OwnedFd>, rendered: Option<Rotation>) -> Self {
        Self {
            fds,
            rendered,
            reader: OnceLock::new(),
            maps: OnceLock::new(),
            imports: Mutex::default(),
        }
    }

    /// The length of the memory that `plane` lies in.
    pub(super) fn length(&self, plane: usize) -> usize {
        let fd = &self.fds[plane.min(self.fds.len() - 1)];
        lseek(fd, 0, Whence::SeekEnd).map_or(0, |end| usize::try_from(end).unwrap_or(usize::MAX))
    }

    /// Made once for each card. With `opaque` it ignores the pixels' alpha.
    pub(super) fn framebuffer(
        &self,
        device: &dyn Device,
        layout: &BufferLayout,
        opaque: bool,
    ) -> Option<Arc<Framebuffer>> {
        let (card, mut imports) = (device.traits().id, lock(&self.imports));
        if let Some(known) = imports
            .iter()
            .find(|it| (it.card, it.opaque) == (card, opaque))
        {
            return known.framebuffer.clone();
        }
        let mut layout = *layout;
        if opaque {
            layout.format = layout.format.opaque();
        }
        let refused = |cause: &io::Error| {
            let (card, size, format) = (device.traits().name(), layout.size, layout.format);
            log::debug!("{card} cannot import a {size} {format} dma-buf: {cause}");
        };
        let imported = device.import(&layout, &self.fds).inspect_err(refused);
        let framebuffer = imported.ok().map(Arc::new);
        if imports.len() == MAX_IMPORTS {
            imports.remove(0);
        }
        imports.push(Import {
            card,
            opaque,
            framebuffer: framebuffer.clone(),
        });
        framebuffer
    }

    /// Maps it, the first time. What a GL driver drew may be tiled without saying so.
    pub(super) fn maps(&self, layout: &BufferLayout) -> Option<&[Mmap]> {
        let map = |(plane, fd): (usize, &OwnedFd)| {
            // SAFETY: a dma-buf cannot shrink. Its owner has promised not to write while we hold
            // it, and if it does, the bytes are pixels, of which any values are valid.
            unsafe {
                MmapOptions::new()
                    .len(self.length(plane))
                    .map(fd.as_raw_fd())
            }
            .ok()
        };
        let maps = self.maps.get_or_init(|| {
            (layout.is_linear() && self.rendered.is_none())
                .then(|| self.fds.iter().enumerate().map(map).collect())?
        });
        maps.as_deref()
    }

    /// Waits for the device that writes it, and keeps the CPU's caches right during `look`.
    pub(super) fn read<T>(
        &self,
        layout: &BufferLayout,
        look: impl FnOnce(Planar<'_>) -> T,
    ) -> Option<T> {
        let maps = self.maps(layout)?;
        let sync = |flags: u64| {
            for fd in &self.fds {
                // SAFETY: the ioctl takes one 64-bit word. Files that are no dma-buf refuse it.
                while unsafe { dma_buf_sync(fd.as_raw_fd(), &flags) } == Err(Errno::EINTR) {}
            }
        };
        sync(SYNC_START_READ);
        let seen = look(Planar::new(layout, |plane| {
            &maps[plane.min(maps.len() - 1)]
        }));
        sync(SYNC_END_READ);
        Some(seen)
    }
}
