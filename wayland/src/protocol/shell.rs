//! xdg_wm_base and xdg_surface: the rules that windows and popups share.

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_surface::{self, XdgSurface};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::XdgToplevel;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::{self, XdgWmBase};
use smithay::utils::Serial;
use smithay::wayland::compositor::{BufferAssignment, SurfaceAttributes, get_role, with_states};
use smithay::wayland::shell::wlr_layer::LAYER_SURFACE_ROLE;
use smithay::wayland::shell::xdg::{PopupSurface, PositionerState, ShellClient, ToplevelSurface};
use smithay::wayland::shell::xdg::{
    XDG_POPUP_ROLE, XDG_TOPLEVEL_ROLE, XdgShellHandler, XdgShellState,
};
use smithay::wayland::shell::xdg::{XdgPopupSurfaceData, XdgToplevelSurfaceData};
use wayland_server::Resource;
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::protocol::wl_seat::WlSeat;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::client::Quota;
use crate::state::{State, XdgRecord};
use crate::surface::Update;

/// More than Smithay keeps for a configure until the client acknowledges it.
const BYTES_PER_CONFIGURE: usize = 512;

/// Posts a protocol error. Returns `None`, so that `?` keeps the request from Smithay.
pub(super) fn fail(resource: &impl Resource, code: impl Into<u32>, cause: &str) -> Option<()> {
    resource.post_error(code, cause);
    None
}

/// How many configures of `surface` await their acknowledgement, and whether `serial` is one.
fn unacknowledged(surface: &WlSurface, serial: Option<Serial>) -> (usize, bool) {
    with_states(surface, |states| {
        if let Some(Ok(data)) = states
            .data_map
            .get::<XdgToplevelSurfaceData>()
            .map(|it| it.lock())
        {
            let all = data.pending_configures();
            (
                all.len(),
                serial.is_some_and(|serial| all.iter().any(|it| it.serial == serial)),
            )
        } else if let Some(Ok(data)) = states
            .data_map
            .get::<XdgPopupSurfaceData>()
            .map(|it| it.lock())
        {
            let all = data.pending_configures();
            (
                all.len(),
                serial.is_some_and(|serial| all.iter().any(|it| it.serial == serial)),
            )
        } else {
            (0, false)
        }
    })
}

impl State {
    pub(super) fn xdg_record(&self, surface: &WlSurface) -> Option<&XdgRecord> {
        self.shell.records.iter().find(|it| it.surface == *surface)
    }

    pub(super) fn xdg_record_mut(&mut self, surface: &WlSurface) -> Option<&mut XdgRecord> {
        self.shell
            .records
            .iter_mut()
            .find(|it| it.surface == *surface)
    }

    /// Smithay creates an xdg_surface without handing it over. This finds the one that the last
    /// request made, among the objects of its client.
    fn find_new_xdg_surface(&mut self) {
        let Some((
            XdgRecord {
                resource: resource @ None,
                shell,
                ..
            },
            older,
        )) = self.shell.records.split_last_mut()
        else {
            return;
        };
        let mut ids = Vec::new();
        if let Some(client) = shell.client() {
            let _ = self
                .handle
                .backend_handle()
                .with_all_objects_for(client.id(), |id| {
                    ids.extend((id.interface().name == XdgSurface::interface().name).then_some(id));
                });
        }
        let mut all = ids
            .into_iter()
            .filter_map(|id| XdgSurface::from_id(&self.handle, id).ok());
        *resource = all.find(|new| older.iter().all(|it| it.resource.as_ref() != Some(new)));
    }

    /// The wl_surface of `role`.
    pub(super) fn surface_of(&mut self, role: &XdgSurface) -> Option<WlSurface> {
        self.find_new_xdg_surface();
        let record = self
            .shell
            .records
            .iter()
            .find(|it| it.resource.as_ref() == Some(role))?;
        Some(record.surface.clone())
    }

    /// Posts an error of xdg_wm_base about `surface`.
    pub(super) fn fail_shell(
        &self,
        surface: &WlSurface,
        code: xdg_wm_base::Error,
        cause: &str,
    ) -> Option<()> {
        fail(&self.xdg_record(surface)?.shell, code, cause)
    }

