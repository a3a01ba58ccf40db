//! A swap chain: dumb buffers for one plane, each with the region in which it is out of date.

use std::io;

use crate::buffer::{Buffer, WriteGuard};
use crate::device::Device;
use crate::pixel::{BufferFormat, Region};
use crate::{Format, Rect, Size};

/// One on screen, one in flight, one waiting and one being drawn. A program that waits for its
/// flips only ever needs the first and the last.
const MAX_BUFFERS: usize = 4;

struct Slot {
    buffer: Buffer,
    stale: Region,
    /// The source and number of the frame that it holds exactly as that was drawn.
    frame: Option<(u64, u64)>,
    written: bool,
}

pub(crate) struct SwapChain {
    pub size: Size,
    /// How we read and write the buffers.
    pub format: BufferFormat,
    /// How the plane reads them.
    pub scanned: BufferFormat,
    /// Damage since the plane was last given a buffer.
    pub(super) unsent: Region,
    slots: Vec<Slot>,
    newest: Option<usize>,
    limit: usize,
    /// Memory ran out when this many dumb buffers had been freed.
    starved: Option<u64>,
    low: bool,
}

/// A buffer that a program draws in directly.
pub(crate) struct Loan {
    pub writer: WriteGuard,
    pub frame: Option<(u64, u64)>,
    /// If not, it may hold another program's pixels.
    pub written: bool,
}

/// The format in which a plane shows `format` as it is. Alpha is dropped where possible, since
/// some planes would blend with it.
pub(crate) fn native_format(format: Format, plane: &[BufferFormat]) -> Option<BufferFormat> {
    let format = BufferFormat::from(format);
    [format.opaque(), format]
        .into_iter()
        .find(|format| plane.contains(format))
}

impl SwapChain {
    /// The formats for a primary plane under a window in `format`.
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

    /// A chain of one buffer. It grows on demand.
    pub(crate) fn new(
        device: &dyn Device,
        size: Size,
        (format, scanned): (BufferFormat, BufferFormat),
        low: bool,
    ) -> io::Result<Self> {
        let mut chain = Self {
            size,
            format,
            scanned,
            unsent: Region::new(size),
            slots: Vec::with_capacity(MAX_BUFFERS),
            newest: None,
            limit: MAX_BUFFERS,
            starved: None,
            low,
        };
        chain.add_buffer(device)?;
        Ok(chain)
    }

    /// Any of its buffers, for a test.
    pub(crate) fn sample(&self) -> &Buffer {
        &self.slots[0].buffer
    }

    pub(super) fn keep_to_one_buffer(&mut self) {
        self.limit = 1;
    }

    /// With one buffer, frames are written into it while it is on screen.
    #[inline]
    pub(super) fn is_single(&self) -> bool {
        self.slots.len() == 1 && !self.can_grow()
    }

    pub(super) fn can_grow(&self) -> bool {
        self.slots.len() < self.limit && self.starved != Some(Buffer::dumb_buffers_freed())
    }

    pub(super) fn damage(&mut self, area: Rect) {
        self.unsent.add(area);
        self.slots.iter_mut().for_each(|slot| slot.stale.add(area));
    }

    /// Takes `damage` over, leaving it empty. `except` is about to be posted.
    #[inline(always)]
    pub(super) fn take_damage(&mut self, damage: &mut Region, except: Option<usize>) {
        for (index, slot) in self.slots.iter_mut().enumerate() {
            if Some(index) != except {
                slot.stale.add_region(damage);
            }
        }
        damage.drain_into(&mut self.unsent);
    }

    #[inline]
    pub(super) fn position(&self, buffer: &Buffer) -> Option<usize> {
        (self.slots.iter()).position(|slot| slot.buffer.id() == buffer.id())
    }

    /// The buffer that is up to date, if one is.
    #[inline]
    pub(super) fn current(&self) -> Option<&Buffer> {
        let slot = &self.slots[self.newest?];
        slot.stale.is_empty().then_some(&slot.buffer)
    }

    /// The free buffer that has least to catch up on.
    #[inline]
    pub(super) fn free(&self) -> Option<usize> {
        let free = (self.slots.iter().enumerate()).filter(|(_, slot)| slot.buffer.is_free());
        let best = free.min_by_key(|(_, slot)| (slot.stale.area(), slot.frame.is_none()));
        best.map(|(index, _)| index)
    }

    /// Adds a buffer if that is allowed and there is memory for it.
    #[cold]
    pub(super) fn grow(&mut self, device: &dyn Device) -> Option<usize> {
        if !self.can_grow() {
            return None;
        }
        let Err(cause) = self.add_buffer(device) else {
            return Some(self.slots.len() - 1);
        };
        let is_new = self.starved.replace(Buffer::dumb_buffers_freed()).is_none();
        if is_new && device.is_present() {
            let (size, count) = (self.size, self.slots.len());
            log::warn!("cannot allocate another {size} buffer: {cause}; running with {count}");
        }
        None
    }

    /// Lends a free buffer out, and leaves in `stale` what it is behind by.
    #[inline]
    pub(super) fn lend(&mut self, stale: &mut Region) -> Option<Loan> {
        let index = self.free()?;
        let slot = &mut self.slots[index];
        let writer = slot.buffer.try_write()?;
        std::mem::swap(&mut slot.stale, stale);
        slot.stale.reset(self.size);
        slot.stale.fill();
        Some(Loan {
            writer,
            frame: slot.frame.take(),
            written: std::mem::replace(&mut slot.written, true),
        })
    }

    /// Records that a buffer is up to date.
    #[inline]
    pub(super) fn post(&mut self, index: usize, frame: Option<(u64, u64)>) {
        let slot = &mut self.slots[index];
        slot.stale.clear();
        (slot.frame, slot.written, self.newest) = (frame, true, Some(index));
    }

    /// Has `paint` write the stale areas of a buffer: a free one, or failing that the one on
    /// screen. Returns false if the program has the only one.
    #[inline]
    pub(super) fn update(
        &mut self,
        device: &dyn Device,
        frame: Option<(u64, u64)>,
        paint: impl FnOnce(&mut WriteGuard, &[Rect]),
    ) -> bool {
        let spare = self.free().or_else(|| self.grow(device));
        let mut choices = (spare.into_iter().chain(self.newest)).chain(0..self.slots.len());
        let leased = |index: usize| Some((index, self.slots[index].buffer.try_write()?));
        let Some((index, mut writer)) = choices.find_map(leased) else {
            return false;
        };
        paint(&mut writer, self.slots[index].stale.rects());
        self.post(index, frame);
        true
    }

    fn add_buffer(&mut self, device: &dyn Device) -> io::Result<()> {
        let buffer = Buffer::dumb(device, self.size, (self.format, self.scanned), self.low)?;
        let mut stale = Region::new(self.size);
        stale.fill();
        self.slots.push(Slot {
            buffer,
            stale,
            frame: None,
            written: false,
        });
        Ok(())
    }
}
