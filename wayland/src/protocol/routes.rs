//! Routes each interface's requests to Smithay.
//!
//! Smithay's `delegate_*` macros would do the same, but with no place to count a client's objects
//! or to check the rules that Smithay leaves out.

use smithay::input::SeatState;
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::*;
use smithay::reexports::wayland_protocols::wp::fractional_scale::v1::server::*;
use smithay::reexports::wayland_protocols::wp::idle_inhibit::zv1::server::*;
use smithay::reexports::wayland_protocols::wp::pointer_constraints::zv1::server::*;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::*;
use smithay::reexports::wayland_protocols::wp::relative_pointer::zv1::server::*;
use smithay::reexports::wayland_protocols::wp::single_pixel_buffer::v1::server::*;
use smithay::reexports::wayland_protocols::wp::viewporter::server::*;
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::*;
use smithay::reexports::wayland_protocols::xdg::shell::server::*;
use smithay::reexports::wayland_protocols::xdg::xdg_output::zv1::server::*;
use smithay::reexports::wayland_protocols_misc::server_decoration::server::*;
use smithay::reexports::wayland_protocols_misc::zwp_virtual_keyboard_v1::server::*;
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::*;
use smithay::wayland::selection::data_device;
use smithay::wayland::shell::{kde, wlr_layer, xdg};
use smithay::wayland::{compositor, cursor_shape, idle_inhibit, output, pointer_constraints};
use smithay::wayland::{fractional_scale, virtual_keyboard};
use smithay::wayland::{presentation, relative_pointer, seat, single_pixel_buffer, viewporter};
use wayland_server::backend::ClientId;
use wayland_server::protocol::*;
use wayland_server::{
    Client, DataInit, Dispatch, DisplayHandle, Resource, delegate_global_dispatch,
};

use crate::client::{Charge, Quota, count_requests};
use crate::state::State;

/// Each group names a Smithay handler. A row starts with `global(DATA)` or `object()`, and gives an
/// interface and the data of its objects. `=> method` names a method of [`State`] that sees
/// each request first, and returns what Smithay is to get.
macro_rules! routes {
    (@global $handler:ty, $interface:ty) => {};
    (@global $handler:ty, $interface:ty, $global:ty) => {
        delegate_global_dispatch!(State: [$interface: $global] => $handler);
    };
    ($($handler:ty { $($kind:ident($($global:ty)?) $interface:ty: $data:ty $(=> $filter:ident)?;)* })*) => {$($(
        routes!(@global $handler, $interface $(, $global)?);

        impl Dispatch<$interface, $data> for State {
            fn request(
                state: &mut Self,
                client: &Client,
                resource: &$interface,
                request: <$interface as Resource>::Request,
                data: &$data,
                handle: &DisplayHandle,
                init: &mut DataInit<'_, Self>,
            ) {
                count_requests(client, 1, handle);
                state.requests += 1;
                $(let Some(request) = state.$filter(resource, request) else { return };)?
                <$handler as Dispatch<$interface, $data, Self>>::request(state, client, resource, request, data, handle, init);
            }

            fn destroyed(state: &mut Self, client: ClientId, resource: &$interface, data: &$data) {
                if !state.charges.is_empty() {
                    state.charges.remove(&resource.id());
                }
                state.shell.anchors.remove(&resource.id());
                <$handler as Dispatch<$interface, $data, Self>>::destroyed(state, client, resource, data);
            }
        }
    )*)*};
}

wayland_server::delegate_dispatch!(State: [wl_callback::WlCallback: ()] => compositor::CompositorState);

