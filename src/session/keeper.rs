//! The way to the service's keeper, which holds our cards open so that the picture outlasts us.
//!
//! Each message is one byte, answered by one. Ours carry the cards, in place of those held so far.

use std::io::{self, IoSlice, Read};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use nix::sys::socket::{ControlMessage, MsgFlags, sendmsg};

const TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) struct Keeper(UnixStream);

impl Keeper {
    /// `None` outside the service, and if the keeper serves another display.
    pub(crate) fn from_env() -> Option<Self> {
        let path = std::env::var_os("SCANOUT_KEEPER").filter(|path| !path.is_empty())?;
        let connect = || -> io::Result<Self> {
            let mut socket = UnixStream::connect(&path)?;
            socket.set_read_timeout(Some(TIMEOUT))?;
            socket.read_exact(&mut [0])?;
            Ok(Self(socket))
        };
        let explain =
            |cause: &_| log::info!("the picture will not outlast a restart: {path:?}: {cause}");
        connect().inspect_err(explain).ok()
    }

    /// Returns whether it has them, and has let go of whatever it had before.
    pub(crate) fn hold(&self, cards: &[BorrowedFd<'_>]) -> bool {
        let fds = Vec::from_iter(cards.iter().map(AsRawFd::as_raw_fd));
        let (byte, rights) = ([IoSlice::new(&[0])], [ControlMessage::ScmRights(&fds)]);
        let sent = sendmsg::<()>(
            self.0.as_raw_fd(),
            &byte,
            &rights,
            MsgFlags::MSG_NOSIGNAL,
            None,
        );
        sent.is_ok() && (&self.0).read_exact(&mut [0]).is_ok()
    }
}
