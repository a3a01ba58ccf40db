//! Collects the windows and popups of xdg-shell and of X11 for the scene.

use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{PopupSurface, XdgPopupSurfaceData};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::scene::{Panel, Popup, Scene, Stage, Window};
use crate::state::State;

fn xdg_popup(popup: &PopupSurface) -> Option<Popup> {
    with_states(popup.wl_surface(), |states| {
        let data = states.data_map.get::<XdgPopupSurfaceData>()?.lock().ok()?;
        // A client that draws before it has answered the first configure still gets the place in it.
        let state = match data.current.geometry.is_empty() {
            true => data.current_server_state(),
            false => &data.current,
        };
        Some(Popup {
            surface: popup.wl_surface().clone(),
            parent: data.parent.clone()?,
            offset: state.geometry.loc.to_f64(),
        })
    })
}

impl State {
    /// The scene as it is now.
    pub(crate) fn lay_out(&self, panels: &[Panel]) -> Scene {
        let mapped_at = |surface: &WlSurface| {
            let own = self.surfaces.get(surface)?;
            own.content.as_ref().map(|_| own.mapped_at)
        };
        let shell = &self.globals.shell;
        let mut windows = Vec::from_iter(shell.toplevel_surfaces().iter().filter_map(|it| {
            let (surface, parent) = (it.wl_surface().clone(), it.parent());
            Some((mapped_at(&surface)?, Window { surface, parent }))
        }));
        let open = (shell.popup_surfaces().iter()).filter(|it| !self.shell.dismissed.contains(it));
        let mut popups = Vec::from_iter(open.filter_map(xdg_popup));
        popups.extend(self.typing.popups());

        if let Some(x11) = &self.x11 {
            let (x11_windows, x11_popups) = x11.windows(&self.handle, |it| mapped_at(it).is_some());
            // X11 windows keep the window manager's order, whichever of them was drawn first.
            let mut newest = 0;
            for window in x11_windows {
                newest = newest.max(mapped_at(&window.surface).unwrap_or(0));
                windows.push((newest, window));
            }
            popups.extend(x11_popups);
        }
        windows.sort_by_key(|(mapped_at, _)| *mapped_at);
        let windows = Vec::from_iter(windows.into_iter().map(|(_, window)| window));
        let places = self.shell.places.as_ref();
        let mut scene = Scene::new(
            Stage {
                scale: self.screen.scale,
                room: self.shell.shown_room,
            },
            (&windows, &popups, panels),
            &self.surfaces,
            places,
        );
        if let Some((icon, offset)) = &self.pointer.drag_icon {
            scene.add_icon(
                icon,
                self.pointer.drag_position + offset.to_f64(),
                &self.surfaces,
            );
        }
        scene
    }

    /// Asks the program in front whether it is alive. Its answer feeds systemd's watchdog.
    pub(crate) fn ping(&self) {
        let Some(active) = &self.screen.scene.active else {
            return;
        };
        match (self.toplevel(active), &self.x11) {
            (Some(window), _) => drop(
                window
                    .client()
                    .send_ping(smithay::utils::SERIAL_COUNTER.next_serial()),
            ),
            (None, Some(x11)) => x11.ping(),
            (None, None) => {}
        }
    }

    /// Closes the menus of other clients than the owner of `pressed`, and where a test places the
    /// windows, raises the one that was pressed.
    pub(crate) fn press_on(&mut self, pressed: Option<&WlSurface>) {
        self.dismiss_menus(pressed);
        self.press_on_panel(pressed);
        if let Some(own) = pressed
            .filter(|_| self.shell.places.is_some())
            .and_then(|it| self.surfaces.get_mut(it))
        {
            self.mappings += 1;
            (own.mapped_at, self.is_rearranged) = (self.mappings, true);
        }
    }
}
