//! wl_subcompositor and wl_subsurface. `surface/tree.rs` says why Smithay does not handle them.

use smithay::wayland::compositor::{SUBSURFACE_ROLE, give_role};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_subcompositor::{self, WlSubcompositor};
use wayland_server::protocol::wl_subsurface::{self, Request, WlSubsurface};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use crate::state::State;
use crate::surface::Surface;

impl GlobalDispatch<WlSubcompositor, ()> for State {
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<WlSubcompositor>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

impl Dispatch<WlSubcompositor, ()> for State {
    fn request(
        state: &mut Self,
        _: &Client,
        subcompositor: &WlSubcompositor,
        request: wl_subcompositor::Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        use wl_subcompositor::Error::{BadParent, BadSurface};
        let wl_subcompositor::Request::GetSubsurface {
            id,
            surface,
            parent,
        } = request
        else {
            return;
        };
        let role = init.init(id, surface.clone());
        let is_taken = state
            .surfaces
            .get(&surface)
            .is_some_and(Surface::is_subsurface)
            || state.xdg_record(&surface).is_some();
        if state.surfaces.is_within(&parent, &surface) {
            subcompositor.post_error(
                BadParent,
                "the parent is the surface itself, or a descendant of it",
            );
        } else if is_taken || give_role(&surface, SUBSURFACE_ROLE).is_err() {
            subcompositor.post_error(BadSurface, "the surface already has a role");
        } else {
            state.surfaces.link(&surface, &parent, role);
        }
    }
}

impl Dispatch<WlSubsurface, WlSurface> for State {
    fn request(
        state: &mut Self,
        _: &Client,
        role: &WlSubsurface,
        request: Request,
        surface: &WlSurface,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        match &request {
            &Request::SetPosition { x, y } => state.surfaces.set_position(surface, (x, y).into()),
            Request::PlaceAbove { sibling } | Request::PlaceBelow { sibling } => {
                let is_above = matches!(request, Request::PlaceAbove { .. });
                if !state.surfaces.restack(surface, sibling, is_above) {
                    role.post_error(
                        wl_subsurface::Error::BadSurface,
                        "that surface is neither a sibling nor the parent",
                    );
                }
            }
            Request::SetSync => state.surfaces.set_synchronised(surface, true),
            Request::SetDesync => {
                state.surfaces.set_synchronised(surface, false);
                state.desynchronise(surface);
            }
            _ => {}
        }
    }

    fn destroyed(state: &mut Self, _: ClientId, _: &WlSubsurface, surface: &WlSurface) {
        state.surfaces.unlink(surface);
        state.desynchronise(surface);
        state.is_rearranged = true;
    }
}
