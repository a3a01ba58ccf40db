//! Surfaces and their commits.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use smithay::wayland::buffer::BufferHandler;
use smithay::wayland::compositor::{self, CompositorClientState, CompositorHandler};
use smithay::wayland::compositor::{CompositorState, SurfaceAttributes};
use smithay::wayland::idle_inhibit::IdleInhibitHandler;
use smithay::wayland::output::OutputHandler;
use smithay::wayland::presentation::PresentationFeedbackCachedState;
use smithay::wayland::shm::{ShmHandler, ShmState};
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, Resource};

use crate::client::{ClientState, refuse};
use crate::state::State;
use crate::surface::Content;

/// The most surfaces that a client may have. Smithay walks a tree of surfaces by recursion, so the
/// limit also protects the stack.
const MAX_SURFACES: usize = 256;

impl CompositorHandler for State {
    fn compositor_state(&mut self) -> &mut CompositorState {
        &mut self.globals.compositor
    }

    fn client_compositor_state<'a>(&self, client: &'a Client) -> &'a CompositorClientState {
        &ClientState::of(client).compositor
    }

    fn new_surface(&mut self, surface: &WlSurface) {
        let count = |client: Client| ClientState::of(&client).surfaces.fetch_add(1, Relaxed);
        if surface.client().map(count) == Some(MAX_SURFACES) {
            refuse(
                surface,
                &format!("it has more than {MAX_SURFACES} surfaces"),
            );
        }
    }

    fn commit(&mut self, surface: &WlSurface) {
        let old = self.contents.remove(surface);
        let was_mapped = old.is_some();
        let content = compositor::with_states(surface, |states| {
            let cache = &states.cached_state;
            let waiting = self.pacer.callbacks.len();
            (self.pacer.callbacks)
                .append(&mut cache.get::<SurfaceAttributes>().current().frame_callbacks);
            // Hold back the old buffer's release only if the client waits for its frame callbacks.
            // A client that draws ahead of them needs its buffers back at once.
            let is_paced = waiting == 0 && !self.pacer.callbacks.is_empty();
            self.pacer.retired =
                (old.as_ref().filter(|_| is_paced)).map(|it| Rc::clone(&it.buffer));
            let feedback = std::mem::take(
                &mut cache
                    .get::<PresentationFeedbackCachedState>()
                    .current()
                    .callbacks,
            );
            self.pacer.supersede(surface, feedback);
            Content::commit(old, states, &mut self.buffers)
        });
        let content = content
            .inspect_err(|cause| refuse(surface, cause))
            .ok()
            .flatten();
        let is_mapped = content.is_some();
        self.contents
            .extend(content.map(|it| (surface.clone(), it)));
        if self.cursor.as_ref() == Some(surface) {
            self.show_cursor();
        }
        if !was_mapped || !is_mapped {
            self.remap(surface, was_mapped, is_mapped);
        }
        self.is_dirty = true;
    }

    fn destroyed(&mut self, surface: &WlSurface) {
        if let Some(client) = surface.client() {
            ClientState::of(&client).surfaces.fetch_sub(1, Relaxed);
        }
        // The last scene and the seat may keep the surface alive. Free the state that its client
        // has attached, which can be large.
        compositor::with_states(surface, |states| {
            let mut attributes = states.cached_state.get::<SurfaceAttributes>();
            *attributes.pending() = SurfaceAttributes::default();
            attributes.current().input_region = None;
            attributes.current().opaque_region = None;
        });
        self.contents.remove(surface);
        self.windows.retain(|it| it.wl_surface() != surface);
        self.inhibitors.retain(|it| it != surface);
        self.pacer.supersede(surface, Vec::new());
        self.output.leave(surface);
        if self.cursor.take_if(|it| it == surface).is_some() {
            self.show_cursor();
        }
        self.is_dirty = true;
    }
}

impl BufferHandler for State {
    fn buffer_destroyed(&mut self, buffer: &WlBuffer) {
        self.buffers.remove(buffer);
    }
}

impl ShmHandler for State {
    fn shm_state(&self) -> &ShmState {
        &self.globals.shm
    }
}

impl OutputHandler for State {}

impl IdleInhibitHandler for State {
    fn inhibit(&mut self, surface: WlSurface) {
        self.inhibitors.push(surface);
        self.is_dirty = true;
    }

    fn uninhibit(&mut self, surface: WlSurface) {
        if let Some(index) = self.inhibitors.iter().position(|it| *it == surface) {
            self.inhibitors.swap_remove(index);
        }
        self.is_dirty = true;
    }
}

smithay::delegate_compositor!(State);
smithay::delegate_shm!(State);
smithay::delegate_viewporter!(State);
smithay::delegate_presentation!(State);
smithay::delegate_output!(State);
smithay::delegate_idle_inhibit!(State);