    /// Fails if `surface` may not be given a buffer yet.
    #[inline]
    pub(super) fn check_configured(&mut self, surface: &WlSurface) -> Option<()> {
        if self.xdg_record(surface).is_none_or(|it| it.was_configured) {
            return Some(());
        }
        self.find_new_xdg_surface();
        let role = self.xdg_record(surface)?.resource.as_ref()?;
        fail(
            role,
            xdg_surface::Error::UnconfiguredBuffer,
            "a buffer is attached before the first configure",
        )
    }

    /// Notes that `surface` has been sent a configure.
    pub(super) fn configured(&mut self, surface: &WlSurface) {
        let Some(record) = self.xdg_record_mut(surface) else {
            return;
        };
        record.was_configured = true;
        if let Some(role) = record.resource.clone() {
            self.charge(&role, Quota::Memory, |_| {
                unacknowledged(surface, None).0 * BYTES_PER_CONFIGURE
            });
        }
    }

    pub(super) fn has_xdg_role(&self, surface: &WlSurface) -> bool {
        self.toplevel(surface).is_some() || self.popup(surface).is_some()
    }

    pub(super) fn wm_base_request(
        &mut self,
        shell: &XdgWmBase,
        request: xdg_wm_base::Request,
    ) -> Option<xdg_wm_base::Request> {
        let xdg_wm_base::Request::GetXdgSurface { surface, .. } = &request else {
            return Some(request);
        };
        self.find_new_xdg_surface();
        self.shell
            .records
            .retain(|it| it.resource.as_ref().is_some_and(Resource::is_alive));
        let is_attached = with_states(surface, |states| {
            let mut attributes = states.cached_state.get::<SurfaceAttributes>();
            matches!(
                attributes.pending().buffer,
                Some(BufferAssignment::NewBuffer(_))
            )
        });
        let has_other_role =
            get_role(surface).is_some_and(|it| ![XDG_TOPLEVEL_ROLE, XDG_POPUP_ROLE].contains(&it));
        if has_other_role || self.xdg_record(surface).is_some() {
            fail(
                shell,
                xdg_wm_base::Error::Role,
                "the surface already has a role or an xdg_surface",
            )?;
        } else if is_attached || self.surfaces.get(surface)?.pending.committed.is_some() {
            fail(
                shell,
                xdg_wm_base::Error::InvalidSurfaceState,
                "the surface already has a buffer",
            )?;
        }
        self.shell.records.push(XdgRecord {
            resource: None,
            shell: shell.clone(),
            surface: surface.clone(),
            was_configured: false,
            asks_for_fullscreen: false,
            last_size: None,
        });
        Some(request)
    }

    pub(super) fn xdg_surface_request(
        &mut self,
        role: &XdgSurface,
        request: xdg_surface::Request,
    ) -> Option<xdg_surface::Request> {
        use xdg_surface::{Error, Request};
        let surface = self.surface_of(role)?;
        match (&request, self.has_xdg_role(&surface)) {
            (Request::Destroy, true) if surface.is_alive() => {
                fail(
                    role,
                    Error::DefunctRoleObject,
                    "the xdg_surface is destroyed before its role object",
                )?;
            }
            (Request::Destroy, _) => self.shell.records.retain(|it| it.surface != surface),
            (Request::GetToplevel { .. } | Request::GetPopup { .. }, true) => {
                fail(
                    role,
                    Error::AlreadyConstructed,
                    "the xdg_surface already has a role object",
                )?;
            }
            (
                Request::GetPopup {
                    parent, positioner, ..
                },
                false,
            ) => self.check_new_popup(&surface, parent.as_ref(), positioner)?,
            (&Request::SetWindowGeometry { width, height, .. }, true) => {
                if width <= 0 || height <= 0 {
                    fail(role, Error::InvalidSize, "the window geometry is empty")?;
                }
                self.surfaces.get_mut(&surface)?.pending.is_rearranged = true;
            }
            (&Request::AckConfigure { serial }, true)
                if !unacknowledged(&surface, Some(serial.into())).1 =>
            {
                fail(
                    role,
                    Error::InvalidSerial,
                    &format!("no configure with serial {serial} awaits an answer"),
                )?;
            }
            (Request::AckConfigure { .. }, true) if self.shell.room != self.shell.shown_room => {
                self.surfaces.get_mut(&surface)?.pending.is_rearranged = true;
            }
            // The answer to a configure may cross the destruction of the role object.
            (Request::AckConfigure { .. }, false) if self.xdg_record(&surface)?.was_configured => {
                return None;
            }
            _ => {}
        }
        Some(request)
    }

