//! The state of each client, and how a client is disconnected.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use smithay::wayland::compositor::CompositorClientState;
use wayland_server::backend::{ClientData, ClientId, DisconnectReason};
use wayland_server::{Client, Resource};

#[derive(Default)]
pub(crate) struct ClientState {
    pub compositor: CompositorClientState,
    pub surfaces: AtomicUsize,
    has_ended: AtomicBool,
    /// The client's first fault, for the log.
    fault: OnceLock<String>,
}

impl ClientState {
    pub(crate) fn of(client: &Client) -> &Self {
        client.get_data().expect("we insert every client")
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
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

/// Disconnects the client that owns `resource`, because it has exceeded a limit. The protocol's
/// error for that case is wl_display's `no_memory`.
pub(crate) fn refuse(resource: &impl Resource, cause: &str) {
    use wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
    const NO_MEMORY: u32 = 2;
    let (Some(client), Some(handle)) = (resource.client(), resource.handle().upgrade()) else {
        return;
    };
    ClientState::of(&client).blame(cause);
    if let Ok(display) = handle.object_for_protocol_id(client.id(), &WL_DISPLAY_INTERFACE, 1) {
        handle.post_error(
            display,
            NO_MEMORY,
            std::ffi::CString::new(cause).unwrap_or_default(),
        );
    }
}
