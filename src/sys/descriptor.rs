//! Checks that a caller's file descriptor really is a dma-buf or a fence.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::statfs::fstatfs;
use nix::unistd::{Whence, lseek};

// linux/magic.h
const DMA_BUF_MAGIC: u32 = 0x444d_4142;
const ANON_INODE_FS_MAGIC: u32 = 0x0904_1934;

// linux/sync_file.h. The argument is a `struct sync_file_info`, of 56 bytes.
nix::ioctl_readwrite!(sync_file_info, b'>', 4, [u64; 7]);

/// The length of a dma-buf, or of a memfd that is sealed against shrinking.
///
/// Any other file is refused: it could be cut short while it is mapped, and reading the mapping
/// would then raise `SIGBUS`.
pub fn dma_buf_length(fd: BorrowedFd<'_>) -> io::Result<usize> {
    // Before Linux 5.3 a dma-buf is an anonymous inode. No anonymous inode can be truncated, so all
    // are safe.
    let file_system = fstatfs(fd)?.filesystem_type().0 as u32;
    let is_sealed = || {
        fcntl(fd, FcntlArg::F_GET_SEALS)
            .is_ok_and(|seals| seals & SealFlag::F_SEAL_SHRINK.bits() != 0)
    };
    if ![DMA_BUF_MAGIC, ANON_INODE_FS_MAGIC].contains(&file_system) && !is_sealed() {
        return Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "the file is neither a dma-buf nor a memfd sealed with F_SEAL_SHRINK",
        ));
    }
    Ok(usize::try_from(lseek(fd, 0, Whence::SeekEnd)?).unwrap_or(usize::MAX))
}

/// Whether `fd` is a sync file, the kernel's kind of fence.
#[cfg_attr(not(feature = "gles"), expect(dead_code))]
pub(crate) fn is_sync_file(fd: BorrowedFd<'_>) -> bool {
    // SAFETY: the argument has the kernel's size, and with a count of 0 its pointer is not used.
    unsafe { sync_file_info(fd.as_raw_fd(), &mut [0; 7]) }.is_ok()
}
