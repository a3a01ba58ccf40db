//! Messages to the service manager. See sd_notify(3).

use std::ffi::OsStr;
use std::io::IoSlice;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;
use std::{env, io, process};

use nix::errno::Errno;
use nix::sys::socket::{ControlMessage, MsgFlags, UnixAddr, sendmsg};

use crate::sys::clock;

/// How long to wait for a service manager whose queue is full, so that `READY=1` is not lost at
/// boot.
const SEND_TIMEOUT: Duration = Duration::from_secs(1);

/// Sends sd_notify(3) messages to the service manager that started the program.
pub struct Notifier {
    socket: UnixDatagram,
    /// Each message is addressed anew, since the manager binds a new socket when it is upgraded.
    address: UnixAddr,
    watchdog: Option<Duration>,
}

impl Notifier {
    /// `None` unless a service manager is listening. The environment is left as it is.
    pub fn from_env() -> Option<Self> {
        let address = env::var_os("NOTIFY_SOCKET").filter(|address| !address.is_empty())?;
        let (period, pid) = (env::var("WATCHDOG_USEC"), env::var("WATCHDOG_PID"));
        let watchdog = parse_watchdog(period.as_deref().ok(), pid.as_deref().ok());
        Self::new(&address, watchdog)
            .inspect_err(|error| log::warn!("cannot use NOTIFY_SOCKET {address:?}: {error}"))
            .ok()
    }

    fn new(address: &OsStr, watchdog: Option<Duration>) -> io::Result<Self> {
        let address = match address.as_bytes() {
            [b'@', name @ ..] => UnixAddr::new_abstract(name)?,
            [b'/', ..] => UnixAddr::new(address)?,
            _ => return Err(io::Error::other("it starts with neither `/` nor `@`")),
        };
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(SEND_TIMEOUT))?;
        Ok(Self {
            socket,
            address,
            watchdog,
        })
    }

    /// Sends assignments such as `READY=1`, one on each line.
    pub fn send(&self, message: &str) {
        self.send_with(message, &[]);
    }

    /// Sends `message`, and waits for up to a second until the manager has read it. Use this just
    /// before exiting, since the manager ignores a message whose sender has ended.
    pub fn send_and_wait(&self, message: &str) {
        self.send(message);
        // The manager closes a barrier's fd once it has handled all earlier messages.
        if let Ok((reader, writer)) = io::pipe() {
            self.send_with(
                "BARRIER=1",
                &[ControlMessage::ScmRights(&[writer.as_raw_fd()])],
            );
            drop(writer);
            clock::poll_one(reader.as_fd(), Some(SEND_TIMEOUT));
        }
    }

    /// [`send`](Self::send) with file descriptors or another process's credentials.
    pub fn send_with(&self, message: &str, attached: &[ControlMessage<'_>]) {
        let (socket, text) = (self.socket.as_raw_fd(), [IoSlice::new(message.as_bytes())]);
        let (flags, address) = (MsgFlags::MSG_NOSIGNAL, Some(&self.address));
        while let Err(error) = sendmsg(socket, &text, attached, flags, address) {
            if error != Errno::EINTR {
                log::debug!("cannot notify the service manager: {error}");
                return;
            }
        }
    }

    /// The time without `WATCHDOG=1` after which the program is killed.
    pub(crate) fn watchdog_period(&self) -> Option<Duration> {
        self.watchdog
    }
}

fn parse_watchdog(microseconds: Option<&str>, pid: Option<&str>) -> Option<Duration> {
    let is_ours = pid.is_none_or(|pid| pid.trim().parse() == Ok(process::id()));
    let microseconds = microseconds?.trim().parse().ok()?;
    // The largest number stands for "never".
    (is_ours && (1..u64::MAX).contains(&microseconds)).then(|| Duration::from_micros(microseconds))
}

#[cfg(test)]
mod tests {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::SocketAddr;

    use super::*;

    #[test]
    fn messages_reach_a_named_and_an_abstract_socket() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("notify");
        let name = path.to_str().unwrap();
        for (address, bound) in [
            (name.to_owned(), SocketAddr::from_pathname(name)),
            (format!("@{name}"), SocketAddr::from_abstract_name(name)),
        ] {
            let manager = UnixDatagram::bind_addr(&bound.unwrap()).unwrap();
            manager.set_nonblocking(true).unwrap();
            let notifier = Notifier::new(address.as_ref(), None).unwrap();
            notifier.send("READY=1");
            let mut received = [0; 16];
            let length = manager.recv(&mut received).unwrap();
            assert_eq!(&received[..length], b"READY=1");
        }
        assert!(Notifier::new("vsock:2:1".as_ref(), None).is_err());
    }

    #[test]
    fn only_a_watchdog_meant_for_this_process_counts() {
        let (ours, other) = (process::id().to_string(), (process::id() + 1).to_string());
        let period = Some(Duration::from_secs(3));
        assert_eq!(parse_watchdog(Some("3000000"), None), period);
        assert_eq!(parse_watchdog(Some("3000000"), Some(&ours)), period);
        assert_eq!(parse_watchdog(Some("3000000"), Some(&other)), None);
        for bad in ["", "0", "-1", "3s", "18446744073709551615"] {
            assert_eq!(parse_watchdog(Some(bad), None), None, "{bad:?}");
        }
    }
}
