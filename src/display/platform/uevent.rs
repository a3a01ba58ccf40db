//! Listens to the kernel's uevents for changes of cards and screens. This needs no udevd.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, socket,
};

const KERNEL_GROUP: u32 = 1;

pub(super) struct Uevents(OwnedFd);

impl Uevents {
    pub(super) fn open() -> nix::Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let fd = socket(
            AddressFamily::Netlink,
            SockType::Datagram,
            flags,
            SockProtocol::NetlinkKObjectUEvent,
        )?;
        bind(fd.as_raw_fd(), &NetlinkAddr::new(0, KERNEL_GROUP))?;
        Ok(Self(fd))
    }

    /// Reads every waiting uevent, and returns whether any of them concerned DRM.
    ///
    /// A uevent only prompts a probe of the cards, so neither its sender nor its details are
    /// checked.
    pub(super) fn drm_changed(&self) -> bool {
        let mut message = [0u8; 4096];
        let mut changed = false;
        loop {
            match recv(self.0.as_raw_fd(), &mut message, MsgFlags::empty()) {
                Ok(len) => {
                    changed |= message[..len]
                        .split(|&byte| byte == 0)
                        .any(|field| field == b"SUBSYSTEM=drm")
                }
                // The socket overflowed, and a DRM uevent may be among those that were dropped.
                Err(Errno::ENOBUFS) => changed = true,
                Err(Errno::EINTR) => {}
                Err(_) => return changed,
            }
        }
    }
}

impl AsFd for Uevents {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
