//! A swap chain: buffers for one plane, each with the region in which it is out of date.

use std::io;
use std::sync::Arc;

use crate::buffer::{Buffer, WriteGuard};
use crate::device::Device;
use crate::display::gpu::Gpu;
use crate::display::source::SlotId;
use crate::pixel::{BufferFormat, Region};
use crate::{Format, Rect, Size, sys};

/// One on screen, one in flight, one waiting and one being drawn. A program that waits for its
/// flips only ever needs the first and the last.
const MAX_BUFFERS: usize = 4;

/// Names a frame by its source and its number.
pub(crate) type FrameId = (u64, u64);

struct Slot {
    buffer: Buffer,
    /// Where the buffer differs from the newest picture.
    stale: Region,
    /// The frame that the buffer holds, pixel for pixel. `None` if the picture was composed.
    frame: Option<FrameId>,
    /// A buffer that we have never written may hold another program's pixels.
    was_written: bool,
}

/// Where a chain's buffers come from.
enum Allocator {
    Dumb {
        low_addresses: bool,
    },
    /// GBM buffers, with one of these modifiers.
    Gpu(Arc<dyn Gpu>, Format, Vec<u64>),
}

pub(crate) struct SwapChain {
    /// Tells this chain's [`SlotId`]s from those of the chain that it has replaced.
    pub(super) id: u64,
    pub size: Size,
    /// The format in which the CPU reads and writes the buffers.
    pub format: BufferFormat,
    /// The format in which the plane reads the buffers. It differs from `format` only in alpha.
    pub scanned: BufferFormat,
    /// Damage since the plane was last given a buffer.
    pub(super) unsent: Region,
    slots: Vec<Slot>,
    newest: Option<usize>,
    max_buffers: usize,
    /// The count of freed dumb buffers when an allocation last failed. Until that count rises,
    /// another attempt would fail too.
    starved_at: Option<u64>,
    allocator: Allocator,
}

/// A scanout buffer that has been lent to the program to draw in.
pub(crate) struct Loan {
    pub writer: WriteGuard,
    /// Comes back with the swapped frame, and tells the chain which buffer is the newest.
    pub slot: SlotId,
    /// The earlier frame that the buffer still holds.
    pub frame: Option<FrameId>,
    /// A buffer that we have never written may hold another program's pixels.
    pub was_written: bool,
}

/// The format, among those of `plane`, that shows pixels in `format` without conversion. A format
/// without alpha is preferred, since some primary planes would blend.
pub(crate) fn native_format(format: Format, plane: &[BufferFormat]) -> Option<BufferFormat> {
    let format = BufferFormat::from(format);
    [format.opaque(), format]
        .into_iter()
        .find(|format| plane.contains(format))
}

impl SwapChain {
    /// Chooses [`format`](Self::format) and [`scanned`](Self::scanned) for a primary plane that
    /// lists the formats `plane` and shows a window in `format`.
    pub(crate) fn formats(
        format: Format,
        plane: &[BufferFormat],
    ) -> io::Result<(BufferFormat, BufferFormat)> {
        use Format::{Abgr8888, Argb8888, Bgr888, Bgrx8888, Rgb565, Rgb888, Xbgr8888, Xrgb8888};
        let converted = [
            Xrgb8888, Xbgr8888, Bgrx8888, Argb8888, Abgr8888, Rgb888, Bgr888, Rgb565,
        ];
        let mut converted = converted.into_iter().map(BufferFormat::Rgb);
        let cause = "the plane takes no RGB format that scanout knows";
        (native_format(format, plane).map(|scanned| (format.into(), scanned)))
            .or_else(|| converted.find(|it| plane.contains(it)).map(|it| (it, it)))
            .ok_or_else(|| io::Error::new(io::ErrorKind::Unsupported, cause))
    }

    /// Makes a chain of one dumb buffer, which grows on demand.
    pub(crate) fn new(
        device: &dyn Device,
        size: Size,
        formats: (BufferFormat, BufferFormat),
        low_addresses: bool,
    ) -> io::Result<Self> {
        Self::with(Allocator::Dumb { low_addresses }, device, size, formats)
    }

