//! Owned mappings: the memory behind dumb buffers, shadows and pbuffers.
#![allow(unsafe_code)]

use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;
use nix::libc::c_void;
use nix::sys::mman::{MapFlags, ProtFlags, mmap, mmap_anonymous, munmap};

use super::sigbus::{FaultGuard, replace_mapping};
use crate::{Error, Result};

const READ_WRITE: ProtFlags = ProtFlags::PROT_READ.union(ProtFlags::PROT_WRITE);

/// Addresses that fit an `EGLint`. The bottom is left to the heap of a program linked at a fixed
/// address.
const LOW: std::ops::Range<usize> = 0x1000_0000..0x7fff_0000;
/// A multiple of every page size.
const LOW_ALIGN: usize = 1 << 16;

/// Readable and writable pages, unmapped on drop.
pub struct Memory {
    /// Guards a mapped file against `SIGBUS`. This field comes first, so that it is dropped before
    /// the mapping.
    _guard: Option<FaultGuard>,
    mapping: Arc<Mapping>,
}

enum Mapping {
    Anywhere(MmapRaw),
    Low { address: usize, len: usize },
}

impl Memory {
    /// Maps zeroed ordinary memory. With `low`, the memory lies below 2 GiB if there is room.
    pub fn anonymous(len: usize, low: bool) -> Result<Self> {
        let placed = low.then(|| map_low(len, None)).flatten();
        let mapping = match placed {
            Some(mapping) => mapping,
            None => MmapOptions::new()
                .len(len)
                .map_anon()
                .map(|map| Mapping::Anywhere(map.into()))
                .map_err(|cause| {
                    Error::OutOfMemory(format!("cannot map {len} bytes for pixels: {cause}"))
                })?,
        };
        Ok(Self {
            _guard: None,
            mapping: Arc::new(mapping),
        })
    }

    /// A shared mapping of the card `fd`, which stays usable if the card is removed. The offset is
    /// 64 bits wide on 32-bit systems too.
    pub(crate) fn shared(
        fd: BorrowedFd<'_>,
        offset: u64,
        len: usize,
        low: bool,
    ) -> io::Result<Self> {
        let placed = low.then(|| map_low(len, Some((fd, offset)))).flatten();
        let mapping = match placed {
            Some(mapping) => mapping,
            None => Mapping::Anywhere(
                MmapOptions::new()
                    .offset(offset)
                    .len(len)
                    .map_raw(fd.as_raw_fd())?,
            ),
        };
        let (start, len) = mapping.range();
        // SAFETY: the guard is dropped first, and the bytes are pixels, of which any values are valid.
        let guard =
            unsafe { FaultGuard::new(std::ptr::slice_from_raw_parts(start, len), Some(fd)) };
        Ok(Self {
            _guard: Some(guard),
            mapping: Arc::new(mapping),
        })
    }

    /// The contents.
    pub fn bytes(&self) -> &[u8] {
        let (start, len) = self.mapping.range();
        // SAFETY: the range is mapped while `self` lives, and only `self` hands out references.
        unsafe { std::slice::from_raw_parts(start, len) }
    }

    /// The contents, for writing.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let (start, len) = self.mapping.range();
        // SAFETY: as in `bytes`, and `&mut self` makes this the only reference.
        unsafe { std::slice::from_raw_parts_mut(start, len) }
    }

    /// The first byte's address, which is page-aligned.
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.mapping.range().0
    }

    /// The first byte's address and the length, for an owner that ensures exclusive access by
    /// itself.
    #[inline]
    pub(crate) fn range(&self) -> (*mut u8, usize) {
        self.mapping.range()
    }

    pub(crate) fn lifeline(&self) -> Lifeline {
        Lifeline(Arc::clone(&self.mapping))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // If a lifeline is left, it keeps the addresses mapped. Replace the pages, so that it does
        // not also keep the card's memory and file.
        if Arc::get_mut(&mut self.mapping).is_none() {
            self.lifeline().back_with_ordinary_memory();
        }
    }
}

/// Lets another thread keep a mapping's addresses usable after the device behind them has gone.
pub(crate) struct Lifeline(Arc<Mapping>);

