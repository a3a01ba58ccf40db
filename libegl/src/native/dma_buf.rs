//! A dma-buf, mapped for the CPU.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};

use memmap2::{Mmap, MmapMut, MmapOptions};
use nix::errno::Errno;
use scanout::raw::{self, FaultGuard};

use crate::ffi::duplicate;

// linux/dma-buf.h
const SYNC_READ: u64 = 1;
const SYNC_WRITE: u64 = 2;
const SYNC_END: u64 = 4;
nix::ioctl_write_ptr!(sync, b'b', 0, u64);

/// Our own descriptor of the buffer, and where the pixels start in it.
pub(super) struct DmaBuf {
    fd: OwnedFd,
    pub offset: u32,
}

pub(super) struct Mapping {
    /// The device that exported the dma-buf may be removed. This is dropped before the pages.
    _guard: FaultGuard,
    pub pages: Pages,
}

pub(super) enum Pages {
    Writable(MmapMut),
    ReadOnly(Mmap),
}

impl Pages {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Writable(pages) => pages,
            Self::ReadOnly(pages) => pages,
        }
    }
}

impl DmaBuf {
    pub fn map(fd: RawFd, offset: u32, len: usize) -> io::Result<(Self, Mapping)> {
        let fd = duplicate(fd)?;
        let size = raw::dma_buf_length(fd.as_fd())? as u64;
        let needed = u64::from(offset) + len as u64;
        if size < needed {
            return Err(io::Error::other(format!(
                "it has {size} bytes, and the pixels need {needed}"
            )));
        }
        let mut options = MmapOptions::new();
        options.offset(offset.into()).len(len);
        // SAFETY: the file cannot shrink, and pixels that a device changes are still pixels.
        let mapping = unsafe {
            let pages = match options.map_mut(&fd) {
                Ok(writable) => Pages::Writable(writable),
                Err(_) => Pages::ReadOnly(options.map(&fd)?),
            };
            let _guard = FaultGuard::new(pages.bytes(), None);
            Mapping { _guard, pages }
        };
        Ok((Self { fd, offset }, mapping))
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }

    /// Waits for devices and makes the caches agree, before the CPU touches the buffer.
    pub fn begin_access(&self, write: bool) {
        self.sync(0, write);
    }

    pub fn end_access(&self, write: bool) {
        self.sync(SYNC_END, write);
    }

    fn sync(&self, phase: u64, write: bool) {
        let flags = phase | SYNC_READ | if write { SYNC_WRITE } else { 0 };
        // Any other error means a memfd, which needs no such care.
        // SAFETY: the ioctl reads one u64.
        while let Err(Errno::EINTR | Errno::EAGAIN) = unsafe { sync(self.fd.as_raw_fd(), &flags) } {
        }
    }
}
