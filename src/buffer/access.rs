//! A buffer's state: who writes it, who reads it, and which planes show it.
//!
//! Each use is represented by a guard, and ends when the guard is dropped. Pixels can therefore be
//! worked on without holding any mutex.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::cpu_reads;
use super::storage::{Buffer, Storage};
use crate::device::Framebuffer;
use crate::pixel::{Pixels, PixelsMut, Planar, Rect};
use crate::sys::memory::Memory;
use crate::sys::workers::Workers;
use crate::{Format, Result, Size};

/// `Contents::users` packs a count of [`Hold`]s, a count of [`Shown`]s and a flag for a [`WriteGuard`].
const READER: u32 = 1;
const SCREEN: u32 = 1 << 15;
const WRITER: u32 = 1 << 31;
const CPU_USERS: u32 = WRITER | (SCREEN - 1);

/// Shared read access to a buffer. No [`WriteGuard`] can be had while a hold exists.
pub(crate) struct Hold(Buffer);

/// Exclusive write access to a buffer's pixels.
pub(crate) struct WriteGuard(Buffer);

/// Keeps a buffer from being free while a plane shows it or is about to.
pub(crate) struct Shown {
    buffer: Buffer,
    framebuffer: Arc<Framebuffer>,
    /// The dma-bufs that the GPU may still be reading to paint the buffer.
    pub sources: Vec<Hold>,
}

impl Buffer {
    /// `None` while the buffer is being written.
    #[inline]
    pub(crate) fn hold(&self) -> Option<Hold> {
        let add = |users: u32| (users & WRITER == 0).then_some(users + READER);
        self.0.users.fetch_update(AcqRel, Acquire, add).ok()?;
        Some(Hold(self.clone()))
    }

    /// `None` while the buffer is held or being written, or if its memory is the caller's. A buffer
    /// that is merely on screen can be written.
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
            sources: Vec::new(),
        }
    }
}

impl Hold {
    /// The buffer's bytes, unless it is a dma-buf.
    #[inline]
    pub(crate) fn bytes(&self) -> Option<&[u8]> {
        match &self.0.0.storage {
            Storage::Ordinary(memory) | Storage::Dumb(memory, _) => Some(memory.bytes()),
            Storage::Caller(memory) => Some(memory.bytes()),
            Storage::DmaBuf(_) => None,
        }
    }

    /// The buffer's pixels, unless they are YUV or in a dma-buf.
    #[inline]
    pub(crate) fn pixels(&self) -> Option<Pixels<'_>> {
        let layout = self.layout();
        let bytes = &self.bytes()?[layout.offsets[0]..];
        Pixels::new(bytes, layout.size, layout.pitches[0], layout.format.rgb()?)
    }

    /// Calls `look` with the buffer's planes. `None` unless the buffer [is mappable](Buffer::is_mappable).
    pub(crate) fn with_planes<T>(&self, look: impl FnOnce(Planar<'_>) -> T) -> Option<T> {
        match self.bytes() {
            Some(bytes) => Some(look(Planar::new(self.layout(), |_| bytes))),
            None => self.dma_buf()?.read(self.layout(), look),
        }
    }

    /// Converts at least `areas` of the picture into `into`. Returns false if the buffer cannot be read.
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
            || (self.dma_buf().and_then(|it| it.reader())).is_some_and(|reader| {
                cpu_reads::note();
                reader.read(into)
            })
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
            _ => unreachable!("only our own buffers are ever written"),
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        let (start, len) = self.memory().range();
        // SAFETY: the buffer keeps the range mapped, and has no other guard and no hold.
        unsafe { std::slice::from_raw_parts(start, len) }
    }

    #[inline]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        let (start, len) = self.memory().range();
        // SAFETY: as in `bytes`, and `&mut self` makes this the only reference.
        unsafe { std::slice::from_raw_parts_mut(start, len) }
    }

    /// Panics unless the buffer's format is RGB.
    #[inline]
    pub(crate) fn pixels(&self) -> Pixels<'_> {
        let (size, pitch, format) = self.rgb_layout();
        Pixels::new(self.bytes(), size, pitch, format).expect(CHECKED)
    }

    /// Panics unless the buffer's format is RGB.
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

    /// Exchanges write access for read access, with no moment between in which the buffer is free.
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
