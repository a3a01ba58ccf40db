//! The seat, its cursor and its clipboard.

use smithay::input::pointer::CursorImageStatus;
use smithay::input::{Seat, SeatHandler, SeatState};
use smithay::wayland::selection::SelectionHandler;
use smithay::wayland::selection::data_device::{ClientDndGrabHandler, ServerDndGrabHandler};
use smithay::wayland::selection::data_device::{
    DataDeviceHandler, DataDeviceState, set_data_device_focus,
};
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::cursor;
use crate::state::State;

impl State {
    pub(super) fn show_cursor(&mut self) {
        let image = (self.cursor.as_ref()).and_then(|it| cursor::of(it, self.contents.get(it)?));
        self.painter.window.set_cursor(image.as_ref());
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
        self.cursor = match image {
            CursorImageStatus::Surface(surface) => Some(surface),
            CursorImageStatus::Hidden => None,
            // Smithay sends this when the pointer leaves the client's surfaces. Keep the last
            // image, or the pointer would be invisible.
            CursorImageStatus::Named(_) => return,
        };
        self.show_cursor();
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

impl ClientDndGrabHandler for State {}
impl ServerDndGrabHandler for State {}

smithay::delegate_seat!(State);
smithay::delegate_data_device!(State);
