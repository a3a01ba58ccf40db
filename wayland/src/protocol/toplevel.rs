//! xdg_toplevel and decorations: the size and state that each window is told to have.

use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::{self, Error, Request, XdgToplevel};
use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration::{
    Mode as KdeMode, OrgKdeKwinServerDecoration,
};
use smithay::utils::{Logical, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::kde::decoration::{KdeDecorationHandler, KdeDecorationState};
use smithay::wayland::shell::xdg::decoration::XdgDecorationHandler;
use smithay::wayland::shell::xdg::{SurfaceCachedState, ToplevelSurface, XdgToplevelSurfaceData};
use wayland_server::WEnum;
use wayland_server::protocol::wl_surface::WlSurface;

use super::shell::fail;
use crate::scene::geometry;
use crate::state::State;

type Sides = Size<i32, Logical>;

/// The smallest and largest size that a window has committed. A side without a largest is `i32::MAX`.
fn size_limits(surface: &WlSurface) -> (Sides, Sides) {
    let limits = with_states(surface, |states| {
        *states.cached_state.get::<SurfaceCachedState>().current()
    });
    let or_any = |side: i32| if side == 0 { i32::MAX } else { side };
    (
        limits.min_size,
        (or_any(limits.max_size.w), or_any(limits.max_size.h)).into(),
    )
}

fn smaller(a: Sides, b: Sides) -> Sides {
    (a.w.min(b.w), a.h.min(b.h)).into()
}

fn set_parent(window: &ToplevelSurface, parent: Option<WlSurface>) {
    with_states(window.wl_surface(), |states| {
        if let Some(Ok(mut data)) = states
            .data_map
            .get::<XdgToplevelSurfaceData>()
            .map(|it| it.lock())
        {
            data.parent = parent;
        }
    });
}

impl State {
    pub(crate) fn toplevel(&self, surface: &WlSurface) -> Option<&ToplevelSurface> {
        (self.globals.shell.toplevel_surfaces().iter()).find(|it| it.wl_surface() == surface)
    }

    /// The size that a window has given itself, or `None` while it is unmapped.
    fn own_size(&self, surface: &WlSurface) -> Option<Sides> {
        geometry(surface, &self.surfaces, self.shell.room.size).map(|it| it.size.to_i32_round())
    }

    /// Whether a window has grown past its room since the last call. GTK's file chooser does so
    /// after it has taken the size that it was told, and must then be told that size again.
    fn has_outgrown_room(&mut self, surface: &WlSurface) -> bool {
        let (own, room) = (self.own_size(surface), self.shell.room.size);
        let record = self.xdg_record_mut(surface);
        let last = record.and_then(|it| std::mem::replace(&mut it.last_size, own));
        own.zip(last)
            .is_some_and(|(own, last)| own.w > last.w.max(room.w) || own.h > last.h.max(room.h))
    }

    /// The size that `window` is asked to have, if any, and the state that goes with that size.
    fn fitting(&self, window: &ToplevelSurface) -> (Option<Sides>, Option<xdg_toplevel::State>) {
        let surface = window.wl_surface();
        let (room, own) = (self.shell.room.size, self.own_size(surface));
        let (least, most) = size_limits(surface);
        if self
            .xdg_record(surface)
            .is_some_and(|it| it.asks_for_fullscreen)
        {
            (Some(room), Some(xdg_toplevel::State::Fullscreen))
        } else if least == most {
            (Some(most), None)
        } else if window.parent().is_some() {
            // A dialog chooses its own size. Once it has been too large, it is told what fits.
            let was_told = window.with_pending_state(|it| it.size.is_some());
            (
                own.filter(|&it| was_told || smaller(it, room) != it)
                    .map(|it| smaller(it, room)),
                None,
            )
        } else if smaller(most, room) != room {
            (Some(smaller(most, room)), None)
        } else {
            // Full screen is only for a window that asks for it, because GTK then hides the title
            // bar that holds a dialog's buttons. A window is maximised only once it has taken the
            // room's size, because SDL would enlarge a window that cannot be resized.
            let maximised = xdg_toplevel::State::Maximized;
            let is_maximised =
                own == Some(room) || window.with_pending_state(|it| it.states.contains(maximised));
            (Some(room), is_maximised.then_some(maximised))
        }
    }

    fn set_pending_state(&self, window: &ToplevelSurface) {
        let (size, filling) = self.fitting(window);
        let is_active = self.screen.scene.active.as_ref() == Some(window.wl_surface());
        window.with_pending_state(|state| {
            (state.size, state.bounds) = (size, Some(self.shell.room.size));
            (state.decoration_mode, state.states) = (Some(Mode::ServerSide), Default::default());
            for flag in filling
                .into_iter()
                .chain(is_active.then_some(xdg_toplevel::State::Activated))
            {
                state.states.set(flag);
            }
        });
    }

    /// Sends a configure to a window that has had its first, if its state has changed or
    /// `is_answer`. Many requests must be answered even when they change nothing.
    pub(super) fn configure_window(&mut self, window: &ToplevelSurface, is_answer: bool) {
        if window.alive() && window.is_initial_configure_sent() {
            self.set_pending_state(window);
            let has_outgrown_room = self.has_outgrown_room(window.wl_surface());
            if is_answer || has_outgrown_room || window.has_pending_changes() {
                window.send_configure();
                self.configured(window.wl_surface());
            }
        }
    }

    /// Whether the window in front has yet to commit the size that it was last told.
    pub(crate) fn is_window_resizing(&self) -> bool {
        let window = self
            .screen
            .scene
            .active
            .as_ref()
            .and_then(|it| self.toplevel(it));
        window
            .is_some_and(|it| it.current_state().size != it.with_pending_state(|state| state.size))
    }

    pub(super) fn ask_for_fullscreen(&mut self, window: &ToplevelSurface, asks: bool) {
        if let Some(record) = self.xdg_record_mut(window.wl_surface()) {
            record.asks_for_fullscreen = asks;
        }
        self.configure_window(window, true);
    }

    /// Gives the dialogs of a window that is unmapped to its own parent, and discards its state.
    pub(super) fn forget_window(&mut self, window: &ToplevelSurface) {
        let windows = self.globals.shell.toplevel_surfaces().iter();
        for dialog in windows.filter(|it| it.parent().as_ref() == Some(window.wl_surface())) {
            set_parent(dialog, window.parent());
        }
        set_parent(window, None);
        window.reset_initial_configure_sent();
        self.ask_for_fullscreen(window, false);
    }

    pub(super) fn toplevel_commit(&mut self, surface: &WlSurface, is_unmapped: bool) {
        let Some(window) = self.toplevel(surface).cloned() else {
            return;
        };
        let (least, most) = size_limits(surface);
        if smaller(least, most) != least {
            fail(
                window.xdg_toplevel(),
                Error::InvalidSize,
                "the minimum size is above the maximum size",
            );
        } else if is_unmapped {
            self.forget_window(&window);
        } else if !window.is_initial_configure_sent() {
            self.set_pending_state(&window);
            window.send_configure();
            self.configured(surface);
        }
    }

    pub(super) fn toplevel_request(
        &mut self,
        resource: &XdgToplevel,
        request: Request,
    ) -> Option<Request> {
        match request {
            Request::SetMinSize { width, height } | Request::SetMaxSize { width, height } => {
                if width < 0 || height < 0 {
                    fail(resource, Error::InvalidSize, "a size limit is negative")?;
                }
                let window = self.toplevel_of(resource)?;
                self.surfaces
                    .get_mut(window.wl_surface())?
                    .pending
                    .is_rearranged = true;
            }
            Request::Resize {
                edges: WEnum::Unknown(_),
                ..
            } => fail(resource, Error::InvalidResizeEdge, "that is no edge")?,
            _ => {}
        }
        Some(request)
    }
}

/// The mode is always the server's, which draws nothing. Each request must still get a configure.
impl XdgDecorationHandler for State {
    fn new_decoration(&mut self, window: ToplevelSurface) {
        self.configure_window(&window, true);
    }

    fn request_mode(&mut self, window: ToplevelSurface, _: Mode) {
        self.configure_window(&window, true);
    }

    fn unset_mode(&mut self, window: ToplevelSurface) {
        self.configure_window(&window, true);
    }
}

/// GTK has only KDE's protocol for decorations. Told that the server draws them, GTK shows a title
/// bar only if the program has put its own widgets there.
impl KdeDecorationHandler for State {
    fn kde_decoration_state(&self) -> &KdeDecorationState {
        &self.globals.kde_decoration
    }

    fn new_decoration(&mut self, _: &WlSurface, decoration: &OrgKdeKwinServerDecoration) {
        decoration.mode(KdeMode::Server);
    }
}
