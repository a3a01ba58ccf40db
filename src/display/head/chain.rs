//! A swap chain: dumb buffers, each with the region in which it is out of date.

use std::io;
use std::sync::Arc;

use crate::device::{Bitmap, Device, Framebuffer};
use crate::display::card::unique;
use crate::pixel::Region;
use crate::{Format, Size};

/// One on screen, one in flight, one waiting and one being drawn. A program that waits for its
/// flips only ever needs the first and the last.
const MAX_BUFFERS: usize = 4;

pub(super) struct Slot {
    pub framebuffer: Arc<Framebuffer>,
    /// `None` while the program has it.
    pub bitmap: Option<Bitmap>,
    pub stale: Region,
    /// The frame that it holds exactly as the program drew it.
    pub frame: Option<u64>,
}

pub(super) struct SwapChain {
    pub id: u64,
    pub size: Size,
    /// How we read and write the buffers.
    pub format: Format,
    pub slots: Vec<Slot>,
    /// How the plane reads them.
    scanout: Format,
    limit: usize,
    low: bool,
}

/// The format in which a plane shows `format` as it is. Alpha is dropped where possible, since
/// some planes would blend with it.
pub(in crate::display) fn native_format(format: Format, plane: &[Format]) -> Option<Format> {
    [opaque(format), format]
        .into_iter()
        .find(|format| plane.contains(format))
}

pub(super) fn opaque(format: Format) -> Format {
    match format {
        Format::Argb8888 => Format::Xrgb8888,
        Format::Abgr8888 => Format::Xbgr8888,
        other => other,
    }
}

impl SwapChain {
    /// A chain of one buffer, for a window in `format`. It grows on demand.
    pub(super) fn new(
        device: &mut dyn Device,
        size: Size,
        format: Format,
        plane: &[Format],
        low: bool,
    ) -> io::Result<Self> {
        use Format::{Abgr8888, Argb8888, Bgr888, Bgrx8888, Rgb565, Rgb888, Xbgr8888, Xrgb8888};
        let converted = [
            Xrgb8888, Xbgr8888, Bgrx8888, Argb8888, Abgr8888, Rgb888, Bgr888, Rgb565,
        ];
        let (format, scanout) = native_format(format, plane)
            .map(|scanout| (format, scanout))
            .or_else(|| {
                converted
                    .into_iter()
                    .find(|f| plane.contains(f))
                    .map(|f| (f, f))
            })
            .ok_or_else(|| {
                io::Error::new(
                    io::ErrorKind::Unsupported,
                    "the plane takes no RGB format that scanout knows",
                )
            })?;
        let slots = Vec::with_capacity(MAX_BUFFERS);
        let mut chain = Self {
            id: unique(),
            size,
            format,
            slots,
            scanout,
            limit: MAX_BUFFERS,
            low,
        };
        chain.grow(device)?;
        Ok(chain)
    }

    pub(super) fn keep_to_one_buffer(&mut self) {
        self.limit = 1;
    }

    /// With one buffer, frames are written into it while it is on screen.
    pub(super) fn is_single(&self) -> bool {
        self.limit == 1
    }

    /// A buffer that is not on screen, queued for it or lent; the most recent of them.
    #[inline]
    pub(super) fn free(&mut self, device: &mut dyn Device) -> Option<usize> {
        let free = |slot: &Slot| slot.bitmap.is_some() && Arc::strong_count(&slot.framebuffer) == 1;
        let slots = self.slots.iter().enumerate().filter(|(_, slot)| free(slot));
        if let Some((index, _)) = slots.max_by_key(|(_, slot)| slot.frame) {
            return Some(index);
        }
        if self.slots.len() >= self.limit {
            return None;
        }
        if let Err(cause) = self.grow(device) {
            self.limit = self.slots.len();
            if device.is_present() {
                log::warn!(
                    "cannot allocate another {} buffer: {cause}; running with {}",
                    self.size,
                    self.limit
                );
            }
            return None;
        }
        Some(self.slots.len() - 1)
    }

    #[cold]
    fn grow(&mut self, device: &mut dyn Device) -> io::Result<()> {
        let (framebuffer, bitmap) = device.create_buffer(self.size, self.scanout, self.low)?;
        let mut stale = Region::new(self.size);
        stale.fill();
        self.slots.push(Slot {
            framebuffer: Arc::new(framebuffer),
            bitmap: Some(bitmap.read_as(self.format)),
            stale,
            frame: None,
        });
        Ok(())
    }
}
