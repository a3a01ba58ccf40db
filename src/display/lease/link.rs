//! The connection between a lessor and a lessee. A lease lasts as long as its connection.
//!
//! The lessee sends the ids of the connectors that it wants. The lessor refuses with a line of text, or
//! grants with a [`LeaseNews`] byte to which the lease's fd is attached. More such bytes may follow.

use std::io::{self, IoSlice};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use nix::sys::epoll::EpollFlags;
use nix::sys::socket::{
    ControlMessage, MsgFlags, UnixCredentials, getsockopt, sendmsg, sockopt::PeerCredentials,
};

use crate::device::Device;
use crate::input::InputShare;
use crate::sys::poller::Poller;

/// The longest request or refusal, in bytes.
pub(super) const LONGEST_MESSAGE: usize = 512;

/// The start of the abstract name of the socket on which a card's lessor listens. The name includes the VT,
/// because a program on another VT must wait for DRM master and not take a lease. Raise the version with any
/// change to the protocol.
pub(super) fn socket_prefix(card: &dyn Device, vt: u32) -> String {
    format!("scanout/lessor-1/{}/{vt}/", device_number(card.event_fd()))
}

pub(super) fn device_number(file: BorrowedFd<'_>) -> u64 {
    nix::sys::stat::fstat(file).map_or(0, |it| it.st_rdev)
}

/// What a lessor tells its lessee.
#[derive(Clone, Copy, Default)]
pub(super) struct LeaseNews {
    pub share: InputShare,
    /// Another DRM master or the console has had the card, so the lessee must set its mode again.
    pub must_redraw: bool,
}

impl LeaseNews {
    pub(super) fn to_byte(self) -> u8 {
        u8::from(self.share.keyboards)
            | u8::from(self.share.touchscreens) << 1
            | u8::from(self.must_redraw) << 2
    }

    pub(super) fn from_byte(byte: u8) -> Self {
        let share = InputShare {
            keyboards: byte & 1 != 0,
            touchscreens: byte & 2 != 0,
        };
        Self {
            share,
            must_redraw: byte & 4 != 0,
        }
    }
}

/// A non-blocking socket that is in a [`Poller`] for as long as it is open.
pub(super) struct Polled<T: AsFd> {
    pub socket: T,
    poller: Poller,
}

impl<T: AsFd> Polled<T> {
    /// Creates the poller if there is none yet. A program that never meets a lease has none.
    pub(super) fn new(socket: T, poller: &mut Option<Poller>) -> io::Result<Self> {
        let poller = match poller {
            Some(poller) => poller.clone(),
            None => poller.insert(Poller::new()?).clone(),
        };
        poller.add(&socket, EpollFlags::EPOLLIN)?;
        Ok(Self { socket, poller })
    }
}

impl<T: AsFd> Drop for Polled<T> {
    fn drop(&mut self) {
        self.poller.remove(&self.socket);
    }
}

/// Never blocks. A peer that has gone is noticed at the next read.
pub(super) fn send(peer: &UnixStream, bytes: &[u8], file: Option<BorrowedFd<'_>>) {
    let fds = [file.map_or(0, |it| it.as_raw_fd())];
    let rights = file.map(|_| ControlMessage::ScmRights(&fds));
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
    let _ = sendmsg::<()>(
        peer.as_raw_fd(),
        &[IoSlice::new(bytes)],
        rights.as_slice(),
        flags,
        None,
    );
}

pub(super) fn credentials(peer: &UnixStream) -> Option<UnixCredentials> {
    getsockopt(peer, PeerCredentials).ok()
}