routes! {
    compositor::CompositorState {
        global(()) wl_compositor::WlCompositor: ();
        object() wl_surface::WlSurface: compositor::SurfaceUserData => surface_request;
        object() wl_region::WlRegion: compositor::RegionUserData => region_request;
    }
    viewporter::ViewporterState {
        global(()) wp_viewporter::WpViewporter: ();
    }
    viewporter::ViewportState {
        object() wp_viewport::WpViewport: viewporter::ViewportState;
    }
    presentation::PresentationState {
        global(u32) wp_presentation::WpPresentation: u32;
    }
    presentation::PresentationFeedbackState {
        object() wp_presentation_feedback::WpPresentationFeedback: ();
    }
    single_pixel_buffer::SinglePixelBufferState {
        global(()) wp_single_pixel_buffer_manager_v1::WpSinglePixelBufferManagerV1: ();
        object() wl_buffer::WlBuffer: single_pixel_buffer::SinglePixelBufferUserData;
    }
    output::OutputManagerState {
        global(output::WlOutputData) wl_output::WlOutput: output::OutputUserData;
        global(()) zxdg_output_manager_v1::ZxdgOutputManagerV1: ();
        object() zxdg_output_v1::ZxdgOutputV1: output::XdgOutputUserData;
    }
    idle_inhibit::IdleInhibitManagerState {
        global(()) zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1: ();
        object() zwp_idle_inhibitor_v1::ZwpIdleInhibitorV1: idle_inhibit::inhibitor::IdleInhibitorState;
    }
    xdg::XdgShellState {
        global(()) xdg_wm_base::XdgWmBase: xdg::XdgWmBaseUserData => wm_base_request;
        object() xdg_surface::XdgSurface: xdg::XdgSurfaceUserData => xdg_surface_request;
        object() xdg_toplevel::XdgToplevel: xdg::XdgShellSurfaceUserData => toplevel_request;
        object() xdg_positioner::XdgPositioner: xdg::XdgPositionerUserData => positioner_request;
        object() xdg_popup::XdgPopup: xdg::XdgShellSurfaceUserData => popup_request;
    }
    xdg::decoration::XdgDecorationState {
        global(xdg::decoration::XdgDecorationManagerGlobalData) zxdg_decoration_manager_v1::ZxdgDecorationManagerV1: ();
        object() zxdg_toplevel_decoration_v1::ZxdgToplevelDecorationV1: xdg::ToplevelSurface;
    }
    kde::decoration::KdeDecorationState {
        global(kde::decoration::KdeDecorationManagerGlobalData) org_kde_kwin_server_decoration_manager::OrgKdeKwinServerDecorationManager: ();
        object() org_kde_kwin_server_decoration::OrgKdeKwinServerDecoration: wl_surface::WlSurface;
    }
    wlr_layer::WlrLayerShellState {
        global(wlr_layer::WlrLayerShellGlobalData) zwlr_layer_shell_v1::ZwlrLayerShellV1: () => layer_shell_request;
        object() zwlr_layer_surface_v1::ZwlrLayerSurfaceV1: wlr_layer::WlrLayerSurfaceUserData => layer_surface_request;
    }
    fractional_scale::FractionalScaleManagerState {
        global(()) wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1: ();
        object() wp_fractional_scale_v1::WpFractionalScaleV1: wayland_server::Weak<wl_surface::WlSurface>;
    }
    virtual_keyboard::VirtualKeyboardManagerState {
        global(virtual_keyboard::VirtualKeyboardManagerGlobalData) zwp_virtual_keyboard_manager_v1::ZwpVirtualKeyboardManagerV1: ();
        object() zwp_virtual_keyboard_v1::ZwpVirtualKeyboardV1: virtual_keyboard::VirtualKeyboardUserData<State> => virtual_keyboard_request;
    }
    SeatState<State> {
        global(seat::SeatGlobalData<State>) wl_seat::WlSeat: seat::SeatUserData<State> => seat_request;
        object() wl_keyboard::WlKeyboard: seat::KeyboardUserData<State>;
        object() wl_pointer::WlPointer: seat::PointerUserData<State>;
        object() wl_touch::WlTouch: seat::TouchUserData<State> => touch_request;
    }
    data_device::DataDeviceState {
        global(()) wl_data_device_manager::WlDataDeviceManager: ();
        object() wl_data_device::WlDataDevice: data_device::DataDeviceUserData;
        object() wl_data_source::WlDataSource: data_device::DataSourceUserData => data_source_request;
    }
    cursor_shape::CursorShapeManagerState {
        global(()) wp_cursor_shape_manager_v1::WpCursorShapeManagerV1: ();
        object() wp_cursor_shape_device_v1::WpCursorShapeDeviceV1: cursor_shape::CursorShapeDeviceUserData<State>;
    }
    relative_pointer::RelativePointerManagerState {
        global(()) zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1: ();
        object() zwp_relative_pointer_v1::ZwpRelativePointerV1: relative_pointer::RelativePointerUserData<State>;
    }
    pointer_constraints::PointerConstraintsState {
        global(()) zwp_pointer_constraints_v1::ZwpPointerConstraintsV1: () => constraints_request;
        object() zwp_confined_pointer_v1::ZwpConfinedPointerV1: pointer_constraints::PointerConstraintUserData<State> => confinement_request;
        object() zwp_locked_pointer_v1::ZwpLockedPointerV1: pointer_constraints::PointerConstraintUserData<State> => lock_request;
    }
}

