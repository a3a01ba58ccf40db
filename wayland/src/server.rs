//! The event loop: accepts clients, reads their requests, and disconnects clients that misbehave.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::unistd::geteuid;
use wayland_server::Display as Protocol;
use wayland_server::backend::{ClientId, DisconnectReason};

use crate::client::ClientState;
use crate::guard::{self, Usage};
use crate::pacer::now;
use crate::socket::Socket;
use crate::state::State;

const MAX_CLIENTS: usize = 64;
/// The most bytes of events that are buffered for a client that is not reading.
const MAX_BACKLOG: usize = 256 << 10;
/// How long the listener is ignored after `accept` has failed. The connection stays in the queue,
/// so watching the listener would make the loop spin.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(250);

/// How a [`Server`] behaves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The screen goes off after this long without input, unless a visible surface inhibits idling.
    pub idle: Option<Duration>,
    /// How often the program is pinged. Each answer feeds systemd's watchdog.
    pub ping: Option<Duration>,
}

/// How far the program has got towards showing a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// No client has connected.
    Waiting,
    /// A client has connected, but no window has been shown.
    Connected,
    /// A window has been shown.
    Shown,
}

struct Connection {
    id: ClientId,
    state: Arc<ClientState>,
    pid: i32,
    socket: UnixStream,
    usage: Usage,
    /// The client's socket is full, so events are waiting to be sent.
    is_full: bool,
}

/// A Wayland server that shows the windows of the clients that connect to its socket.
pub struct Server {
    state: State,
    protocol: Protocol<State>,
    socket: Socket,
    connections: Vec<Connection>,
    epoll: Epoll,
    ping: Option<Duration>,
    next_ping: Option<Duration>,
    /// When to try `accept` again after a failure. Until then the listener is removed from `epoll`.
    next_accept: Option<Duration>,
    has_connected: bool,
}

fn interest(fd: BorrowedFd<'_>, flags: EpollFlags) -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN | flags, fd.as_raw_fd() as u64)
}

fn watch(epoll: &Epoll, fd: BorrowedFd<'_>) -> nix::Result<()> {
    epoll.add(fd, interest(fd, EpollFlags::empty()))
}

impl Server {
    /// Creates the display's main window and the socket. The screen does not change until a client
    /// has drawn.
    pub fn new(display: scanout::Display, options: Options) -> Result<Self, Box<dyn Error>> {
        let (protocol, socket) = (Protocol::new()?, Socket::bind()?);
        (protocol.handle().backend_handle()).set_default_max_buffer_size(MAX_BACKLOG);
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        watch(&epoll, display.as_fd())?;
        watch(&epoll, socket.listener.as_fd())?;
        Ok(Self {
            state: State::new(protocol.handle(), display, options.idle)?,
            protocol,
            socket,
            connections: Vec::new(),
            epoll,
            ping: options.ping,
            next_ping: None,
            next_accept: None,
            has_connected: false,
        })
    }

    /// The path of the socket that clients connect to.
    pub fn socket(&self) -> PathBuf {
        self.socket.path()
    }

    /// Sets the environment of `command` so that its program connects to this server.
    pub fn prepare(&self, command: &mut Command) {
        self.socket.prepare(command);
    }

    /// How far the program has got towards showing a window.
    pub fn progress(&self) -> Progress {
        match (self.state.has_shown, self.has_connected) {
            (true, _) => Progress::Shown,
            (false, true) => Progress::Connected,
            (false, false) => Progress::Waiting,
        }
    }

    /// Serves clients until `stop` is readable.
    pub fn run_until(&mut self, stop: BorrowedFd<'_>) -> io::Result<()> {
        watch(&self.epoll, stop)?;
        let (display, listener) = (
            self.state.display.as_fd().as_raw_fd(),
            self.socket.listener.as_raw_fd(),
        );
        let (mut events, mut is_stopped) = ([EpollEvent::empty(); 8], false);
        while !is_stopped {
            let count = match self.epoll.wait(&mut events, self.timeout()) {
                Err(Errno::EINTR) => 0,
                count => count?,
            };
            for fd in events[..count].iter().map(|it| it.data() as i32) {
                match self
                    .connections
                    .iter()
                    .position(|it| it.socket.as_raw_fd() == fd)
                {
                    Some(index) => self.dispatch(index),
                    None if fd == display => self.state.take_events(),
                    None if fd == listener => self.accept(),
                    None => is_stopped = true,
                }
            }
            if self.next_accept.is_some_and(|due| due <= now()) {
                self.accept();
            }
            self.state.advance();
            self.ping();
            self.flush();
            if self.state.offer_keyboard() {
                self.flush();
            }
        }
        Ok(self.epoll.delete(stop)?)
    }

