//! Asks a card's DRM master for a lease, and listens to that master afterwards.

use std::io::{ErrorKind, Read};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr};

use super::link::{self, LONGEST_MESSAGE, LeaseNews, Polled};
use crate::device::Device;
use crate::device::kms::KmsCard;
use crate::error::text::printable;
use crate::input::InputShare;
use crate::sys::poller::Poller;
use crate::sys::{clock, process, rights};
use crate::{Error, Kms, Result};

/// How long the lessor may take to answer. It may be in the middle of a modeset.
const PATIENCE: Duration = Duration::from_secs(3);

/// A lease that we hold. Dropping this ends the lease.
pub(crate) struct Borrowed {
    /// The id of the lease as one of our cards.
    pub card: u64,
    /// How many connectors were leased.
    pub connectors: usize,
    pub share: InputShare,
    lessor: Polled<UnixStream>,
}

/// Fails at once if the listener's queue is full, as that of a stopped program may be.
fn connect(name: &str) -> nix::Result<UnixStream> {
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let peer = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    socket::connect(peer.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes())?)?;
    Ok(peer.into())
}

impl Borrowed {
    /// Asks the master of `card` to lease us `connectors`. `None` if no master on our VT offers leases.
    pub(crate) fn request(
        card: &dyn Device,
        connectors: &[u32],
        vt: u32,
        kms: Kms,
        poller: &mut Option<Poller>,
    ) -> Option<Result<(Self, KmsCard)>> {
        let (sockets, prefix) = (
            std::fs::read("/proc/net/unix").ok()?,
            link::socket_prefix(card, vt),
        );
        let sockets = String::from_utf8_lossy(&sockets);
        let mut names = Vec::new();
        // The kernel also lists each open connection under its listener's name.
        for name in sockets
            .lines()
            .filter_map(|line| Some(line.split_once(" @")?.1))
        {
            if name.starts_with(&prefix) && !names.contains(&name) {
                names.push(name);
            }
        }
        // Any process can bind such a name, so a refusal counts only if nobody grants the lease.
        let mut outcome = None;
        for lessor in names.into_iter().filter_map(|name| connect(name).ok()) {
            outcome = Some(Self::ask(lessor, card, connectors, kms, poller));
            if matches!(outcome, Some(Ok(_))) {
                break;
            }
        }
        outcome
    }

    fn ask(
        lessor: UnixStream,
        card: &dyn Device,
        connectors: &[u32],
        kms: Kms,
        poller: &mut Option<Poller>,
    ) -> Result<(Self, KmsCard)> {
        link::send(&lessor, bytemuck::cast_slice(connectors), None);
        clock::poll_one(lessor.as_fd(), Some(PATIENCE));
        let mut answer = [0; LONGEST_MESSAGE];
        let mut received = rights::receive(&lessor, &mut answer).unwrap_or_default();
        let is_this_card = |file: &_| {
            link::device_number(AsFd::as_fd(file)) == link::device_number(card.event_fd())
        };
        let Some(file) = received.fds.pop().filter(is_this_card) else {
            let pid = link::credentials(&lessor).map_or(0, |it| it.pid() as u32);
            let cause = match received.length {
                0 => "it does not answer".into(),
                length => printable(&String::from_utf8_lossy(&answer[..length])),
            };
            return Err(Error::Busy(format!(
                "{} is in use by {}, which gives no lease: {cause}",
                crate::error::text::path(&card.traits().path),
                process::describe(pid)
            )));
        };
        let lease = KmsCard::leased(file, &card.traits().path, kms)?;
        let borrowed = Self {
            card: lease.traits().id,
            connectors: connectors.len(),
            share: LeaseNews::from_byte(answer[0]).share,
            lessor: Polled::new(lessor, poller)
                .map_err(|cause| Error::io("watch the lessor", cause))?,
        };
        Ok((borrowed, lease))
    }

    /// Reads the lessor's news. Returns whether the mode must be set again, or `None` if the lease has ended.
    pub(crate) fn hear(&mut self) -> Option<bool> {
        let (mut byte, mut must_redraw) = ([0], false);
        loop {
            match (&self.lessor.socket).read(&mut byte) {
                Ok(1) => {
                    let news = LeaseNews::from_byte(byte[0]);
                    (self.share, must_redraw) = (news.share, must_redraw || news.must_redraw);
                }
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => return Some(must_redraw),
                _ => return None,
            }
        }
    }
}

impl Drop for Borrowed {
    /// Closing the socket is not enough, since a child that the program forked may share it.
    fn drop(&mut self) {
        let _ = self.lessor.socket.shutdown(Shutdown::Both);
    }
}
