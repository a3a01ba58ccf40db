//! Listens to the kernel's uevents for changes of cards, screens and input devices. This needs no udevd.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, socket,
};

const KERNEL_GROUP: u32 = 1;

pub(crate) struct Uevents(OwnedFd);

impl Uevents {
    pub(crate) fn open() -> nix::Result<Self> {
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

    /// Reads every waiting uevent, and returns whether any of them concerned `subsystem`.
    ///
    /// A uevent only prompts a look at the devices, so neither its sender nor its details are
    /// checked.
    pub(crate) fn has_news_of(&self, subsystem: &str) -> bool {
        let mut message = [0u8; 4096];
        let mut changed = false;
        loop {
            match recv(self.0.as_raw_fd(), &mut message, MsgFlags::empty()) {
                Ok(len) => {
                    let mut fields = message[..len].split(|&byte| byte == 0);
                    let is_ours = |field: &[u8]| {
                        field.strip_prefix(b"SUBSYSTEM=") == Some(subsystem.as_bytes())
                    };
                    // The end of a DRM lease changes no screen, and probing could delay a frame.
                    changed |= fields.clone().any(is_ours) && fields.all(|it| it != b"LEASE=1");
                }
                // The socket overflowed, so the kernel may have dropped a uevent of `subsystem`.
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