    /// Makes a chain of buffers that `gpu` paints and `device` shows. [`Gpu::allocate`] describes
    /// `modifiers`.
    pub(super) fn on_gpu(
        gpu: &Arc<dyn Gpu>,
        device: &dyn Device,
        size: Size,
        format: Format,
        modifiers: Vec<u64>,
    ) -> io::Result<Self> {
        let allocator = Allocator::Gpu(Arc::clone(gpu), format, modifiers);
        let mut chain = Self::with(allocator, device, size, (format.into(), format.into()))?;
        // The GPU never paints the buffer on screen, so one buffer would not do.
        chain.add_buffer(device)?;
        Ok(chain)
    }

    fn with(
        allocator: Allocator,
        device: &dyn Device,
        size: Size,
        (format, scanned): (BufferFormat, BufferFormat),
    ) -> io::Result<Self> {
        let mut chain = Self {
            id: sys::unique(),
            size,
            format,
            scanned,
            unsent: Region::new(size),
            slots: Vec::with_capacity(MAX_BUFFERS),
            newest: None,
            max_buffers: MAX_BUFFERS,
            starved_at: None,
            allocator,
        };
        chain.add_buffer(device)?;
        Ok(chain)
    }

    /// Any of the chain's buffers, to use in a test commit.
    pub(crate) fn sample(&self) -> &Buffer {
        &self.slots[0].buffer
    }

    /// The GPU that paints the buffers. `None` for dumb buffers.
    pub(super) fn gpu(&self) -> Option<&Arc<dyn Gpu>> {
        match &self.allocator {
            Allocator::Gpu(gpu, ..) => Some(gpu),
            Allocator::Dumb { .. } => None,
        }
    }

    /// Has every frame written into the buffer that is on screen.
    pub(crate) fn keep_to_one_buffer(&mut self) {
        self.max_buffers = 1;
    }

    fn can_grow(&self) -> bool {
        self.slots.len() < self.max_buffers && self.starved_at != Some(Buffer::dumb_buffers_freed())
    }

    /// Whether a buffer can be lent, if need be after [`grow`](Self::grow). An only buffer is never
    /// lent, since the screen needs it.
    #[inline]
    pub(super) fn can_lend(&self) -> bool {
        self.slots.len() > 1 && self.slots.iter().any(|slot| slot.buffer.is_free())
            || self.can_grow()
    }

    /// Marks `area` as out of date in every buffer.
    pub(super) fn damage(&mut self, area: Rect) {
        self.unsent.add(area);
        self.slots.iter_mut().for_each(|slot| slot.stale.add(area));
    }

    /// Marks `damage` as out of date in every buffer, and leaves `damage` empty.
    pub(super) fn take_damage(&mut self, damage: &mut Region) {
        (self.slots.iter_mut()).for_each(|slot| slot.stale.add_region(damage));
        damage.drain_into(&mut self.unsent);
    }

    /// Takes a lent buffer back with `frame` drawn in it. The other buffers are then out of date by
    /// `damage`, which is left empty. Returns false, having done nothing, for another chain's slot.
    #[inline]
    pub(super) fn take_back(&mut self, slot: SlotId, frame: FrameId, damage: &mut Region) -> bool {
        if slot.chain != self.id {
            return false;
        }
        for (index, other) in self.slots.iter_mut().enumerate() {
            if index != slot.index {
                other.stale.add_region(damage);
            }
        }
        damage.drain_into(&mut self.unsent);
        self.make_newest(slot.index, Some(frame));
        true
    }

    /// The buffer that is up to date, if there is one.
    #[inline]
    pub(super) fn current(&self) -> Option<&Buffer> {
        let slot = &self.slots[self.newest?];
        slot.stale.is_empty().then_some(&slot.buffer)
    }

    /// The buffer that is up to date, if it holds `frame` pixel for pixel.
    pub(super) fn copy_of(&self, frame: FrameId) -> Option<&Buffer> {
        (self.current()).filter(|_| {
            self.newest
                .is_some_and(|it| self.slots[it].frame == Some(frame))
        })
    }

    /// The index of the free buffer that is least out of date.
    #[inline]
    fn best_free(&self) -> Option<usize> {
        let free = (self.slots.iter().enumerate()).filter(|(_, slot)| slot.buffer.is_free());
        let best = free.min_by_key(|(_, slot)| (slot.stale.area(), slot.frame.is_none()));
        best.map(|(index, _)| index)
    }