    /// Handles a commit as far as it concerns a window, a popup or a panel.
    #[inline]
    pub(crate) fn shell_commit(
        &mut self,
        surface: &WlSurface,
        role: Option<&str>,
        had_buffer: bool,
        update: &Update,
    ) {
        let has_buffer = update.content.is_some();
        let is_steady = had_buffer && has_buffer && update.arrangement.is_none();
        if role == Some(XDG_POPUP_ROLE) {
            self.popup_commit(surface, had_buffer && !has_buffer);
        } else if role == Some(XDG_TOPLEVEL_ROLE) && !is_steady {
            self.toplevel_commit(surface, had_buffer && !has_buffer);
        } else if role == Some(LAYER_SURFACE_ROLE) && !is_steady {
            self.panel_commit(surface, had_buffer && !has_buffer);
        }
    }

    /// Sends a configure to each window and popup whose state the scene has changed.
    pub(crate) fn configure_all(&mut self) {
        for window in self.globals.shell.toplevel_surfaces().to_vec() {
            self.configure_window(&window, false);
        }
        for popup in self.globals.shell.popup_surfaces().to_vec() {
            self.follow_parent(&popup);
        }
    }

    pub(super) fn toplevel_of(&self, resource: &XdgToplevel) -> Option<ToplevelSurface> {
        self.globals.shell.get_toplevel(resource)
    }
}

impl XdgShellHandler for State {
    fn xdg_shell_state(&mut self) -> &mut XdgShellState {
        &mut self.globals.shell
    }

    fn client_pong(&mut self, _: ShellClient) {
        self.display.heartbeat();
    }

    fn client_destroyed(&mut self, _: ShellClient) {
        self.shell.records.retain(|it| it.shell.is_alive());
    }

    fn new_toplevel(&mut self, window: ToplevelSurface) {
        // Most of wlcs's tests attach a buffer without the commit that asks for the first configure.
        if self.shell.places.is_some() {
            self.toplevel_commit(window.wl_surface(), false);
        }
    }

    fn parent_changed(&mut self, _: ToplevelSurface) {
        self.is_rearranged = true;
    }

    fn maximize_request(&mut self, window: ToplevelSurface) {
        self.configure_window(&window, true);
    }

    fn unmaximize_request(&mut self, window: ToplevelSurface) {
        self.configure_window(&window, true);
    }

    fn fullscreen_request(&mut self, window: ToplevelSurface, _: Option<WlOutput>) {
        self.ask_for_fullscreen(&window, true);
    }

    fn unfullscreen_request(&mut self, window: ToplevelSurface) {
        self.ask_for_fullscreen(&window, false);
    }

    fn toplevel_destroyed(&mut self, window: ToplevelSurface) {
        self.forget_window(&window);
        self.unmap(window.wl_surface());
    }

    fn new_popup(&mut self, popup: PopupSurface, positioner: PositionerState) {
        self.set_positioner(&popup, positioner);
    }

    fn grab(&mut self, popup: PopupSurface, _: WlSeat, _: Serial) {
        self.grab_for(popup);
    }

    fn reposition_request(&mut self, popup: PopupSurface, positioner: PositionerState, token: u32) {
        self.set_positioner(&popup, positioner);
        self.place_popup(&popup);
        popup.send_repositioned(token);
        self.configured(popup.wl_surface());
    }

    fn popup_destroyed(&mut self, popup: PopupSurface) {
        self.shell.grabs.retain(|it| *it != popup);
        self.shell.dismissed.retain(|it| *it != popup);
        self.unmap(popup.wl_surface());
    }
}
