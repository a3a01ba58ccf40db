//! Accepts requests. Each gets a short-lived thread, so that no peer can hold up the service thread.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::sys::socket::{MsgFlags, getsockopt, send, sockopt::PeerCredentials};
use nix::unistd::geteuid;

use super::answer::answer;
use crate::display::state::Shared;
use crate::sys::thread::spawn_without_signals;

/// An abstract name needs no folder, so it is the same by hand, in a sandbox and on a read-only
/// disk. The process's id and a number follow.
pub const CONTROL_PREFIX: &str = "scanout/control/";
/// That of a simulated screen, which a command leaves alone unless it is named.
pub const HEADLESS_CONTROL_PREFIX: &str = "scanout/headless/";

const MAX_PEERS: usize = 8;
const MAX_REQUEST: usize = 256;
const REQUEST_TIME: Duration = Duration::from_secs(5);
/// For each write of an answer.
const WRITE_TIME: Duration = Duration::from_secs(10);

pub(crate) struct Listener {
    socket: UnixListener,
    peers: Vec<(Weak<UnixStream>, JoinHandle<()>)>,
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

/// The thread blocks SIGPIPE with all other signals.
fn serve(mut peer: &UnixStream, shared: &Shared) -> io::Result<()> {
    let request = read_request(peer).map_err(|cause| cause.to_string());
    peer.set_write_timeout(Some(WRITE_TIME))?;
    match request.and_then(|request| answer(&request, shared).map_err(|it| it.to_string())) {
        Ok(answer) => peer
            .write_all(b"ok\n")
            .and_then(|()| peer.write_all(&answer)),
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
        // The clock keeps others from taking the name first, and tells containers' processes apart.
        let (pid, number) = (std::process::id(), crate::sys::clock::now().as_nanos());
        let socket = UnixListener::bind_addr(&SocketAddr::from_abstract_name(format!(
            "{prefix}{pid}/{number}"
        ))?)?;
        socket.set_nonblocking(true)?;
        let peers = Vec::new();
        Ok(Self { socket, peers })
    }

    pub(crate) fn accept(&mut self, shared: &Arc<Shared>) {
        let Ok((peer, _)) = self.socket.accept() else {
            return;
        };
        self.peers.retain(|(_, thread)| !thread.is_finished());
        let own = geteuid().as_raw();
        let refusal = match getsockopt(&peer, PeerCredentials) {
            Ok(it) if [0, own].contains(&it.uid()) && self.peers.len() < MAX_PEERS => {
                let (peer, shared) = (Arc::new(peer), Arc::clone(shared));
                let handle = Arc::downgrade(&peer);
                let thread = spawn_without_signals(move || drop(serve(&peer, &shared)));
                return self.peers.extend(thread.map(|thread| (handle, thread)));
            }
            Ok(it) if [0, own].contains(&it.uid()) => "it is busy with other requests",
            _ => "it answers only root and its own user",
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
        for (peer, thread) in self.peers.drain(..) {
            peer.upgrade().map(|peer| peer.shutdown(Shutdown::Both));
            let _ = thread.join();
        }
    }
}
