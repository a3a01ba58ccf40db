//! The CPU's access to a dma-buf: a checked mapping, and the cache maintenance around each use.
#![allow(unsafe_code)]

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::{ptr, slice};

use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;

use crate::sys::descriptor::dma_buf_length;
use crate::sys::sigbus::FaultGuard;

// linux/dma-buf.h
const SYNC_START: u64 = 0;
const SYNC_END: u64 = 4;
nix::ioctl_write_ptr!(dma_buf_sync, b'b', 0, u64);

/// What the CPU does with a dma-buf. The values are the kernel's `DMA_BUF_SYNC_` flags.
#[derive(Clone, Copy, PartialEq)]
pub enum CpuAccess {
    /// The CPU only reads.
    Read = 1,
    /// The CPU reads and writes.
    ReadWrite = 3,
}

impl CpuAccess {
    /// Waits for the devices that use the buffer, and makes their writes visible to the CPU.
    pub fn begin(self, fd: BorrowedFd<'_>) {
        sync(fd, SYNC_START | self as u64);
    }

    /// Makes the CPU's writes visible to devices.
    pub fn end(self, fd: BorrowedFd<'_>) {
        sync(fd, SYNC_END | self as u64);
    }
}

/// A memfd refuses the ioctl, and needs no cache maintenance.
fn sync(fd: BorrowedFd<'_>, flags: u64) {
    // SAFETY: the ioctl reads one u64.
    while let Err(Errno::EINTR | Errno::EAGAIN) = unsafe { dma_buf_sync(fd.as_raw_fd(), &flags) } {}
}

/// A mapping of a dma-buf. If the exporting device is removed, the pages turn to zeros.
pub struct DmaBufMapping {
    /// Comes first, so that it is dropped before the pages.
    _guard: FaultGuard,
    pages: MmapRaw,
    access: CpuAccess,
}

impl DmaBufMapping {
    /// Maps the first `len` bytes of a dma-buf or a sealed memfd. A file that forbids writing is
    /// mapped for reading, whatever `access` asks for.
    ///
    /// Fails if the file is shorter than `len`, or is of a kind that could shrink.
    pub fn new(fd: BorrowedFd<'_>, len: usize, access: CpuAccess) -> io::Result<Self> {
        let available = dma_buf_length(fd)?;
        if available < len {
            let cause = format!("it has {available} bytes, and the pixels need {len}");
            return Err(io::Error::new(ErrorKind::InvalidInput, cause));
        }
        let mut options = MmapOptions::new();
        let pages = match access {
            CpuAccess::Read => options.len(len).map_raw_read_only(fd.as_raw_fd())?,
            CpuAccess::ReadWrite => match options.len(len).map_raw(fd.as_raw_fd()) {
                Err(cause) if cause.kind() != ErrorKind::OutOfMemory => {
                    return Self::new(fd, len, CpuAccess::Read);
                }
                pages => pages?,
            },
        };
        // SAFETY: the guard is dropped before the pages, and zeros are valid pixels.
        let _guard =
            unsafe { FaultGuard::new(ptr::slice_from_raw_parts(pages.as_ptr(), len), None) };
        Ok(Self {
            _guard,
            pages,
            access,
        })
    }

    /// The mapped bytes.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the file cannot shrink. A device may write meanwhile, but any bytes are valid pixels.
        unsafe { slice::from_raw_parts(self.pages.as_ptr(), self.pages.len()) }
    }

    /// The mapped bytes for writing, or `None` if the mapping is read-only.
    pub fn bytes_mut(&mut self) -> Option<&mut [u8]> {
        // SAFETY: as in `bytes`. The pages are writable, and `&mut self` makes this the only reference.
        let bytes =
            || unsafe { slice::from_raw_parts_mut(self.pages.as_mut_ptr(), self.pages.len()) };
        (self.access == CpuAccess::ReadWrite).then(bytes)
    }
}
