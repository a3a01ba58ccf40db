//! The program's connections to the service's keeper, a process that outlasts the program.

use std::io::{self, IoSlice, Read};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::sys::socket::{ControlMessage, MsgFlags, sendmsg};

pub(super) const TIMEOUT: Duration = Duration::from_secs(5);

/// The name of the socket, beside the keeper's main one, on which a program asks for SysRq and the
/// power keys to be switched off.
pub const KEYS_SOCKET: &str = "keys";

/// The path of the keeper's main socket. `None` outside the service.
pub(super) fn keeper_socket() -> Option<PathBuf> {
    let path = std::env::var_os("SCANOUT_KEEPER").filter(|path| !path.is_empty());
    path.map(Into::into)
}

/// The keeper sends one byte to accept a connection, and closes it to refuse.
fn connect(path: &Path) -> io::Result<UnixStream> {
    let mut socket = UnixStream::connect(path)?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    socket.read_exact(&mut [0])?;
    Ok(socket)
}

/// While this exists, the keeper has SysRq and the power keys of keyboards and remote controls
/// switched off. Unlike a grab, that leaves the keys to other readers of /dev/input.
pub(crate) struct SystemKeysOff {
    _connection: UnixStream,
}

impl SystemKeysOff {
    /// Asks the keeper to switch the keys off. `None` outside the service, or if the keeper cannot.
    pub(crate) fn from_env() -> Option<Self> {
        let path = keeper_socket()?.with_file_name(KEYS_SOCKET);
        let explain = |cause: &_| log::info!("keyboards will be grabbed: {path:?}: {cause}");
        let _connection = connect(&path).inspect_err(explain).ok()?;
        Some(Self { _connection })
    }
}

/// The connection over which we hand our cards to the keeper. The keeper holds them open, so that
/// the picture outlasts this process.
///
/// Each of our messages is `SCANOUT_KEEP` as a `u64` of milliseconds, with the cards' fds attached.
/// The keeper answers with one byte.
pub(crate) struct Keeper(UnixStream);

impl Keeper {
    /// `None` outside the service, and if the keeper serves another display.
    pub(crate) fn from_env() -> Option<Self> {
        let path = keeper_socket()?;
        let explain =
            |cause: &_| log::info!("the picture will not outlast a restart: {path:?}: {cause}");
        connect(&path).inspect_err(explain).ok().map(Self)
    }

    /// Replaces the keeper's cards with `cards`. After this process ends, the keeper holds the cards
    /// open for `keep`, or for ever if `keep` is `None`. Returns whether the keeper confirmed.
    pub(crate) fn hold(&self, cards: &[BorrowedFd<'_>], keep: Option<Duration>) -> bool {
        let keep = keep.and_then(|it| u64::try_from(it.as_millis()).ok());
        let keep = keep.unwrap_or(u64::MAX).to_ne_bytes();
        let fds = Vec::from_iter(cards.iter().map(AsRawFd::as_raw_fd));
        let (text, rights) = ([IoSlice::new(&keep)], [ControlMessage::ScmRights(&fds)]);
        let sent = sendmsg::<()>(
            self.0.as_raw_fd(),
            &text,
            &rights,
            MsgFlags::MSG_NOSIGNAL,
            None,
        );
        sent.is_ok() && (&self.0).read_exact(&mut [0]).is_ok()
    }
}
