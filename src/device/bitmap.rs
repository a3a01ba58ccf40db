//! Mapped pixels that a program can be lent.

use crate::memory::Memory;
use crate::pixel::{Pixels, PixelsMut};
use crate::{Error, Format, Result, Size};

pub(crate) struct Bitmap {
    memory: Memory,
    size: Size,
    pitch: usize,
    format: Format,
}

impl Bitmap {
    /// `None` if `memory` is too small for the layout.
    pub(crate) fn new(memory: Memory, size: Size, pitch: usize, format: Format) -> Option<Self> {
        Pixels::new(memory.bytes(), size, pitch, format)?;
        let whole_rows = pitch.checked_mul(size.height as usize)? <= memory.bytes().len();
        whole_rows.then_some(Self {
            memory,
            size,
            pitch,
            format,
        })
    }

    /// Black pixels in ordinary memory, each row starting on a cache line.
    pub(crate) fn ordinary(size: Size, format: Format, low: bool) -> Result<Self> {
        let too_large = || Error::OutOfMemory(format!("a {size} frame does not fit in memory"));
        let pitch = (size.width as usize)
            .checked_mul(format.bytes_per_pixel())
            .and_then(|row| row.checked_next_multiple_of(64))
            .ok_or_else(too_large)?;
        let len = pitch
            .checked_mul(size.height as usize)
            .ok_or_else(too_large)?;
        Self::new(Memory::anonymous(len, low)?, size, pitch, format).ok_or_else(too_large)
    }

    /// The same bytes, read as a format of the same depth.
    pub(crate) fn read_as(self, format: Format) -> Self {
        debug_assert_eq!(format.bytes_per_pixel(), self.format.bytes_per_pixel());
        Self { format, ..self }
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    pub(crate) fn pitch(&self) -> usize {
        self.pitch
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    pub(crate) fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Every row with its padding.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.memory.bytes()[..self.pitch * self.size.height as usize]
    }

    #[inline]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.memory.bytes_mut()[..self.pitch * self.size.height as usize]
    }

    #[inline]
    pub(crate) fn pixels(&self) -> Pixels<'_> {
        Pixels::new(self.memory.bytes(), self.size, self.pitch, self.format)
            .expect("checked in new")
    }

    #[inline]
    pub(crate) fn pixels_mut(&mut self) -> PixelsMut<'_> {
        PixelsMut::new(self.memory.bytes_mut(), self.size, self.pitch, self.format)
            .expect("checked in new")
    }
}
