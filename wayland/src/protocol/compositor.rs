//! wl_compositor: surfaces and regions.

use scanout::Rect;
use smithay::input::pointer::CursorImageStatus;
use smithay::wayland::buffer::BufferHandler;
use smithay::wayland::compositor::{self, CompositorClientState, CompositorHandler};
use smithay::wayland::compositor::{CompositorState, SurfaceAttributes};
use smithay::wayland::fractional_scale::FractionalScaleHandler;
use smithay::wayland::idle_inhibit::IdleInhibitHandler;
use smithay::wayland::output::OutputHandler;
use smithay::wayland::presentation::PresentationFeedbackCachedState as Feedback;
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_region::{self, WlRegion};
use wayland_server::protocol::wl_surface::{self, Request, WlSurface};
use wayland_server::{Client, Resource, WEnum};

use crate::client::{ClientState, Quota};
use crate::state::State;
use crate::surface::Stage;

/// Twice the size of a region's rectangle, because its list grows by doubling.
const BYTES_PER_RECTANGLE: usize = 40;

/// The part of a rectangle that could lie on a surface. Clients send any size, such as `i32::MAX`.
fn near_part(x: i32, y: i32, width: i32, height: i32) -> Rect {
    let edge = |start: i32, length: i32| start.saturating_add(length.max(0)).clamp(0, 1 << 16);
    let (left, top) = (edge(x, 0), edge(y, 0));
    Rect::new(left, top, edge(x, width) - left, edge(y, height) - top)
}

impl State {
    #[inline]
    pub(super) fn surface_request(
        &mut self,
        surface: &WlSurface,
        request: Request,
    ) -> Option<Request> {
        use Request::{Attach, Commit, Damage, DamageBuffer, Frame};
        if matches!(
            request,
            Attach { .. } | Damage { .. } | DamageBuffer { .. } | Frame { .. } | Commit
        ) {
            self.requests -= 1;
        }
        match &request {
            // If only plain frames have come since the surface's last commit, Smithay has no state
            // to apply and no hook to run. Its commit would take about 3,000 instructions.
            Commit => {
                let seen = &mut self.surfaces.get_mut(surface)?.pending.requests_at_commit;
                if std::mem::replace(seen, self.requests) == self.requests {
                    self.take_commit(surface, Stage::Pending);
                    return None;
                }
            }
            // Smithay would keep every rectangle, however many come before a commit.
            &Damage {
                x,
                y,
                width,
                height,
            } => {
                (self.surfaces.get_mut(surface)?.pending.surface_damage)
                    .add(near_part(x, y, width, height));
                return None;
            }
            &DamageBuffer {
                x,
                y,
                width,
                height,
            } => {
                (self.surfaces.get_mut(surface)?.pending.buffer_damage)
                    .add(near_part(x, y, width, height));
                return None;
            }
            // wl_pointer.leave names the surface, so it must be sent while the surface exists.
            Request::Destroy if self.pointer.told.is_some() => {
                self.unmap(surface);
                self.settle();
            }
            Attach {
                buffer: Some(_), ..
            } => self.check_configured(surface)?,
            Request::SetOpaqueRegion { region } => self.charge_for_copies(surface, region.as_ref()),
            Request::SetInputRegion { region } => {
                self.charge_for_copies(surface, region.as_ref());
                self.surfaces.get_mut(surface)?.pending.is_rearranged = true;
            }
            Request::SetBufferTransform {
                transform: WEnum::Unknown(number),
            } => {
                surface.post_error(
                    wl_surface::Error::InvalidTransform,
                    format!("{number} is no transform"),
                );
            }
            _ => {}
        }
        Some(request)
    }

    pub(super) fn region_request(
        &mut self,
        region: &WlRegion,
        request: wl_region::Request,
    ) -> Option<wl_region::Request> {
        use wl_region::Request::{Add, Subtract};
        if let Add { width, height, .. } | Subtract { width, height, .. } = request {
            (width > 0 && height > 0).then_some(())?;
            self.charge(region, Quota::Memory, |old| old + BYTES_PER_RECTANGLE);
        }
        Some(request)
    }
}

impl CompositorHandler for State {
    fn compositor_state(&mut self) -> &mut CompositorState {
        &mut self.globals.compositor
    }

    fn client_compositor_state<'a>(&self, client: &'a Client) -> &'a CompositorClientState {
        &ClientState::of(client).compositor
    }

    fn new_surface(&mut self, surface: &WlSurface) {
        self.surfaces.add(surface);
        self.screen.suggest_mapping(surface);
    }

    fn commit(&mut self, surface: &WlSurface) {
        self.take_commit(surface, Stage::Current);
    }

    fn destroyed(&mut self, surface: &WlSurface) {
        self.lift_fingers_from(surface);
        self.unmap(surface);
        let mut callbacks = self
            .surfaces
            .remove(surface)
            .map_or(Vec::new(), |it| it.callbacks);
        // Other objects may keep the surface alive. Free the state that its client has attached,
        // which can be large.
        compositor::with_states(surface, |states| {
            let mut attributes = states.cached_state.get::<SurfaceAttributes>();
            callbacks.append(&mut std::mem::take(attributes.pending()).frame_callbacks);
            *attributes.current() = SurfaceAttributes::default();
            *states.cached_state.get::<Feedback>().pending() = Feedback::default();
        });
        self.screen
            .pacer
            .queue(surface, callbacks, Feedback::default(), None);
        self.inhibitors.retain(|it| it != surface);
        if matches!(&self.pointer.cursor, CursorImageStatus::Surface(it) if it == surface) {
            self.set_cursor(CursorImageStatus::Hidden);
        }
    }
}

impl BufferHandler for State {
    fn buffer_destroyed(&mut self, _: &WlBuffer) {}
}

impl OutputHandler for State {}

impl FractionalScaleHandler for State {}

impl IdleInhibitHandler for State {
    fn inhibit(&mut self, surface: WlSurface) {
        self.inhibitors.push(surface);
        self.is_rearranged = true;
    }

    fn uninhibit(&mut self, surface: WlSurface) {
        if let Some(index) = self.inhibitors.iter().position(|it| *it == surface) {
            self.inhibitors.swap_remove(index);
        }
        self.is_rearranged = true;
    }
}
