//! A buffer, and the kinds of memory that it can be in.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::{fmt, io};

use super::dma_buf::{DmaBuf, ImageOutcome, Rendered};
use crate::device::{Device, Framebuffer};
use crate::pixel::{BufferFormat, BufferLayout};
use crate::sys::memory::Memory;
use crate::{Error, Format, Result, Rotation, Size, sys};

/// Counts the dumb buffers that have been freed, after which there may be room for another.
static DUMB_FREED: AtomicU64 = AtomicU64::new(0);

/// Names a [`Buffer`] in events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(u64);

impl BufferId {
    /// The id as a number, which is never 0.
    pub fn get(self) -> u64 {
        self.0
    }
}

/// Pixels of the caller's, for [`Layer::present`](crate::Layer::present). Clones refer to the same
/// buffer.
///
/// Keep a dma-buf's `Buffer` from frame to frame: the card imports it only once.
#[derive(Clone)]
pub struct Buffer(pub(super) Arc<Contents>);

pub(super) struct Contents {
    id: BufferId,
    pub layout: BufferLayout,
    pub storage: Storage,
    /// Counts the buffer's readers, writer and screens, as access.rs describes. 0 means free.
    pub users: AtomicU32,
}

pub(super) enum Storage {
    Ordinary(Memory),
    Dumb(Memory, Arc<Framebuffer>),
    Caller(CallerMemory),
    DmaBuf(DmaBuf),
}

/// Memory of the caller's. `as_ref` is called only once, so that none of the caller's code runs in
/// the middle of a frame.
pub(super) struct CallerMemory {
    bytes: *const [u8],
    _owner: Arc<dyn AsRef<[u8]> + Send + Sync>,
}

// SAFETY: this is a `&[u8]` together with its owner, and both may be shared and sent.
unsafe impl Send for CallerMemory {}
// SAFETY: as above.
unsafe impl Sync for CallerMemory {}

impl CallerMemory {
    pub(super) fn bytes(&self) -> &[u8] {
        // SAFETY: the owner lent these, and it neither moves nor changes until it is dropped.
        unsafe { &*self.bytes }
    }
}

fn refusal(layout: &BufferLayout, cause: impl fmt::Display) -> Error {
    let BufferLayout { size, format, .. } = layout;
    Error::Invalid(format!("cannot use a {size} {format} buffer: {cause}"))
}

impl Buffer {
    /// Wraps pixels in ordinary memory. `memory` is dropped with the buffer's last clone, and a layer
    /// keeps a clone for as long as it shows the buffer.
    ///
    /// # Errors
    ///
    /// If `memory` is too short for the layout, a side is 0 or above 16,384, a 4:2:0 format has an
    /// odd side, or the layout is tiled.
    pub fn from_memory(
        memory: impl AsRef<[u8]> + Send + Sync + 'static,
        layout: BufferLayout,
    ) -> Result<Self> {
        let owner = Arc::new(memory);
        let bytes: *const [u8] = (*owner).as_ref();
        if !layout.is_linear() {
            return Err(refusal(&layout, "only a dma-buf can have a modifier"));
        }
        if !layout.is_plain() {
            return Err(refusal(&layout, "only a dma-buf can have this format"));
        }
        (layout.check(|_| bytes.len())).map_err(|cause| refusal(&layout, cause))?;
        let memory = CallerMemory {
            bytes,
            _owner: owner,
        };
        Ok(Self::new(layout, Storage::Caller(memory)))
    }

    /// Wraps pixels in dma-bufs: an fd for each of the format's planes, or a single fd for all. A memfd
    /// that is sealed with `F_SEAL_SHRINK` may stand in for a dma-buf.
    ///
    /// # Errors
    ///
    /// If a descriptor is of any other kind, since such a file could shrink while it is shown.
    /// Otherwise as for [`from_memory`](Self::from_memory), except that the layout may be tiled.
    pub fn from_dma_buf(
        fds: impl IntoIterator<Item = OwnedFd>,
        layout: BufferLayout,
    ) -> Result<Self> {
        Self::of_dma_buf(fds.into_iter().collect(), None, layout)
    }

    /// Wraps a buffer that one of scanout's GL surfaces has rendered.
    pub(crate) fn rendered(
        layout: BufferLayout,
        fds: Vec<OwnedFd>,
        rendered: Rendered,
    ) -> Result<Self> {
        Self::of_dma_buf(fds, Some(rendered), layout)
    }

    fn of_dma_buf(
        fds: Vec<OwnedFd>,
        rendered: Option<Rendered>,
        layout: BufferLayout,
    ) -> Result<Self> {
        let dma_buf = DmaBuf::new(fds, rendered).map_err(|cause| refusal(&layout, cause))?;
        let (count, planes) = (dma_buf.fds.len(), layout.planes);
        if count != 1 && count != planes {
            let cause = format!("it has {planes} planes, and {count} dma-bufs were given");
            return Err(refusal(&layout, cause));
        }
        (layout.check(|plane| dma_buf.length(plane))).map_err(|cause| refusal(&layout, cause))?;
        Ok(Self::new(layout, Storage::DmaBuf(dma_buf)))
    }

    /// Black pixels in ordinary memory, each row starting on a cache line.
    pub(super) fn ordinary(size: Size, format: Format, low: bool) -> Result<Self> {
        let too_large = || Error::OutOfMemory(format!("a {size} frame does not fit in memory"));
        let pitch = (size.width as usize)
            .checked_mul(format.bytes_per_pixel())
            .and_then(|row| row.checked_next_multiple_of(64))
            .ok_or_else(too_large)?;
        let len = (pitch.checked_mul(size.height as usize)).ok_or_else(too_large)?;
        let layout = BufferLayout::with_pitch(size, format.into(), pitch);
        let memory = Memory::anonymous(len, low)?;
        Ok(Self::new(layout, Storage::Ordinary(memory)))
    }

