//! A buffer's state: who writes it, who reads it, and which planes show it.
//!
//! Each use is a value that ends it when dropped, so pixels can be worked on outside every lock.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::storage::{Buffer, Storage};
use crate::device::Framebuffer;
use crate::pixel::{Pixels, PixelsMut, Planar, Rect};
use crate::sys::memory::Memory;
use crate::sys::workers::Workers;
use crate::{Format, Result, Size};

/// The fields of `Contents::users`: two counts and a flag.
const READER: u32 = 1;
const SCREEN: u32 = 1 << 15;
const WRITER: u32 = 1 << 31;
const CPU_USERS: u32 = WRITER | (SCREEN - 1);

/// Keeps a buffer from being written, and reads it.
pub(crate) struct Hold(Buffer);

/// The sole right to a buffer's pixels.
pub(crate) struct WriteGuard(Buffer);

/// Keeps a buffer from being free while a plane shows it or is about to.
pub(crate) struct Shown {
    buffer: Buffer,
    framebuffer: Arc<Framebuffer>,
}

impl Buffer {
    /// `None` while it is leased.
    #[inline]
    pub(crate) fn hold(&self) -> Option<Hold> {
        let add = |users: u32| (users & WRITER == 0).then_some(users + READER);
        self.0.users.fetch_update(AcqRel, Acquire, add).ok()?;
        Some(Hold(self.clone()))
    }

    /// `None` while it is held or leased, or if the memory is not ours. It may be on screen.
    #[inline]
    pub(crate) fn try_write(&self) -> Option<WriteGuard> {
        let ours = matches!(self.0.storage, Storage::Ordinary(_) | Storage::Dumb(..));
        let add = |users: u32| (ours && users & CPU_USERS == 0).then_some(users | WRITER);
        self.0.users.fetch_update(AcqRel, Acquire, add).ok()?;
        Some(WriteGuard(self.clone()))
    }

    #[inline]
    pub(crate) fn show(&self, framebuffer: Arc<Framebuffer>) -> Shown {
        self.0.users.fetch_add(SCREEN, Relaxed);
        Shown {
            buffer: self.clone(),
            framebuffer,
        }
    }
}

impl Hold {
    /// Its bytes, unless it is a dma-buf.
    #[inline]
    pub(crate) fn bytes(&self) -> Option<&[u8]> {
        match &self.0.0.storage {
            Storage::Ordinary(memory) | Storage::Dumb(memory, _) => Some(memory.bytes()),
            Storage::Caller(memory) => Some(memory.bytes()),
            Storage::DmaBuf(_) => None,
        }
    }

    /// Its pixels, if they can be read where they are.
    #[inline]
    pub(crate) fn pixels(&self) -> Option<Pixels<'_>> {
        let layout = self.layout();
        let bytes = &self.bytes()?[layout.offsets[0]..];
        Pixels::new(bytes, layout.size, layout.pitches[0], layout.format.rgb()?)
    }

    /// `None` unless it [is mappable](Buffer::is_mappable).
    pub(crate) fn with_planes<T>(&self, look: impl FnOnce(Planar<'_>) -> T) -> Option<T> {
        match self.bytes() {
            Some(bytes) => Some(look(Planar::new(self.layout(), |_| bytes))),
            None => self.dma_buf()?.read(self.layout(), look),
        }
    }

    /// Writes at least `areas` of its picture to `into`. Returns whether it could be read.
    pub(crate) fn read(
        &self,
        areas: &[Rect],
        into: &mut PixelsMut<'_>,
        workers: &mut Workers,
    ) -> bool {
        let convert = |planar: Planar<'_>| {
            (areas.iter()).for_each(|&area| planar.convert(into, area, workers))
        };
        self.with_planes(convert).is_some()
            || (self.dma_buf().and_then(|it| it.reader.get())).is_some_and(|it| it.read(into))
    }
}

impl WriteGuard {
    /// Allocates a buffer of black pixels in ordinary memory. With `low` it lies below 2 GiB if
    /// there is room.
    pub(crate) fn ordinary(size: Size, format: Format, low: bool) -> Result<Self> {
        let buffer = Buffer::ordinary(size, format, low)?;
        Ok(buffer.try_write().expect("a new buffer is free"))
    }

    #[inline]
    pub(crate) fn memory(&self) -> &Memory {
        match &self.0.0.storage {
            Storage::Ordinary(memory) | Storage::Dumb(memory, _) => memory,
            _ => unreachable!("only our own memory is leased"),
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        let (start, len) = self.memory().range();
        // SAFETY: the buffer keeps the range mapped, and has no other lease and no hold.
        unsafe { std::slice::from_raw_parts(start, len) }
    }

    #[inline]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        let (start, len) = self.memory().range();
        // SAFETY: as in `bytes`, and `&mut self` makes this the only reference.
        unsafe { std::slice::from_raw_parts_mut(start, len) }
    }

    /// The format is RGB.
    #[inline]
    pub(crate) fn pixels(&self) -> Pixels<'_> {
        let (size, pitch, format) = self.rgb_layout();
        Pixels::new(self.bytes(), size, pitch, format).expect(CHECKED)
    }

    /// The format is RGB.
    #[inline]
    pub(crate) fn pixels_mut(&mut self) -> PixelsMut<'_> {
        let (size, pitch, format) = self.rgb_layout();
        PixelsMut::new(self.bytes_mut(), size, pitch, format).expect(CHECKED)
    }

    #[inline]
    fn rgb_layout(&self) -> (Size, usize, Format) {
        let layout = self.layout();
        let format = layout.format.rgb().expect("only RGB is drawn in");
        (layout.size, layout.pitches[0], format)
    }

    /// Ends the writing, with no moment in which the buffer is free.
    #[inline]
    pub(crate) fn into_hold(self) -> Hold {
        self.0.0.users.fetch_add(READER, Relaxed);
        Hold(self.0.clone())
    }
}

const CHECKED: &str = "a buffer's layout is checked when it is made";

impl Shown {
    #[inline]
    pub(crate) fn framebuffer(&self) -> u32 {
        self.framebuffer.id
    }
}

impl Clone for Hold {
    #[inline]
    fn clone(&self) -> Self {
        self.0.0.users.fetch_add(READER, Relaxed);
        Self(self.0.clone())
    }
}

impl Deref for Hold {
    type Target = Buffer;

    #[inline]
    fn deref(&self) -> &Buffer {
        &self.0
    }
}

impl Deref for WriteGuard {
    type Target = Buffer;

    #[inline]
    fn deref(&self) -> &Buffer {
        &self.0
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        self.0.0.users.fetch_sub(READER, Release);
    }
}

impl Drop for WriteGuard {
    #[inline]
    fn drop(&mut self) {
        self.0.0.users.fetch_sub(WRITER, Release);
    }
}

impl Drop for Shown {
    #[inline]
    fn drop(&mut self) {
        self.buffer.0.users.fetch_sub(SCREEN, Release);
    }
}