    /// Adds a buffer if that is allowed and there is memory for it. Returns the buffer's index.
    #[cold]
    pub(super) fn grow(&mut self, device: &dyn Device) -> Option<usize> {
        if !self.can_grow() {
            return None;
        }
        let Err(cause) = self.add_buffer(device) else {
            return Some(self.slots.len() - 1);
        };
        let is_first = self
            .starved_at
            .replace(Buffer::dumb_buffers_freed())
            .is_none();
        if is_first && device.is_present() {
            let (size, count) = (self.size, self.slots.len());
            log::warn!("cannot allocate another {size} buffer: {cause}; running with {count}");
        }
        None
    }

    /// Lends a free buffer out, and sets `stale` to the region in which that buffer is out of date.
    #[inline]
    pub(super) fn lend(&mut self, stale: &mut Region) -> Option<Loan> {
        let (chain, index) = (self.id, self.best_free()?);
        let slot = &mut self.slots[index];
        let writer = slot.buffer.try_write()?;
        std::mem::swap(&mut slot.stale, stale);
        // The program may draw anything, and never swap it.
        slot.stale.reset(self.size);
        slot.stale.fill();
        Some(Loan {
            writer,
            slot: SlotId { chain, index },
            frame: slot.frame.take(),
            was_written: std::mem::replace(&mut slot.was_written, true),
        })
    }

    #[inline]
    fn make_newest(&mut self, index: usize, frame: Option<FrameId>) {
        let slot = &mut self.slots[index];
        slot.stale.clear();
        (slot.frame, slot.was_written, self.newest) = (frame, true, Some(index));
    }

    /// Has `paint` write the stale areas of a buffer, which then holds `frame`. A free buffer is
    /// used if there is one, else the buffer on screen. Returns false if none can be written.
    #[inline]
    pub(super) fn update(
        &mut self,
        device: &dyn Device,
        frame: Option<FrameId>,
        paint: impl FnOnce(&mut WriteGuard, &[Rect]),
    ) -> bool {
        let spare = self.best_free().or_else(|| self.grow(device));
        let mut choices = (spare.into_iter().chain(self.newest)).chain(0..self.slots.len());
        let writable = |index: usize| Some((index, self.slots[index].buffer.try_write()?));
        let Some((index, mut writer)) = choices.find_map(writable) else {
            return false;
        };
        paint(&mut writer, self.slots[index].stale.rects());
        self.make_newest(index, frame);
        true
    }

    /// As [`update`](Self::update), for a painter that may fail, and that takes write access to a dumb
    /// buffer itself. A buffer whose painting has failed stays out of date.
    pub(super) fn try_update<T, E>(
        &mut self,
        device: &dyn Device,
        paint: impl FnOnce(&Buffer, &[Rect]) -> Result<T, E>,
    ) -> Option<Result<T, E>> {
        let spare = self.best_free().or_else(|| self.grow(device));
        let index = spare.or(self.newest.filter(|_| self.gpu().is_none()))?;
        let Slot {
            buffer,
            stale,
            frame,
            ..
        } = &mut self.slots[index];
        *frame = None;
        let painted = paint(buffer, stale.rects());
        Some(painted.inspect(|_| self.make_newest(index, None)))
    }

    fn add_buffer(&mut self, device: &dyn Device) -> io::Result<()> {
        let buffer = match &self.allocator {
            &Allocator::Dumb { low_addresses } => Buffer::dumb(
                device,
                self.size,
                (self.format, self.scanned),
                low_addresses,
            )?,
            Allocator::Gpu(gpu, format, modifiers) => {
                let buffer = gpu.allocate(self.size, *format, modifiers)?;
                let refused = || io::Error::other("the card cannot import the GPU's buffer");
                buffer.framebuffer(device, false).ok_or_else(refused)?;
                buffer
            }
        };
        let mut stale = Region::new(self.size);
        stale.fill();
        self.slots.push(Slot {
            buffer,
            stale,
            frame: None,
            was_written: false,
        });
        Ok(())
    }
}
