//! Real fences.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};

use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use vkms_ci::Guest;

/// A real sync file from the kernel's vgem, which the test signals. The kernel signals it after ten
/// seconds otherwise.
pub struct SyncFile {
    vgem: File,
    number: u32,
    /// The sync file.
    pub fd: OwnedFd,
}

impl SyncFile {
    /// Loads vgem, and makes a fence that is not signalled.
    pub fn new(guest: &Guest) -> Self {
        const ATTACH: libc::Ioctl = nix::request_code_readwrite!(b'd', 0x41, 16);
        const EXPORT: libc::Ioctl = nix::request_code_readwrite!(b'b', 2, 8);
        guest.sh("modprobe vgem");
        let nodes = fs::read_dir("/sys/devices/platform/vgem/drm").unwrap();
        let mut names = nodes.map(|node| node.unwrap().file_name().into_string().unwrap());
        let name = names.find(|name| name.starts_with("card")).unwrap();
        let vgem = File::open(format!("/dev/dri/{name}")).unwrap();
        let dumb = drm_ffi::mode::dumbbuffer::create(vgem.as_fd(), 8, 8, 32, 0).unwrap();
        let prime = drm_ffi::gem::handle_to_fd(vgem.as_fd(), dumb.handle, 0).unwrap();
        // The handle, the flag of a write, the fence's number and padding; then a read, and the fd.
        let (mut attach, mut export) = ([dumb.handle, 1, 0, 0], [1, -1]);
        // SAFETY: the requests have the kernel's layouts, and the new fds are ours alone.
        unsafe {
            let buffer = OwnedFd::from_raw_fd(prime.fd);
            assert_eq!(libc::ioctl(vgem.as_raw_fd(), ATTACH, &mut attach), 0);
            assert_eq!(libc::ioctl(buffer.as_raw_fd(), EXPORT, &mut export), 0);
            let fd = OwnedFd::from_raw_fd(export[1]);
            Self {
                vgem,
                number: attach[2],
                fd,
            }
        }
    }

    /// Whether the test or the kernel has signalled the fence.
    pub fn is_signalled(&self) -> bool {
        poll(
            &mut [PollFd::new(self.fd.as_fd(), PollFlags::POLLIN)],
            PollTimeout::ZERO,
        ) == Ok(1)
    }

    /// Makes `dma_buf` busy until the fence is signalled, as a GPU's unfinished drawing does.
    pub fn hold(&self, dma_buf: &OwnedFd) {
        const IMPORT: libc::Ioctl = nix::request_code_write!(b'b', 3, 8);
        const WRITE: i32 = 2;
        // SAFETY: the request has the kernel's layout.
        let result =
            unsafe { libc::ioctl(dma_buf.as_raw_fd(), IMPORT, &[WRITE, self.fd.as_raw_fd()]) };
        assert_eq!(result, 0);
    }

    /// Signals the fence.
    pub fn signal(&self) {
        const SIGNAL: libc::Ioctl = nix::request_code_write!(b'd', 0x42, 8);
        // SAFETY: the request has the kernel's layout.
        unsafe { libc::ioctl(self.vgem.as_raw_fd(), SIGNAL, &[self.number, 0]) };
    }
}
