//! xdg-shell: every window is full screen and undecorated, whatever it asks for.

use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel;
use wayland_server::protocol::wl_seat::WlSeat;
use wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{SERIAL_COUNTER, Serial};
use smithay::wayland::shell::xdg::decoration::XdgDecorationHandler;
use smithay::wayland::shell::xdg::{PopupSurface, PositionerState, ShellClient, ToplevelSurface};
use smithay::wayland::shell::xdg::{XdgShellHandler, XdgShellState};

use crate::state::State;

impl State {
    /// Sets the window's pending state: full screen, except that a dialog chooses its own size.
    fn size_window(&self, window: &ToplevelSurface) {
        let screen = self.painter.window.size().rect();
        let (screen, is_dialog) = (
            (screen.width, screen.height).into(),
            window.parent().is_some(),
        );
        window.with_pending_state(|state| {
            (state.size, state.bounds) = ((!is_dialog).then_some(screen), Some(screen));
            state.decoration_mode = Some(Mode::ServerSide);
            state.states.set(xdg_toplevel::State::Activated);
            match is_dialog {
                true => state.states.unset(xdg_toplevel::State::Fullscreen),
                false => state.states.set(xdg_toplevel::State::Fullscreen),
            };
        });
    }

    pub(crate) fn configure_windows(&self) {
        let windows = self.globals.shell.toplevel_surfaces().iter();
        for window in windows.filter(|it| it.is_initial_configure_sent()) {
            self.size_window(window);
            window.send_pending_configure();
        }
    }

    /// Positions a popup, and keeps it on the screen as far as its positioner allows.
    fn place_popup(&self, popup: &PopupSurface) {
        let room = popup
            .get_parent_surface()
            .and_then(|it| self.arrange().room_around(&it));
        popup.with_pending_state(|state| {
            state.geometry = match room {
                Some(room) => state.positioner.get_unconstrained_geometry(room),
                None => state.positioner.get_geometry(),
            };
        });
    }

    /// Handles a commit that maps or unmaps a surface, or leaves it unmapped. This is where the
    /// initial configure is sent.
    pub(super) fn remap(&mut self, surface: &WlSurface, was_mapped: bool, is_mapped: bool) {
        let shell = &self.globals.shell;
        if let Some(window) = shell
            .toplevel_surfaces()
            .iter()
            .find(|it| it.wl_surface() == surface)
        {
            self.windows.retain(|it| it != window);
            self.windows.extend(is_mapped.then(|| window.clone()));
            if was_mapped {
                window.reset_initial_configure_sent();
            } else if !window.is_initial_configure_sent() {
                self.size_window(window);
                window.send_configure();
            }
        } else if let Some(popup) = shell
            .popup_surfaces()
            .iter()
            .find(|it| it.wl_surface() == surface)
        {
            if was_mapped {
                popup.reset_initial_configure_sent();
            } else if !popup.is_initial_configure_sent() {
                self.place_popup(popup);
                let _ = popup.send_configure();
            }
        }
        match is_mapped {
            true => self.output.enter(surface),
            false => self.output.leave(surface),
        }
    }

    /// Pings the client whose window is in front.
    pub(crate) fn ping(&self) {
        if let Some(window) = self.scene.active.as_ref().filter(|it| it.alive()) {
            let _ = window.client().send_ping(SERIAL_COUNTER.next_serial());
        }
    }
}

impl XdgShellHandler for State {
    fn xdg_shell_state(&mut self) -> &mut XdgShellState {
        &mut self.globals.shell
    }

    fn client_pong(&mut self, _: ShellClient) {
        self.display.heartbeat();
    }

    fn new_toplevel(&mut self, window: ToplevelSurface) {
        self.size_window(&window);
    }

    fn parent_changed(&mut self, window: ToplevelSurface) {
        self.size_window(&window);
        self.configure_windows();
        self.is_dirty = true;
    }

    fn toplevel_destroyed(&mut self, window: ToplevelSurface) {
        self.windows.retain(|it| *it != window);
        self.contents.remove(window.wl_surface());
        self.is_dirty = true;
    }

    fn new_popup(&mut self, popup: PopupSurface, positioner: PositionerState) {
        popup.with_pending_state(|state| state.positioner = positioner);
    }

    fn grab(&mut self, popup: PopupSurface, _: WlSeat, _: Serial) {
        self.grabs.retain(|it| *it != popup);
        self.grabs.push(popup);
    }

    fn reposition_request(&mut self, popup: PopupSurface, positioner: PositionerState, token: u32) {
        popup.with_pending_state(|state| state.positioner = positioner);
        self.place_popup(&popup);
        popup.send_repositioned(token);
    }

    fn popup_destroyed(&mut self, popup: PopupSurface) {
        self.grabs.retain(|it| *it != popup);
        self.contents.remove(popup.wl_surface());
        self.is_dirty = true;
    }
}

/// Answers a request about decorations. The decoration mode never changes, but the protocol
/// requires a configure event for each request.
fn confirm(window: &ToplevelSurface) {
    if window.is_initial_configure_sent() {
        window.send_configure();
    }
}

impl XdgDecorationHandler for State {
    fn new_decoration(&mut self, window: ToplevelSurface) {
        confirm(&window);
    }

    fn request_mode(&mut self, window: ToplevelSurface, _: Mode) {
        confirm(&window);
    }

    fn unset_mode(&mut self, window: ToplevelSurface) {
        confirm(&window);
    }
}

smithay::delegate_xdg_shell!(State);
smithay::delegate_xdg_decoration!(State);
