//! A dma-buf: imported by cards, or by the GPU where no plane takes it. The CPU reads it as a last resort.

use std::any::Any;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use super::cpu_reads;
use crate::device::{Device, Framebuffer};
use crate::pixel::{BufferLayout, PixelsMut, Planar, Rotation};
use crate::sys::descriptor::dma_buf_length;
use crate::sys::dma_buf::{CpuAccess, DmaBufMapping};
use crate::sys::lock;

/// The most imports that are cached for one dma-buf. Beyond this, the oldest is dropped.
const MAX_IMPORTS: usize = 4;

/// Reads a buffer through the GL driver, where the CPU cannot map it.
pub(crate) trait ReadBack: Send + Sync {
    /// Copies the whole picture out upright, on any thread. Returns whether that worked.
    fn read(&self, into: &mut PixelsMut<'_>) -> bool;
}

/// A dma-buf that a GL driver has imported.
pub(crate) trait GpuImage: ReadBack + Any {}

/// An image, or the cause for which the driver refuses the dma-buf.
pub(super) type ImageOutcome = Result<Arc<dyn GpuImage>, String>;

pub(super) struct DmaBuf {
    /// An fd for each of the format's planes, or a single fd for all of them.
    pub fds: Vec<OwnedFd>,
    /// The length of each of `fds`.
    lengths: Vec<usize>,
    /// Set if one of scanout's GL surfaces rendered the buffer.
    pub rendered: Option<Rendered>,
    maps: OnceLock<Option<Vec<DmaBufMapping>>>,
    imports: Mutex<Vec<Import>>,
    /// The outcome of the import into each GL driver, by that driver's id.
    images: Mutex<Vec<(u64, ImageOutcome)>>,
}

/// How one of scanout's GL surfaces laid its picture out in a dma-buf.
pub(crate) struct Rendered {
    pub turned: Rotation,
    /// The card that GBM allocated the buffer for, if the buffer may be tiled with no modifier to say
    /// so. Only that card knows the tiling. Another card would show the buffer scrambled.
    pub only_card: Option<Arc<Path>>,
    pub reader: Arc<dyn ReadBack>,
}

struct Import {
    card: u64,
    opaque: bool,
    /// `None` if the card refused.
    framebuffer: Option<Arc<Framebuffer>>,
}

impl DmaBuf {
    /// Fails if one of `fds` is a file that could shrink.
    pub(super) fn new(fds: Vec<OwnedFd>, rendered: Option<Rendered>) -> io::Result<Self> {
        let lengths = fds.iter().map(|fd| dma_buf_length(fd.as_fd()));
        Ok(Self {
            lengths: lengths.collect::<io::Result<_>>()?,
            fds,
            rendered,
            images: Mutex::default(),
            maps: OnceLock::new(),
            imports: Mutex::default(),
        })
    }

    /// The length of the memory that `plane` lies in.
    pub(super) fn length(&self, plane: usize) -> usize {
        self.lengths[plane.min(self.lengths.len() - 1)]
    }

    /// Imports the dma-buf into the card, once. With `opaque` the framebuffer ignores the pixels' alpha.
    pub(super) fn framebuffer(
        &self,
        device: &dyn Device,
        layout: &BufferLayout,
        opaque: bool,
    ) -> Option<Arc<Framebuffer>> {
        let (card, mut imports) = (device.traits().id, lock(&self.imports));
        let only_card = self.rendered.as_ref().and_then(|it| it.only_card.as_ref());
        if only_card.is_some_and(|path| *path != device.traits().path) {
            return None;
        }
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

    /// The dma-buf as an image of the GL driver with the id `gpu`. `import` is called only once.
    pub(super) fn image(&self, gpu: u64, import: impl FnOnce() -> ImageOutcome) -> ImageOutcome {
        let mut images = lock(&self.images);
        if let Some((_, known)) = images.iter().find(|(id, _)| *id == gpu) {
            return known.clone();
        }
        if images.len() == MAX_IMPORTS {
            drop(images.remove(0));
        }
        let image = import();
        images.push((gpu, image.clone()));
        image
    }

    /// A way to read the buffer through GL: the surface that rendered it, or else its newest image.
    pub(super) fn reader(&self) -> Option<Arc<dyn ReadBack>> {
        if let Some(rendered) = &self.rendered {
            return Some(Arc::clone(&rendered.reader));
        }
        Some(
            lock(&self.images)
                .iter()
                .rev()
                .find_map(|(_, it)| it.as_ref().ok())?
                .clone(),
        )
    }

    /// The mappings of `fds`, which the first call makes. `None` for a tiled buffer, and for one that
    /// may be tiled without saying so: GL rendered it, or its modifier is implicit.
    pub(super) fn maps(&self, layout: &BufferLayout) -> Option<&[DmaBufMapping]> {
        if !layout.is_plain() || layout.is_implicit || self.rendered.is_some() {
            return None;
        }
        if let Some(known) = self.maps.get() {
            return known.as_deref();
        }
        // The buffer's owner has promised not to write while we hold the buffer.
        let map = |(fd, &length): (&OwnedFd, &usize)| {
            DmaBufMapping::new(fd.as_fd(), length, CpuAccess::Read)
        };
        let maps: io::Result<_> = self.fds.iter().zip(&self.lengths).map(map).collect();
        match maps {
            // A shortage may pass, so the next use tries again.
            Err(cause) if cause.kind() == io::ErrorKind::OutOfMemory => None,
            maps => self.maps.get_or_init(|| maps.ok()).as_deref(),
        }
    }

    /// Calls `look` with the buffer's planes, once the device that writes the buffer has finished. The
    /// CPU's caches are kept coherent meanwhile.
    pub(super) fn read<T>(
        &self,
        layout: &BufferLayout,
        look: impl FnOnce(Planar<'_>) -> T,
    ) -> Option<T> {
        let maps = self.maps(layout)?;
        cpu_reads::note();
        (self.fds.iter()).for_each(|fd| CpuAccess::Read.begin(fd.as_fd()));
        let seen = look(Planar::new(layout, |plane| {
            maps[plane.min(maps.len() - 1)].bytes()
        }));
        (self.fds.iter()).for_each(|fd| CpuAccess::Read.end(fd.as_fd()));
        Some(seen)
    }
}
