//! What each client uses of the server, its limits, and how a client is disconnected.

use std::ffi::CString;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use smithay::wayland::compositor::CompositorClientState;
use wayland_server::backend::{ClientData, ClientId, DisconnectReason, Handle};
use wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
use wayland_server::{Client, Resource};

use crate::trust::Role;

/// Something of which a client may use only so much.
#[derive(Clone, Copy)]
pub(crate) enum Quota {
    /// Trees of surfaces are walked by recursion, so this limit also protects the stack.
    Surfaces,
    /// Shared-memory pools, and planes of dma-bufs.
    Descriptors,
    /// The bytes that the server keeps for the client's objects. Pixels do not count.
    Memory,
}

impl Quota {
    /// The limit, and the cause for the log when a client exceeds it.
    pub(crate) const fn limit(self) -> (usize, &'static str) {
        match self {
            Self::Surfaces => (256, "it has more than 256 surfaces"),
            Self::Descriptors => (768, "it has sent too many file descriptors"),
            Self::Memory => (32 << 20, "its requests take too much memory"),
        }
    }
}

/// More than the server keeps for an object, apart from the lists that are charged separately.
const BYTES_PER_OBJECT: usize = 256;
/// Counting a client's objects visits them all, so it is done only once in this many requests.
const REQUESTS_PER_COUNT: usize = 1024;

#[derive(Default)]
pub(crate) struct ClientState {
    pub role: Role,
    pub compositor: CompositorClientState,
    /// How many wl_touch objects the client has.
    pub touch_objects: AtomicUsize,
    /// The client's use of each [`Quota`].
    used: Arc<[AtomicUsize; 3]>,
    /// The part of the memory quota that the last count of the client's objects took.
    object_bytes: AtomicUsize,
    uncounted_requests: AtomicUsize,
    has_ended: AtomicBool,
    /// The client's first fault, for the log.
    fault: OnceLock<String>,
}

/// Whether `client` is offered the protocols that are only for helpers.
pub(crate) fn is_helper(client: &Client) -> bool {
    ClientState::of(client).role != Role::Program
}

impl ClientState {
    pub(crate) fn new(role: Role) -> Self {
        Self {
            role,
            ..Self::default()
        }
    }

    pub(crate) fn of(client: &Client) -> &Self {
        client.get_data().expect("we insert every client")
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    pub(crate) fn used(&self, quota: Quota) -> usize {
        self.used[quota as usize].load(Relaxed)
    }

    pub(crate) fn blame(&self, fault: impl Into<String>) {
        let _ = self.fault.set(fault.into());
    }

    pub(crate) fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }
}

impl ClientData for ClientState {
    fn disconnected(&self, _: ClientId, reason: DisconnectReason) {
        self.has_ended.store(true, Relaxed);
        if let DisconnectReason::ProtocolError(error) = reason {
            // The message may quote the client.
            let (object, message) = (error.object_interface, error.message.escape_debug());
            self.blame(format!("{object}: {message}"));
        }
    }
}

/// A part of a client's quota, which the client gets back when this value is dropped.
pub(crate) struct Charge {
    used: Arc<[AtomicUsize; 3]>,
    quota: Quota,
    pub amount: usize,
}

impl Charge {
    /// Charges the owner of `resource`, and disconnects it if that exceeds its limit.
    pub(crate) fn new(resource: &impl Resource, quota: Quota, amount: usize) -> Self {
        let owner = resource.client();
        let used = owner.map_or_else(Arc::default, |it| Arc::clone(&ClientState::of(&it).used));
        let (limit, cause) = quota.limit();
        if used[quota as usize].fetch_add(amount, Relaxed) + amount > limit {
            refuse(resource, cause);
        }
        Self {
            used,
            quota,
            amount,
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.used[self.quota as usize].fetch_sub(self.amount, Relaxed);
    }
}

/// Notes that `client` has made `count` requests, any of which may have created an object.
#[inline]
pub(crate) fn count_requests(
    client: &Client,
    count: usize,
    handle: &wayland_server::DisplayHandle,
) {
    let state = ClientState::of(client);
    if state.uncounted_requests.fetch_add(count, Relaxed) + count >= REQUESTS_PER_COUNT {
        state.uncounted_requests.store(0, Relaxed);
        count_objects(client, &handle.backend_handle());
    }
}

#[cold]
fn count_objects(client: &Client, handle: &Handle) {
    let (state, mut bytes) = (ClientState::of(client), 0);
    let _ = handle.with_all_objects_for(client.id(), |_| bytes += BYTES_PER_OBJECT);
    let memory = &state.used[Quota::Memory as usize];
    memory.fetch_sub(state.object_bytes.swap(bytes, Relaxed), Relaxed);
    let (limit, cause) = Quota::Memory.limit();
    if memory.fetch_add(bytes, Relaxed) + bytes > limit {
        disconnect(client, handle, cause);
    }
}

/// Disconnects the client that owns `resource`, because it has exceeded a limit.
pub(crate) fn refuse(resource: &impl Resource, cause: &str) {
    if let (Some(client), Some(handle)) = (resource.client(), resource.handle().upgrade()) {
        disconnect(&client, &handle, cause);
    }
}

/// Disconnects a client that has exceeded a limit. The protocol's error for that case is
/// wl_display's `no_memory`.
pub(crate) fn disconnect(client: &Client, handle: &Handle, cause: &str) {
    const NO_MEMORY: u32 = 2;
    ClientState::of(client).blame(cause);
    if let Ok(display) = handle.object_for_protocol_id(client.id(), &WL_DISPLAY_INTERFACE, 1) {
        handle.post_error(display, NO_MEMORY, CString::new(cause).unwrap_or_default());
    }
}
