//! A socket that carries whole messages, with files attached.

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{
    self, AddressFamily, ControlMessage, ControlMessageOwned, MsgFlags, SockFlag, SockType,
};
use serde::{Serialize, de::DeserializeOwned};

const LONGEST: usize = 1 << 16;

pub struct Link(pub OwnedFd);

impl Link {
    pub fn pair() -> io::Result<(Self, OwnedFd)> {
        let (own, other) = socket::socketpair(
            AddressFamily::Unix,
            SockType::SeqPacket,
            None,
            SockFlag::SOCK_CLOEXEC,
        )?;
        Ok((Self(own), other))
    }

    pub fn send(&self, message: &impl Serialize, files: &[BorrowedFd<'_>]) -> io::Result<()> {
        let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
        let fds = Vec::from_iter(files.iter().map(AsRawFd::as_raw_fd));
        let (parts, rights) = ([IoSlice::new(&bytes)], [ControlMessage::ScmRights(&fds)]);
        socket::sendmsg::<()>(
            self.0.as_raw_fd(),
            &parts,
            &rights,
            MsgFlags::MSG_NOSIGNAL,
            None,
        )?;
        Ok(())
    }

    /// `None` if nothing has come within `wait`. The error is `UnexpectedEof` if the other end has gone.
    #[allow(unsafe_code)]
    pub fn receive<T: DeserializeOwned>(
        &self,
        wait: Duration,
    ) -> io::Result<Option<(T, Vec<File>)>> {
        let timeout = PollTimeout::try_from(wait).unwrap_or(PollTimeout::NONE);
        if poll(
            &mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)],
            timeout,
        ) != Ok(1)
        {
            return Ok(None);
        }
        let (mut bytes, mut control) = ([0; LONGEST], nix::cmsg_space!([RawFd; 4]));
        let mut parts = [IoSliceMut::new(&mut bytes)];
        let received = match socket::recvmsg::<()>(
            self.0.as_raw_fd(),
            &mut parts,
            Some(&mut control),
            MsgFlags::MSG_CMSG_CLOEXEC,
        ) {
            // The other end has gone without reading everything. Its own messages are still there.
            Err(Errno::ECONNRESET) => return self.receive(wait),
            received => received?,
        };
        let mut files = Vec::new();
        // The list is cut short only if there was no free descriptor.
        for message in received.cmsgs().map_err(|_| Errno::EMFILE)? {
            if let ControlMessageOwned::ScmRights(fds) = message {
                // SAFETY: `recvmsg` has just opened the descriptors in `fds`, so nothing else owns them.
                files.extend(fds.into_iter().map(|fd| unsafe { File::from_raw_fd(fd) }));
            }
        }
        match received.bytes {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            length => Ok(Some((
                postcard::from_bytes(&bytes[..length]).map_err(io::Error::other)?,
                files,
            ))),
        }
    }
}
