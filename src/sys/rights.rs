//! Receives a message together with the file descriptors and credentials that came with it.
#![allow(unsafe_code)]

use std::io::IoSliceMut;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};

use nix::sys::socket::{ControlMessageOwned, MsgFlags, UnixCredentials, recvmsg};

const MAX_FDS: usize = 16;

/// A message that [`receive`] has read.
#[derive(Default)]
pub struct Received {
    /// How many bytes were read. On a stream, 0 means that the peer has closed it.
    pub length: usize,
    /// The descriptors that were attached. The kernel drops them if this process has no room for
    /// more.
    pub fds: Vec<OwnedFd>,
    /// The sender's process id, if the socket has `SO_PASSCRED`.
    pub sender: Option<i32>,
}

/// Reads one message from a Unix socket into `buffer`.
pub fn receive(socket: &impl AsRawFd, buffer: &mut [u8]) -> nix::Result<Received> {
    let mut space = nix::cmsg_space!([RawFd; MAX_FDS], UnixCredentials);
    let (mut data, flags) = ([IoSliceMut::new(buffer)], MsgFlags::MSG_CMSG_CLOEXEC);
    let message = recvmsg::<()>(socket.as_raw_fd(), &mut data, Some(&mut space), flags)?;
    let mut received = Received {
        length: message.bytes,
        ..Received::default()
    };
    for attachment in message.cmsgs().into_iter().flatten() {
        match attachment {
            ControlMessageOwned::ScmRights(fds) => {
                // SAFETY: the kernel has just installed this descriptor, and nothing else owns it.
                let own = |fd| unsafe { OwnedFd::from_raw_fd(fd) };
                received.fds.extend(fds.into_iter().map(own));
            }
            ControlMessageOwned::ScmCredentials(sender) => received.sender = Some(sender.pid()),
            _ => {}
        }
    }
    Ok(received)
}