    fn timeout(&self) -> PollTimeout {
        let state = &self.state;
        let redraw = state.redraw_at().filter(|_| !state.pacer.is_busy());
        let due = [
            state.pacer.deadline(),
            self.next_ping,
            self.next_accept,
            redraw,
        ]
        .into_iter()
        .flatten()
        .min();
        due.map_or(PollTimeout::NONE, |due| {
            let milliseconds = due.saturating_sub(now()).as_micros().div_ceil(1000);
            PollTimeout::try_from(milliseconds).unwrap_or(PollTimeout::MAX)
        })
    }

    fn ping(&mut self) {
        let Some(interval) = self.ping.filter(|_| self.state.has_shown) else {
            return;
        };
        match self.next_ping {
            // The first heartbeat stops scanout from feeding the watchdog by itself. From now on
            // only the client's answers feed it.
            None => self.state.display.heartbeat(),
            Some(due) if due <= now() => self.state.ping(),
            Some(_) => return,
        }
        self.next_ping = Some(now() + interval);
    }

    fn accept(&mut self) {
        match self.socket.accept() {
            Ok(sockets) => {
                if let Err(cause) = self.admit(sockets) {
                    log::warn!("a Wayland client is refused: {cause}");
                }
            }
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {}
            Err(cause) => {
                if self.next_accept.replace(now() + ACCEPT_BACKOFF).is_none() {
                    log::warn!("a Wayland client has to wait: {cause}");
                    let _ = self.epoll.delete(&self.socket.listener);
                }
                return;
            }
        }
        if self.next_accept.is_some() {
            let watched = watch(&self.epoll, self.socket.listener.as_fd());
            self.next_accept = watched.is_err().then(|| now() + ACCEPT_BACKOFF);
        }
    }

    fn admit(&mut self, [socket, theirs]: [UnixStream; 2]) -> io::Result<()> {
        let peer = getsockopt(&socket, PeerCredentials)?;
        if peer.uid() != geteuid().as_raw() {
            let (pid, uid) = (peer.pid(), peer.uid());
            return Err(io::Error::other(format!(
                "pid {pid} is of another user, {uid}"
            )));
        } else if self.connections.len() == MAX_CLIENTS {
            return Err(io::Error::other(format!("there are {MAX_CLIENTS} already")));
        }
        let state = Arc::new(ClientState::default());
        watch(&self.epoll, socket.as_fd())?;
        let client = self.state.handle.insert_client(theirs, state.clone())?;
        self.connections.push(Connection {
            id: client.id(),
            state,
            pid: peer.pid(),
            socket,
            usage: Usage::default(),
            is_full: false,
        });
        self.has_connected = true;
        Ok(())
    }

    /// Handles the requests of one client, within the guard's limits. As a side effect,
    /// wayland-server frees the objects of every disconnected client.
    fn dispatch(&mut self, index: usize) {
        let (connection, backend) = (&mut self.connections[index], self.protocol.backend());
        let times = (now(), self.state.pacer.landed_at);
        // Smithay panics on some requests that break the protocol.
        let dispatch = AssertUnwindSafe(|| {
            backend.dispatch_single_client(&mut self.state, connection.id.clone())
        });
        let fault = match (connection.usage)
            .watch(connection.socket.as_fd(), times, || catch_unwind(dispatch))
        {
            Ok(Ok(_)) => return,
            Ok(Err(_)) => "it has sent a request that cannot be handled",
            Err(limit) => limit,
        };
        connection.state.blame(fault);
        (backend.handle()).kill_client(connection.id.clone(), DisconnectReason::ConnectionClosed);
    }

    fn flush(&mut self) {
        for index in (0..self.connections.len()).rev() {
            let connection = &mut self.connections[index];
            let flushed = self.protocol.backend().flush(Some(connection.id.clone()));
            let is_full = flushed.is_err_and(|it| it.kind() == ErrorKind::WouldBlock);
            if connection.state.has_ended() {
                self.remove(index);
            } else if std::mem::replace(&mut connection.is_full, is_full) != is_full {
                let flags = if is_full {
                    EpollFlags::EPOLLOUT
                } else {
                    EpollFlags::empty()
                };
                let socket = connection.socket.as_fd();
                let _ = self.epoll.modify(socket, &mut interest(socket, flags));
            }
        }
    }

    fn remove(&mut self, index: usize) {
        let Connection {
            id,
            state,
            pid,
            socket,
            ..
        } = self.connections.swap_remove(index);
        let mut peer = [PollFd::new(socket.as_fd(), PollFlags::empty())];
        let has_left = poll(&mut peer, PollTimeout::ZERO) != Ok(0);
        let unknown = "it has sent a malformed request, or has stopped reading";
        if let Some(cause) = state.fault().or((!has_left).then_some(unknown)) {
            log::warn!("the Wayland client with pid {pid} is disconnected: {cause}");
        }
        // wayland-server frees a disconnected client's objects only during a dispatch.
        let (backend, state) = (self.protocol.backend(), &mut self.state);
        let _ = catch_unwind(AssertUnwindSafe(|| {
            backend.dispatch_single_client(state, id)
        }));
        let _ = self.epoll.delete(&socket);
        let _ = socket.shutdown(Shutdown::Both);
        guard::wait_for_fds();
    }
}
