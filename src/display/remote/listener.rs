//! Accepts requests. Each gets a short-lived thread, so that no peer can hold up the service thread.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::{Arc, Mutex, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::sys::socket::{MsgFlags, getsockopt, send, sockopt::PeerCredentials};
use nix::unistd::geteuid;

use super::answer::answer;
use crate::display::state::Shared;
use crate::sys::clock::{self, Time};
use crate::sys::thread::spawn_without_signals;

/// The start of a control socket's abstract name. The process's id and a number follow. An abstract
/// name needs no folder, so it works alike in a shell, in a sandbox and on a read-only disk.
pub const CONTROL_PREFIX: &str = "scanout/control/";
/// [`CONTROL_PREFIX`] for a display on the headless device. The `scanout` command leaves such a
/// display alone unless `--pid` names it.
pub const HEADLESS_CONTROL_PREFIX: &str = "scanout/headless/";

const MAX_PEERS: usize = 8;
const MAX_REQUEST: usize = 8192;
const REQUEST_TIME: Duration = Duration::from_secs(5);
/// The time limit for each write of an answer.
const WRITE_TIME: Duration = Duration::from_secs(10);
/// How long the socket is left alone after `accept` has failed. The connection stays in the queue,
/// so polling the socket would spin.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(250);

pub(crate) struct Listener {
    socket: UnixListener,
    peers: Vec<(Weak<UnixStream>, JoinHandle<()>)>,
    screenshot_turn: Arc<Mutex<()>>,
    /// Set from a failed `accept` until one succeeds.
    retry_at: Option<Time>,
}

fn read_request(mut peer: &UnixStream) -> io::Result<String> {
    let (start, mut request, mut length) = (Instant::now(), [0; MAX_REQUEST], 0);
    while !request[..length].ends_with(b"\n") {
        let unfinished = || {
            io::Error::other(format!(
                "a request is one line of up to {MAX_REQUEST} bytes"
            ))
        };
        peer.set_read_timeout(Some(REQUEST_TIME.saturating_sub(start.elapsed())))
            .map_err(|_| unfinished())?;
        match peer.read(&mut request[length..]) {
            Ok(0) | Err(_) => return Err(unfinished()),
            Ok(count) => length += count,
        }
    }
    Ok(String::from_utf8_lossy(&request[..length]).into())
}

/// Answers one request. A peer that has gone raises no SIGPIPE, since the thread blocks all signals.
fn serve(mut peer: &UnixStream, shared: &Shared, screenshot_turn: &Mutex<()>) -> io::Result<()> {
    peer.set_write_timeout(Some(WRITE_TIME))?;
    match read_request(peer) {
        Ok(request) => answer(&request, shared, screenshot_turn, peer),
        Err(cause) => writeln!(peer, "error {cause}"),
    }
}

impl Listener {
    pub(crate) fn open(is_real: bool) -> io::Result<Self> {
        let prefix = if is_real {
            CONTROL_PREFIX
        } else {
            HEADLESS_CONTROL_PREFIX
        };
        // The time in the name keeps other users from guessing it and binding it first. It also tells
        // apart processes that have the same id in different containers.
        let (pid, number) = (std::process::id(), clock::now().as_nanos());
        let socket = UnixListener::bind_addr(&SocketAddr::from_abstract_name(format!(
            "{prefix}{pid}/{number}"
        ))?)?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            peers: Vec::new(),
            screenshot_turn: Arc::default(),
            retry_at: None,
        })
    }

    /// The time until which the socket must not be polled, if that is still to come.
    pub(crate) fn paused_until(&self) -> Option<Time> {
        self.retry_at.filter(|&time| time > clock::now())
    }

    pub(crate) fn accept(&mut self, shared: &Arc<Shared>) {
        match self.socket.accept() {
            Ok((peer, _)) => {
                self.retry_at = None;
                self.admit(Arc::new(peer), shared);
            }
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
            Err(cause) => {
                if (self.retry_at.replace(clock::now() + ACCEPT_BACKOFF)).is_none() {
                    log::warn!("a request of the `scanout` command has to wait: {cause}");
                }
            }
        }
    }

    /// Starts the peer's thread, or tells the peer why not.
    fn admit(&mut self, peer: Arc<UnixStream>, shared: &Arc<Shared>) {
        self.peers.retain(|(_, thread)| !thread.is_finished());
        let own = geteuid().as_raw();
        let is_allowed =
            getsockopt(&peer, PeerCredentials).is_ok_and(|it| [0, own].contains(&it.uid()));
        let refusal = if !is_allowed {
            "it answers only root and its own user"
        } else if self.peers.len() >= MAX_PEERS {
            "it is busy with other requests"
        } else {
            let (theirs, shared) = (Arc::clone(&peer), Arc::clone(shared));
            let turn = Arc::clone(&self.screenshot_turn);
            match spawn_without_signals(move || drop(serve(&theirs, &shared, &turn))) {
                Ok(thread) => return self.peers.push((Arc::downgrade(&peer), thread)),
                Err(_) => "it is short of memory or threads",
            }
        };
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
        let _ = send(
            peer.as_raw_fd(),
            format!("error {refusal}\n").as_bytes(),
            flags,
        );
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // All are shut down before any is joined, since one may wait for another's screenshot.
        for (peer, _) in &self.peers {
            peer.upgrade().map(|peer| peer.shutdown(Shutdown::Both));
        }
        for (_, thread) in self.peers.drain(..) {
            let _ = thread.join();
        }
    }
}