impl Lifeline {
    /// Puts zeroed ordinary memory at the same addresses, in one step.
    pub(crate) fn back_with_ordinary_memory(&self) {
        let (start, len) = self.0.range();
        // SAFETY: the `Arc` keeps the range ours. Its owner may see pixels turn to zero, as it does
        // when the kernel wipes the buffer.
        if let Err(cause) = unsafe { replace_mapping(start.addr()..start.addr() + len) } {
            log::error!("cannot replace the memory of a locked buffer: {cause}");
        }
    }
}

impl Mapping {
    fn range(&self) -> (*mut u8, usize) {
        match self {
            Self::Anywhere(map) => (map.as_mut_ptr(), map.len()),
            Self::Low { address, len } => (*address as *mut u8, *len),
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if let Self::Low { address, len } = *self
            && let Some(start) = NonNull::new(address as *mut c_void)
        {
            // SAFETY: `map_low` mapped this range, and its last user is going away.
            let _ = unsafe { munmap(start, len) };
        }
    }
}

/// Maps `len` bytes within [`LOW`], searching downwards from where the last search ended. `None` if
/// there is no room, and on 32-bit systems, where any address will do.
fn map_low(len: usize, file: Option<(BorrowedFd<'_>, u64)>) -> Option<Mapping> {
    static NEXT_END: AtomicUsize = AtomicUsize::new(LOW.end);

    if usize::BITS <= 32 {
        return None;
    }
    let length = NonZeroUsize::new(len)?;
    let span = len.checked_next_multiple_of(LOW_ALIGN)?;
    if span > LOW.len() {
        return None;
    }
    let step = (span / 4).next_multiple_of(LOW_ALIGN).max(1 << 20);
    let mut end = NEXT_END.load(Ordering::Relaxed);
    for _ in 0..=LOW.len() / step {
        if end < LOW.start + span {
            end = LOW.end;
        }
        let wanted = NonZeroUsize::new(end - span);
        let only_there = MapFlags::MAP_FIXED_NOREPLACE;
        // SAFETY: MAP_FIXED_NOREPLACE never touches an existing mapping.
        let mapped = unsafe {
            match file {
                Some((fd, offset)) => {
                    let flags = only_there | MapFlags::MAP_SHARED;
                    mmap(
                        wanted,
                        length,
                        READ_WRITE,
                        flags,
                        fd,
                        offset.try_into().ok()?,
                    )
                }
                None => mmap_anonymous(
                    wanted,
                    length,
                    READ_WRITE,
                    only_there | MapFlags::MAP_PRIVATE,
                ),
            }
        };
        match mapped {
            Ok(start) => {
                let address = start.as_ptr() as usize;
                let mapping = Mapping::Low { address, len };
                // Old kernels and Valgrind take the address as a mere hint.
                if address + len <= LOW.end {
                    NEXT_END.store(address / LOW_ALIGN * LOW_ALIGN, Ordering::Relaxed);
                    return Some(mapping);
                }
            }
            Err(Errno::EEXIST) => {}
            Err(_) => return None,
        }
        end -= step;
    }
    None
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn a_map_offset_above_4_gib_maps() {
        let file = tempfile::tempfile().unwrap();
        let offset = (1 << 32) + (1 << 16);
        file.write_all_at(&[7; 4096], offset).unwrap();
        for low in [false, true] {
            let memory = Memory::shared(file.as_fd(), offset, 4096, low).unwrap();
            assert_eq!(memory.bytes(), [7; 4096]);
        }
    }

    #[cfg(target_pointer_width = "64")]
    #[test]
    fn low_memory_fits_a_32_bit_integer_however_often_it_is_taken() {
        let mut kept = Memory::anonymous(8 << 20, true).unwrap();
        kept.bytes_mut()[0] = 1;
        for _ in 0..600 {
            let mut memory = Memory::anonymous(8 << 20, true).unwrap();
            assert!(memory.as_mut_ptr() as usize + (8 << 20) <= i32::MAX as usize);
        }
        assert_eq!(kept.bytes()[0], 1);
    }

    #[test]
    fn a_lifeline_keeps_the_addresses_and_lets_the_file_go() {
        let file = tempfile::tempfile().unwrap();
        file.write_all_at(&[7; 4096], 0).unwrap();
        let kept = Memory::shared(file.as_fd(), 0, 4096, false)
            .unwrap()
            .lifeline();
        let (_guard, mapping) = (None, kept.0);
        assert_eq!(Memory { _guard, mapping }.bytes(), [0; 4096]);
    }
}
