//! xdg_popup and xdg_positioner. Smithay places the popups. Their grabs are kept here, because
//! Smithay's do not end at a touch.

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_popup::{self, XdgPopup};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::{
    self, XdgPositioner,
};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_surface::XdgSurface;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::Error;
use smithay::utils::Rectangle;
use smithay::wayland::shell::xdg::{PopupSurface, PositionerState};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Resource, WEnum};

use super::shell::fail;
use crate::client::is_helper;
use crate::state::State;

const INCOMPLETE: &str = "the positioner lacks a size or an anchor rectangle";

impl State {
    pub(super) fn popup(&self, surface: &WlSurface) -> Option<&PopupSurface> {
        (self.globals.shell.popup_surfaces().iter()).find(|it| it.wl_surface() == surface)
    }

    pub(super) fn positioner_request(
        &mut self,
        positioner: &XdgPositioner,
        request: xdg_positioner::Request,
    ) -> Option<xdg_positioner::Request> {
        use xdg_positioner::Error::InvalidInput;
        use xdg_positioner::Request::{SetAnchor, SetAnchorRect, SetGravity, SetParentSize};
        match request {
            SetAnchorRect {
                x,
                y,
                width,
                height,
            } if width >= 0 && height >= 0 => {
                let anchor = Rectangle::new((x, y).into(), (width, height).into());
                self.shell.anchors.insert(positioner.id(), anchor);
                return None;
            }
            SetAnchor {
                anchor: WEnum::Unknown(_),
            }
            | SetGravity {
                gravity: WEnum::Unknown(_),
            } => {
                fail(positioner, InvalidInput, "that is no anchor or gravity")?;
            }
            // The parent's future size makes no difference, since a kiosk does not resize by hand.
            SetParentSize { .. } => return None,
            _ => {}
        }
        Some(request)
    }

    /// Keeps the anchor rectangle of `positioner` for [`set_positioner`](Self::set_positioner).
    fn use_positioner(&mut self, surface: &WlSurface, positioner: &XdgPositioner) -> Option<()> {
        let Some(&anchor) = self.shell.anchors.get(&positioner.id()) else {
            return self.fail_shell(surface, Error::InvalidPositioner, INCOMPLETE);
        };
        self.shell.anchor = anchor;
        Some(())
    }

    pub(super) fn set_positioner(&mut self, popup: &PopupSurface, positioner: PositionerState) {
        if positioner.rect_size.is_empty() {
            self.fail_shell(popup.wl_surface(), Error::InvalidPositioner, INCOMPLETE);
        }
        let anchor_rect = self.shell.anchor;
        popup.with_pending_state(|state| {
            state.positioner = PositionerState {
                anchor_rect,
                ..positioner
            }
        });
    }

    pub(super) fn check_new_popup(
        &mut self,
        surface: &WlSurface,
        parent: Option<&XdgSurface>,
        positioner: &XdgPositioner,
    ) -> Option<()> {
        // Only a helper can give the popup a parent later, through the layer shell.
        let is_for_panel = parent.is_none() && surface.client().is_some_and(|it| is_helper(&it));
        let parent = parent.and_then(|it| self.surface_of(it));
        if !is_for_panel && !parent.is_some_and(|it| self.has_xdg_role(&it)) {
            self.fail_shell(
                surface,
                Error::InvalidPopupParent,
                "the parent is neither a window nor a popup",
            )?;
        }
        self.use_positioner(surface, positioner)
    }

