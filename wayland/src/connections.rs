//! The clients' connections: admits clients, reads their requests, and sends their events.

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction, RegistrationToken};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::unistd::geteuid;
use wayland_server::{Client, Display};

use crate::client::{ClientState, Quota, count_requests, disconnect};
use crate::flood::CpuTime;
use crate::state::State;
use crate::trust::Role;

const MAX_CLIENTS: usize = 64;
/// The most bytes of events that are buffered for a client that is not reading.
const MAX_BACKLOG: usize = 256 << 10;
/// How many descriptors the server may hold for one that a client has sent. A dma-buf's is
/// duplicated for each of two imports.
const COPIES_OF_A_DESCRIPTOR: usize = 3;
/// How many descriptors may be open besides those of the clients' objects.
const UNUSED_DESCRIPTORS: usize = Quota::Descriptors.limit().0;

struct Connection {
    client: Client,
    pid: i32,
    socket: Rc<UnixStream>,
    source: RegistrationToken,
    cpu_time: CpuTime,
    /// The client's socket is full, so events are waiting to be sent.
    is_full: bool,
}

struct Inner {
    protocol: Display<State>,
    all: Vec<Connection>,
}

/// Clones share the connections, since each connection's event source needs them.
#[derive(Clone)]
pub(crate) struct Connections(Rc<RefCell<Inner>>);

impl Connections {
    pub(crate) fn new(protocol: Display<State>) -> Self {
        (protocol.handle().backend_handle()).set_default_max_buffer_size(MAX_BACKLOG);
        Self(Rc::new(RefCell::new(Inner {
            protocol,
            all: Vec::new(),
        })))
    }

    /// Makes a client of a connection, given as two descriptors for its socket. `role_of` is given the
    /// peer's process id, and refuses the peer by returning `None`.
    pub(crate) fn admit(
        &self,
        state: &mut State,
        [socket, theirs]: [UnixStream; 2],
        role_of: impl FnOnce(i32) -> Option<Role>,
    ) -> io::Result<Client> {
        let (peer, all) = (
            getsockopt(&socket, PeerCredentials)?,
            &mut self.0.borrow_mut().all,
        );
        let (pid, uid) = (peer.pid(), peer.uid());
        if uid != geteuid().as_raw() {
            return Err(io::Error::other(format!(
                "pid {pid} is of another user, {uid}"
            )));
        } else if all.len() == MAX_CLIENTS {
            return Err(io::Error::other(format!("there are {MAX_CLIENTS} already")));
        }
        let role = role_of(pid).ok_or_else(|| {
            io::Error::other(format!(
                "pid {pid} belongs to the program, and is no helper"
            ))
        })?;
        if role != Role::Program {
            // A virtual keyboard needs the seat's keyboard. And wvkbd takes every touch twice if the
            // seat changes after it has connected.
            state.is_keyboard_urgent = true;
            state.offer_keyboard();
        }
        let socket = Rc::new(socket);
        let source = self.watch(state, &socket, Interest::READ)?;
        let client = (state
            .handle
            .insert_client(theirs, std::sync::Arc::new(ClientState::new(role))))
        .inspect_err(|_| state.events.remove(source))?;
        let cpu_time = CpuTime::default();
        all.push(Connection {
            client: client.clone(),
            pid,
            socket,
            source,
            cpu_time,
            is_full: false,
        });
        Ok(client)
    }

    fn watch(
        &self,
        state: &State,
        socket: &Rc<UnixStream>,
        interest: Interest,
    ) -> io::Result<RegistrationToken> {
        let (inner, source) = (
            Rc::downgrade(&self.0),
            Generic::new(Rc::clone(socket), interest, Mode::Level),
        );
        let inserted = state.events.insert_source(source, move |_, socket, state| {
            inner
                .upgrade()
                .inspect(|it| it.borrow_mut().dispatch(state, socket));
            Ok(PostAction::Continue)
        });
        inserted.map_err(|it| it.error.into())
    }

