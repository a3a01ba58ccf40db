//! Reads a client's shared memory, and writes a helper's. The client may shrink the file, and a read then raises `SIGBUS`.
//! scanout's handler answers that by putting zeros in the mapping's place.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::{MmapOptions, MmapRaw, RemapOptions};
use scanout::raw::FaultGuard;
use scanout::{Format, Rect, Size};

use crate::client::Charge;

/// Every format that is offered has this many bytes in a pixel.
const DEPTH: usize = 4;

struct Mapping {
    /// Dropped before `memory`. `None` only while the mapping moves.
    guard: Option<FaultGuard>,
    memory: MmapRaw,
}

impl Mapping {
    fn guard(&mut self) {
        let bytes = std::ptr::slice_from_raw_parts(self.memory.as_ptr(), self.memory.len());
        // SAFETY: the guard is dropped before the mapping is moved or dropped, and zeros are only
        // a wrong picture, which `has_faulted` keeps from being shown.
        self.guard = Some(unsafe { FaultGuard::new(bytes, None) });
    }

    fn has_faulted(&self) -> bool {
        self.guard.as_ref().is_some_and(FaultGuard::has_faulted)
    }
}

/// A wl_shm_pool. It keeps no descriptor, since the mapping can grow without one.
pub(crate) struct Pool {
    mapping: Mutex<Mapping>,
    is_writable: bool,
    _charge: Charge,
}

impl Pool {
    /// With `wants_writing`, the pool is mapped for writing too if its file allows that.
    pub(crate) fn new(
        file: OwnedFd,
        length: usize,
        wants_writing: bool,
        charge: Charge,
    ) -> io::Result<Self> {
        let mut options = MmapOptions::new();
        let writable = wants_writing
            .then(|| options.len(length).map_raw(&file).ok())
            .flatten();
        let is_writable = writable.is_some();
        let memory = writable.map_or_else(|| options.len(length).map_raw_read_only(&file), Ok)?;
        let mut mapping = Mapping {
            guard: None,
            memory,
        };
        mapping.guard();
        Ok(Self {
            mapping: Mutex::new(mapping),
            is_writable,
            _charge: charge,
        })
    }

    fn mapping(&self) -> MutexGuard<'_, Mapping> {
        self.mapping.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn grow(&self, length: usize) -> io::Result<()> {
        let mut mapping = self.mapping();
        if length < mapping.memory.len() {
            return Err(io::Error::other("a pool can only grow"));
        }
        mapping.guard = None;
        // SAFETY: no pointer into the mapping outlives the lock, and reads past the file's end are
        // guarded.
        let moved = unsafe {
            mapping
                .memory
                .remap(length, RemapOptions::new().may_move(true))
        };
        mapping.guard();
        moved
    }
}

/// A wl_buffer in a pool. All its rows lie within the pool's mapping.
pub(crate) struct SharedBuffer {
    pool: Arc<Pool>,
    offset: usize,
    stride: usize,
    pub size: Size,
    pub format: Format,
}

impl SharedBuffer {
    /// `None` if the buffer is empty, its rows overlap or it does not lie within the pool.
    pub(crate) fn new(pool: &Arc<Pool>, layout: [i32; 4], format: Format) -> Option<Self> {
        let [offset, width, height, stride] = layout.map(|it| usize::try_from(it).ok());
        let (offset, width, height, stride) = (offset?, width?, height?, stride?);
        let end = stride.checked_mul(height)?.checked_add(offset)?;
        let fits = width.checked_mul(DEPTH)? <= stride && end <= pool.mapping().memory.len();
        (fits && width > 0 && height > 0).then(|| Self {
            pool: Arc::clone(pool),
            offset,
            stride,
            size: Size::new(width as u32, height as u32),
            format,
        })
    }

    /// Whether the pool's file still holds the buffer's last pixel. This finds a file that has
    /// shrunk before any of the buffer is shown.
    pub(crate) fn is_whole(&self) -> bool {
        let (mapping, Size { width, height }) = (self.pool.mapping(), self.size);
        let end = self.offset + self.stride * (height as usize - 1) + width as usize * DEPTH;
        // SAFETY: the byte is within the mapping, which is guarded.
        unsafe { mapping.memory.as_ptr().add(end - 1).read_volatile() };
        !mapping.has_faulted()
    }

    /// Overwrites each row with the pixels that `paint` puts in it, given its number. Returns false if the
    /// pool is read-only, or if its file has shrunk.
    pub(crate) fn fill(&self, mut paint: impl FnMut(u32, &mut [[u8; DEPTH]])) -> bool {
        let (mapping, mut row) = (
            self.pool.mapping(),
            vec![[0; DEPTH]; self.size.width as usize],
        );
        for y in (0..self.size.height).filter(|_| self.pool.is_writable) {
            paint(y, &mut row);
            // SAFETY: the row is within the mapping, which is guarded and writable.
            unsafe {
                let to = mapping
                    .memory
                    .as_mut_ptr()
                    .add(self.offset + y as usize * self.stride);
                to.copy_from_nonoverlapping(row.as_flattened().as_ptr(), row.len() * DEPTH);
            }
        }
        self.pool.is_writable && !mapping.has_faulted()
    }

    /// Copies `areas` to the same places in `to`, whose rows are `pitch` bytes apart. Returns false
    /// if the pool's file has shrunk.
    pub(crate) fn copy(&self, areas: &[Rect], to: &mut [u8], pitch: usize) -> bool {
        let (mapping, stride) = (self.pool.mapping(), self.stride);
        let within = areas.iter().map(|it| it.intersect(self.size.rect()));
        for area in within.filter(|it| !it.is_empty()) {
            let [x, y, width, height] =
                [area.x, area.y, area.width, area.height].map(|it| it as usize);
            // Whole rows with no padding on either side are one run.
            let (run, rows) = match width * DEPTH == stride && stride == pitch {
                true => (stride * height, 1),
                false => (width * DEPTH, height),
            };
            let to = &mut to[y * pitch + x * DEPTH..][..(rows - 1) * pitch + run];
            for row in 0..rows {
                // SAFETY: the row is within both the guarded mapping and `to`. The client may be
                // writing to the pool, so no reference is made.
                unsafe {
                    let from =
                        (mapping.memory.as_ptr()).add(self.offset + (y + row) * stride + x * DEPTH);
                    from.copy_to_nonoverlapping(to.as_mut_ptr().add(row * pitch), run);
                }
            }
        }
        !mapping.has_faulted()
    }
}