    /// Allocates a dumb buffer that the CPU uses as `format` and the card reads as `scanned`. Both
    /// formats have the same depth.
    pub(crate) fn dumb(
        device: &dyn Device,
        size: Size,
        (format, scanned): (BufferFormat, BufferFormat),
        low: bool,
    ) -> io::Result<Self> {
        let dumb = device.create_buffer(size, scanned, low)?;
        let layout = BufferLayout {
            format,
            ..dumb.layout
        };
        let storage = Storage::Dumb(dumb.memory, Arc::new(dumb.framebuffer));
        Ok(Self::new(layout, storage))
    }

    fn new(layout: BufferLayout, storage: Storage) -> Self {
        Self(Arc::new(Contents {
            id: BufferId(sys::unique()),
            layout,
            storage,
            users: AtomicU32::new(0),
        }))
    }

    /// The id by which [`Event::Released`](crate::Event::Released) names this buffer.
    #[inline]
    pub fn id(&self) -> BufferId {
        self.0.id
    }

    /// Whether the buffer may be written: no layer has it as its picture, and no screen shows it.
    #[inline]
    pub fn is_free(&self) -> bool {
        self.0.users.load(Ordering::Acquire) == 0
    }

    /// The size of the buffer's picture.
    #[inline]
    pub fn size(&self) -> Size {
        self.turned().apply(self.0.layout.size)
    }

    #[inline]
    pub(crate) fn layout(&self) -> &BufferLayout {
        &self.0.layout
    }

    #[inline]
    pub(super) fn dma_buf(&self) -> Option<&DmaBuf> {
        match &self.0.storage {
            Storage::DmaBuf(dma_buf) => Some(dma_buf),
            _ => None,
        }
    }

    /// `None` unless the buffer is a dma-buf.
    #[inline]
    pub(crate) fn fds(&self) -> Option<&[OwnedFd]> {
        self.dma_buf().map(|dma_buf| &dma_buf.fds[..])
    }

    /// How GL has turned the picture within the buffer.
    #[inline]
    pub(crate) fn turned(&self) -> Rotation {
        let rendered = self.dma_buf().and_then(|it| it.rendered.as_ref());
        rendered.map_or(Rotation::Upright, |it| it.turned)
    }

    #[inline]
    pub(crate) fn is_dumb(&self) -> bool {
        matches!(self.0.storage, Storage::Dumb(..))
    }

    /// Whether the buffer's pixels are lost when the card is removed.
    #[inline]
    pub(crate) fn is_on_card(&self) -> bool {
        self.is_dumb() || self.dma_buf().is_some_and(|it| it.rendered.is_some())
    }

    /// Whether the buffer is the caller's, and only a GPU's driver knows its layout.
    #[inline]
    pub(crate) fn is_implicit(&self) -> bool {
        self.layout().is_implicit && self.dma_buf().is_some_and(|it| it.rendered.is_none())
    }

    /// Whether the CPU can read the buffer's memory directly.
    pub(crate) fn is_mappable(&self) -> bool {
        (self.dma_buf()).is_none_or(|it| it.maps(self.layout()).is_some())
    }

    /// Whether the CPU or GL can read the buffer, so that it can be shown without a plane.
    pub(crate) fn is_readable(&self) -> bool {
        self.dma_buf().is_some_and(|it| it.reader().is_some()) || self.is_mappable()
    }

    /// The buffer as an image of the GL driver with the id `gpu`. `import` is called only the first
    /// time, with the buffer's descriptors.
    pub(crate) fn gpu_image(
        &self,
        gpu: u64,
        import: impl FnOnce(&[OwnedFd]) -> ImageOutcome,
    ) -> ImageOutcome {
        let dma_buf = self.dma_buf().ok_or("it is not a dma-buf")?;
        dma_buf.image(gpu, || import(&dma_buf.fds))
    }

    /// The buffer as a framebuffer of `device`, if the card can show it. For a dumb buffer, `device`
    /// must be the card that allocated it. With `opaque` a dma-buf's alpha is ignored.
    #[inline]
    pub(crate) fn framebuffer(
        &self,
        device: &dyn Device,
        opaque: bool,
    ) -> Option<Arc<Framebuffer>> {
        match &self.0.storage {
            Storage::Dumb(_, framebuffer) => Some(Arc::clone(framebuffer)),
            Storage::DmaBuf(dma_buf) => dma_buf.framebuffer(device, self.layout(), opaque),
            _ => None,
        }
    }

    /// The buffer's size, format and modifier, for messages.
    pub(crate) fn describe(&self) -> String {
        let BufferLayout {
            size,
            format,
            modifier,
            ..
        } = self.layout();
        let modifier = modifier.map(|it| format!(" with modifier {it:#x}"));
        format!("a {size} {format} dma-buf{}", modifier.unwrap_or_default())
    }

    pub(crate) fn note_dumb_freed() {
        DUMB_FREED.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn dumb_buffers_freed() -> u64 {
        DUMB_FREED.load(Ordering::Relaxed)
    }
}

impl Drop for Contents {
    fn drop(&mut self) {
        if matches!(self.storage, Storage::Dumb(..)) {
            Buffer::note_dumb_freed();
        }
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let BufferLayout { size, format, .. } = self.layout();
        write!(f, "Buffer({} {size} {format})", self.id().0)
    }
}