    /// Sends the clients their events, and removes the clients that have been disconnected.
    pub(crate) fn flush(&self, state: &mut State) {
        let inner = &mut *self.0.borrow_mut();
        for index in (0..inner.all.len()).rev() {
            let connection = &mut inner.all[index];
            let flushed = inner.protocol.backend().flush(Some(connection.client.id()));
            let is_full = flushed.is_err_and(|it| it.kind() == ErrorKind::WouldBlock);
            let mut is_lost = ClientState::of(&connection.client).has_ended();
            if !is_lost && std::mem::replace(&mut connection.is_full, is_full) != is_full {
                state.events.remove(connection.source);
                match self.watch(
                    state,
                    &connection.socket,
                    if is_full {
                        Interest::BOTH
                    } else {
                        Interest::READ
                    },
                ) {
                    Ok(source) => connection.source = source,
                    Err(cause) => {
                        disconnect(
                            &connection.client,
                            &state.handle.backend_handle(),
                            &cause.to_string(),
                        );
                        is_lost = true;
                    }
                }
            }
            if is_lost {
                inner.remove(state, index);
            }
        }
    }
}

impl Inner {
    /// Handles the requests that have come on `socket`.
    fn dispatch(&mut self, state: &mut State, socket: &Rc<UnixStream>) {
        let Some(index) = self
            .all
            .iter()
            .position(|it| Rc::ptr_eq(&it.socket, socket))
        else {
            return;
        };
        let (
            Connection {
                client, cpu_time, ..
            },
            backend,
        ) = (&mut self.all[index], self.protocol.backend());
        let last_frame = state.screen.pacer.landed_at;
        // Smithay panics on some requests that break the protocol.
        let dispatch = AssertUnwindSafe(|| backend.dispatch_single_client(state, client.id()));
        let fault = match cpu_time.watch(socket.as_fd(), last_frame, || catch_unwind(dispatch)) {
            None => "it floods us with requests",
            Some(Err(_)) => "it has sent a request that cannot be handled",
            Some(Ok(count)) => {
                // The requests of wl_display and wl_registry are counted only here.
                count_requests(client, count.unwrap_or(0), &state.handle);
                match self.has_unused_descriptors() {
                    true => Quota::Descriptors.limit().1,
                    false => return,
                }
            }
        };
        disconnect(
            &self.all[index].client,
            &state.handle.backend_handle(),
            fault,
        );
    }

    /// Whether many more descriptors are open than the clients' objects explain. wayland-server
    /// keeps the descriptors that come with a client's messages even if no request takes them.
    fn has_unused_descriptors(&self) -> bool {
        let used = self
            .all
            .iter()
            .map(|it| ClientState::of(&it.client).used(Quota::Descriptors));
        let limit = UNUSED_DESCRIPTORS + COPIES_OF_A_DESCRIPTOR * used.sum::<usize>();
        #[allow(unsafe_code)]
        // SAFETY: F_GETFD only asks whether the descriptor is open.
        let is_reached = unsafe { nix::libc::fcntl(limit as i32, nix::libc::F_GETFD) } >= 0;
        // The kernel hands out the lowest free number, but lower ones may have been closed since.
        is_reached && std::fs::read_dir("/proc/self/fd").map_or(true, |it| it.count() > limit)
    }

    fn remove(&mut self, state: &mut State, index: usize) {
        let Connection {
            client,
            pid,
            socket,
            source,
            ..
        } = self.all.swap_remove(index);
        let mut peer = [PollFd::new(socket.as_fd(), PollFlags::empty())];
        let has_left = poll(&mut peer, PollTimeout::ZERO) != Ok(0);
        let unknown = "it has sent a malformed request, or has stopped reading";
        if let Some(cause) = ClientState::of(&client)
            .fault()
            .or((!has_left).then_some(unknown))
        {
            log::warn!("the Wayland client with pid {pid} is disconnected: {cause}");
        }
        // wayland-server frees a disconnected client's objects only during a dispatch.
        let backend = self.protocol.backend();
        let _ = catch_unwind(AssertUnwindSafe(|| {
            backend.dispatch_single_client(state, client.id())
        }));
        state.events.remove(source);
        let _ = socket.shutdown(Shutdown::Both);
    }
}
