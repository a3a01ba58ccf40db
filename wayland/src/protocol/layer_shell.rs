//! wlr-layer-shell's requests. `panels` lays its surfaces out.

use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::{
    zwlr_layer_shell_v1::{self, ZwlrLayerShellV1},
    zwlr_layer_surface_v1::{self, ZwlrLayerSurfaceV1},
};
use smithay::wayland::compositor::{BufferAssignment, SurfaceAttributes, with_states};
use smithay::wayland::shell::wlr_layer::{
    Layer, LayerSurface, LayerSurfaceData, WlrLayerShellHandler, WlrLayerShellState,
};
use smithay::wayland::shell::xdg::PopupSurface;
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::protocol::wl_surface::WlSurface;

use super::shell::fail;
use crate::state::State;

/// Sizes, margins and zones are cut to this many units, so that sums of them cannot overflow.
const FAR: i32 = 1 << 16;

impl State {
    pub(super) fn layer_shell_request(
        &mut self,
        shell: &ZwlrLayerShellV1,
        request: zwlr_layer_shell_v1::Request,
    ) -> Option<zwlr_layer_shell_v1::Request> {
        if let zwlr_layer_shell_v1::Request::GetLayerSurface { surface, .. } = &request {
            let is_attached = with_states(surface, |states| {
                let mut attributes = states.cached_state.get::<SurfaceAttributes>();
                matches!(
                    attributes.pending().buffer,
                    Some(BufferAssignment::NewBuffer(_))
                )
            });
            if is_attached || self.surfaces.get(surface)?.pending.committed.is_some() {
                fail(
                    shell,
                    zwlr_layer_shell_v1::Error::AlreadyConstructed,
                    "the surface already has a buffer",
                )?;
            }
        }
        Some(request)
    }

    pub(super) fn layer_surface_request(
        &mut self,
        resource: &ZwlrLayerSurfaceV1,
        mut request: zwlr_layer_surface_v1::Request,
    ) -> Option<zwlr_layer_surface_v1::Request> {
        use zwlr_layer_surface_v1::Request::{SetExclusiveZone, SetMargin, SetSize};
        match &mut request {
            SetSize { width, height } => [width, height]
                .into_iter()
                .for_each(|it| *it = (*it).min(FAR as u32)),
            SetMargin {
                top,
                right,
                bottom,
                left,
            } => {
                [top, right, bottom, left]
                    .into_iter()
                    .for_each(|it| *it = (*it).clamp(-FAR, FAR));
            }
            SetExclusiveZone { zone } => *zone = (*zone).min(FAR),
            _ => {}
        }
        let panel = self
            .globals
            .layer_shell
            .layer_surfaces()
            .find(|it| it.shell_surface() == resource);
        if let Some(own) = panel.and_then(|it| self.surfaces.get_mut(it.wl_surface())) {
            own.pending.is_rearranged = true;
        }
        Some(request)
    }

    /// Handles a commit that may have changed where a panel lies.
    pub(super) fn panel_commit(&mut self, surface: &WlSurface, is_unmapped: bool) {
        with_states(surface, |states| {
            if let Some(Ok(mut data)) = states
                .data_map
                .get::<LayerSurfaceData>()
                .map(|it| it.lock())
            {
                data.initial_configure_sent &= !is_unmapped;
            }
        });
        self.shell.committed_panels.retain(|it| it != surface);
        self.shell
            .committed_panels
            .extend((!is_unmapped).then(|| surface.clone()));
        self.is_rearranged = true;
        // A client waits for the first configure with a round trip, so that one cannot be put off.
        if self.surfaces.content(surface).is_none() {
            self.arrange_panels();
        }
    }
}

impl WlrLayerShellHandler for State {
    fn shell_state(&mut self) -> &mut WlrLayerShellState {
        &mut self.globals.layer_shell
    }

    fn new_layer_surface(&mut self, _: LayerSurface, _: Option<WlOutput>, _: Layer, _: String) {}

    fn new_popup(&mut self, _: LayerSurface, popup: PopupSurface) {
        // wlcs attaches a buffer without the commit that asks for the first configure.
        if self.shell.places.is_some() {
            self.popup_commit(popup.wl_surface(), false);
        }
    }

    fn layer_destroyed(&mut self, panel: LayerSurface) {
        self.shell
            .committed_panels
            .retain(|it| it != panel.wl_surface());
        self.unmap(panel.wl_surface());
    }
}