impl State {
    /// Changes what `resource` costs its client until it is destroyed. `amount` gets the old cost.
    pub(super) fn charge(
        &mut self,
        resource: &impl Resource,
        quota: Quota,
        amount: impl FnOnce(usize) -> usize,
    ) {
        let old = self
            .charges
            .remove(&resource.id())
            .map_or(0, |it| it.amount);
        self.charges
            .insert(resource.id(), Charge::new(resource, quota, amount(old)));
    }

    /// Charges `holder` for the copies that are kept of a region that it is given.
    pub(super) fn charge_for_copies(
        &mut self,
        holder: &impl Resource,
        region: Option<&wl_region::WlRegion>,
    ) {
        /// A surface has two regions, each as pending, committed, cached and applied state. A
        /// region's own charge is twice its size.
        const FACTOR: usize = 4;
        let bytes = region
            .and_then(|it| self.charges.get(&it.id()))
            .map_or(0, |it| it.amount);
        self.charge(holder, Quota::Memory, |old| old.max(FACTOR * bytes));
    }
}

/// Offers a global of our own whose binding only creates the object. `$may_see` says to which clients.
macro_rules! plain_global {
    ($interface:ty, $data:ty, $may_see:expr) => {
        impl wayland_server::GlobalDispatch<$interface, ()> for $crate::state::State {
            fn bind(
                _: &mut Self,
                _: &wayland_server::DisplayHandle,
                _: &wayland_server::Client,
                new: wayland_server::New<$interface>,
                _: &(),
                init: &mut wayland_server::DataInit<'_, Self>,
            ) {
                init.init(new, <$data>::default());
            }

            fn can_view(client: wayland_server::Client, _: &()) -> bool {
                $may_see(&client)
            }
        }
    };
}

/// Routes an interface of our own to a method of [`State`], and its objects' ends to another.
macro_rules! own_route {
    ($interface:ty, $data:ty, $method:ident $(, $on_end:ident)?) => {
        impl wayland_server::Dispatch<$interface, $data> for $crate::state::State {
            fn request(
                state: &mut Self,
                client: &wayland_server::Client,
                resource: &$interface,
                request: <$interface as wayland_server::Resource>::Request,
                _: &$data,
                handle: &wayland_server::DisplayHandle,
                init: &mut wayland_server::DataInit<'_, Self>,
            ) {
                $crate::client::count_requests(client, 1, handle);
                state.$method(resource, request, init);
            }

            $(fn destroyed(state: &mut Self, _: wayland_server::backend::ClientId, resource: &$interface, _: &$data) {
                state.$on_end(&wayland_server::Resource::id(resource));
            })?
        }
    };
}

pub(super) use {own_route, plain_global};