    pub(super) fn popup_request(
        &mut self,
        resource: &XdgPopup,
        request: xdg_popup::Request,
    ) -> Option<xdg_popup::Request> {
        let popup = self.globals.shell.get_popup(resource)?;
        let surface = popup.wl_surface();
        match &request {
            xdg_popup::Request::Reposition { positioner, .. } => {
                self.use_positioner(surface, positioner)?
            }
            xdg_popup::Request::Grab { .. } if self.surfaces.content(surface).is_some() => {
                fail(
                    resource,
                    xdg_popup::Error::InvalidGrab,
                    "the popup is already mapped",
                )?;
            }
            xdg_popup::Request::Destroy => {
                let is_child =
                    |it: &PopupSurface| it.get_parent_surface().as_ref() == Some(surface);
                if self.shell.grabs.iter().any(is_child) {
                    self.fail_shell(
                        surface,
                        Error::NotTheTopmostPopup,
                        "a menu is destroyed before its submenu",
                    )?;
                }
            }
            _ => {}
        }
        Some(request)
    }

    /// Positions a popup, and keeps it on the screen as far as its positioner allows.
    pub(super) fn place_popup(&mut self, popup: &PopupSurface) {
        self.settle();
        let room = popup
            .get_parent_surface()
            .and_then(|it| self.screen.scene.room_around(&it));
        popup.with_pending_state(|state| {
            state.geometry = match room {
                Some(room) => state.positioner.get_unconstrained_geometry(room),
                None => state.positioner.get_geometry(),
            };
        });
    }

    pub(super) fn popup_commit(&mut self, surface: &WlSurface, is_unmapped: bool) {
        let Some(popup) = self.popup(surface).cloned() else {
            return;
        };
        if is_unmapped {
            popup.reset_initial_configure_sent();
        } else if !popup.is_initial_configure_sent() {
            self.place_popup(&popup);
            let _ = popup.send_configure();
            self.configured(surface);
        }
        // The commit may apply a new position.
        self.is_rearranged = true;
    }

    /// Closes a popup whose parent has gone, and places a reactive popup again.
    pub(super) fn follow_parent(&mut self, popup: &PopupSurface) {
        let parent = popup.get_parent_surface();
        if self.surfaces.content(popup.wl_surface()).is_none() {
            return;
        }
        if parent
            .as_ref()
            .is_none_or(|it| self.surfaces.content(it).is_none())
        {
            return self.dismiss(popup);
        }
        let room = parent.and_then(|it| self.screen.scene.room_around(&it));
        popup.with_pending_state(|state| {
            if let Some(room) = room.filter(|_| state.positioner.reactive) {
                state.geometry = state.positioner.get_unconstrained_geometry(room);
            }
        });
        if let Ok(Some(_)) = popup.send_pending_configure() {
            self.configured(popup.wl_surface());
        }
    }

    pub(super) fn grab_for(&mut self, popup: PopupSurface) {
        self.settle();
        let parent = popup.get_parent_surface();
        if self
            .shell
            .dismissed
            .iter()
            .any(|it| Some(it.wl_surface()) == parent.as_ref())
        {
            return self.dismiss(&popup);
        }
        self.shell.grabs.retain(|it| *it != popup);
        self.shell.grabs.push(popup);
    }

    /// Closes `popup`, after the popups above it.
    fn dismiss(&mut self, popup: &PopupSurface) {
        if self.shell.dismissed.contains(popup) {
            return;
        }
        self.shell.dismissed.push(popup.clone());
        self.shell.grabs.retain(|it| it != popup);
        for other in self.globals.shell.popup_surfaces().to_vec().iter().rev() {
            if other.get_parent_surface().as_ref() == Some(popup.wl_surface()) {
                self.dismiss(other);
            }
        }
        popup.send_popup_done();
        self.is_rearranged = true;
    }

    /// Closes the menus of other clients than the owner of `pressed`. A client closes its own menus
    /// when one of its surfaces is pressed.
    pub(crate) fn dismiss_menus(&mut self, pressed: Option<&WlSurface>) {
        let is_its_own =
            |menu: &WlSurface| pressed.is_some_and(|it| it.id().same_client_as(&menu.id()));
        while let Some(menu) = self.shell.grabs.pop_if(|it| !is_its_own(it.wl_surface())) {
            self.dismiss(&menu);
        }
    }
}
