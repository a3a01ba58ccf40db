//! The seat, with its cursor, pointer constraints, clipboard and drags.

use std::sync::atomic::Ordering::Relaxed;

use smithay::input::pointer::{CursorImageStatus, PointerHandle};
use smithay::input::{Seat, SeatHandler, SeatState};
use smithay::reexports::wayland_protocols::wp::pointer_constraints::zv1::server::{
    zwp_confined_pointer_v1 as confinement, zwp_locked_pointer_v1 as lock,
    zwp_pointer_constraints_v1 as constraints,
};
use smithay::wayland::pointer_constraints::PointerConstraintsHandler;
use smithay::wayland::selection::SelectionHandler;
use smithay::wayland::selection::data_device::{ClientDndGrabHandler, ServerDndGrabHandler};
use smithay::wayland::selection::data_device::{
    DataDeviceHandler, DataDeviceState, set_data_device_focus,
};
use smithay::wayland::tablet_manager::TabletSeatHandler;
use wayland_server::Resource;
use wayland_server::protocol::wl_data_source::{self, WlDataSource};
use wayland_server::protocol::wl_seat::{self, WlSeat};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::protocol::wl_touch::{self, WlTouch};

use crate::client::{ClientState, Quota};
use crate::state::State;
use crate::surface::Position;

/// What a MIME type costs beside its text.
const BYTES_PER_STRING: usize = 64;

impl State {
    pub(super) fn seat_request(
        &mut self,
        seat: &WlSeat,
        request: wl_seat::Request,
    ) -> Option<wl_seat::Request> {
        if let wl_seat::Request::GetTouch { .. } = request {
            ClientState::of(&seat.client()?)
                .touch_objects
                .fetch_add(1, Relaxed);
        }
        Some(request)
    }

    /// wl_touch's only request is `release`.
    pub(super) fn touch_request(
        &mut self,
        touch: &WlTouch,
        request: wl_touch::Request,
    ) -> Option<wl_touch::Request> {
        ClientState::of(&touch.client()?)
            .touch_objects
            .fetch_sub(1, Relaxed);
        Some(request)
    }

    pub(super) fn data_source_request(
        &mut self,
        source: &WlDataSource,
        request: wl_data_source::Request,
    ) -> Option<wl_data_source::Request> {
        if let wl_data_source::Request::Offer { mime_type } = &request {
            self.charge(source, Quota::Memory, |old| {
                old + mime_type.len() + BYTES_PER_STRING
            });
        }
        Some(request)
    }

    pub(super) fn constraints_request(
        &mut self,
        _: &impl Resource,
        request: constraints::Request,
    ) -> Option<constraints::Request> {
        use constraints::Request::{ConfinePointer, LockPointer};
        if let LockPointer {
            surface, region, ..
        }
        | ConfinePointer {
            surface, region, ..
        } = &request
        {
            self.charge_for_copies(surface, region.as_ref());
        }
        Some(request)
    }

    pub(super) fn confinement_request(
        &mut self,
        resource: &impl Resource,
        request: confinement::Request,
    ) -> Option<confinement::Request> {
        if let confinement::Request::SetRegion { region } = &request {
            self.charge_for_copies(resource, region.as_ref());
        }
        self.is_rearranged = true;
        Some(request)
    }

    pub(super) fn lock_request(
        &mut self,
        resource: &impl Resource,
        request: lock::Request,
    ) -> Option<lock::Request> {
        match &request {
            lock::Request::SetRegion { region } => {
                self.charge_for_copies(resource, region.as_ref())
            }
            lock::Request::Destroy => self.is_rearranged = true,
            _ => {}
        }
        Some(request)
    }
}

impl SeatHandler for State {
    type KeyboardFocus = WlSurface;
    type PointerFocus = WlSurface;
    type TouchFocus = WlSurface;

    fn seat_state(&mut self) -> &mut SeatState<Self> {
        &mut self.globals.seats
    }

    fn focus_changed(&mut self, seat: &Seat<Self>, focus: Option<&WlSurface>) {
        set_data_device_focus(&self.handle, seat, focus.and_then(Resource::client));
    }

    fn cursor_image(&mut self, _: &Seat<Self>, image: CursorImageStatus) {
        self.set_cursor(image);
    }
}

/// cursor-shape can name a tablet's tool, although no tablet is offered.
impl TabletSeatHandler for State {}

impl PointerConstraintsHandler for State {
    fn new_constraint(&mut self, _: &WlSurface, _: &PointerHandle<Self>) {
        self.is_rearranged = true;
    }

    fn cursor_position_hint(&mut self, _: &WlSurface, _: &PointerHandle<Self>, hint: Position) {
        self.pointer.hint = Some(hint);
    }
}

impl SelectionHandler for State {
    type SelectionUserData = ();
}

impl DataDeviceHandler for State {
    fn data_device_state(&self) -> &DataDeviceState {
        &self.globals.data_device
    }
}

impl ClientDndGrabHandler for State {
    fn started(&mut self, _: Option<WlDataSource>, icon: Option<WlSurface>, _: Seat<Self>) {
        self.pointer.drag_icon = icon.map(|it| (it, Default::default()));
        self.is_rearranged = true;
    }

    fn dropped(&mut self, _: Option<WlSurface>, _: bool, _: Seat<Self>) {
        self.pointer.drag_icon = None;
        self.is_rearranged = true;
    }
}

impl ServerDndGrabHandler for State {}
