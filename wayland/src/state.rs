//! All that the protocol's handlers share.

use std::time::Duration;

use scanout::Display;
use smithay::input::{Seat, SeatState};
use smithay::output::Output;
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::dmabuf::{DmabufGlobal, DmabufState};
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::shell::xdg::{PopupSurface, ToplevelSurface, XdgShellState};
use smithay::wayland::shm::ShmState;
use wayland_server::DisplayHandle;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::Buffers;
use crate::pacer::Pacer;
use crate::painter::Painter;
use crate::scene::{Position, Scene};
use crate::surface::Contents;

/// Smithay's own.
pub(crate) struct Globals {
    pub compositor: CompositorState,
    pub shm: ShmState,
    pub shell: XdgShellState,
    pub seats: SeatState<State>,
    pub data_device: DataDeviceState,
    pub dmabuf: DmabufState,
    /// Offered once there is a card.
    pub dmabuf_global: Option<DmabufGlobal>,
}

pub(crate) struct State {
    pub handle: DisplayHandle,
    pub globals: Globals,
    pub painter: Painter,
    pub display: Display,
    pub output: Output,
    /// The length of a refresh.
    pub period: Duration,
    pub pacer: Pacer,

    pub buffers: Buffers,
    pub contents: Contents,
    /// The windows that have a buffer, in the order in which they got one.
    pub windows: Vec<ToplevelSurface>,
    /// The popups that hold the keyboard, such as menus; the innermost last.
    pub grabs: Vec<PopupSurface>,
    /// What the last frame showed.
    pub scene: Scene,
    /// Whether the next frame may differ from that.
    pub is_dirty: bool,
    pub has_shown: bool,

    pub seat: Seat<Self>,
    pub has_tried_keyboard: bool,
    pub cursor: Option<WlSurface>,
    /// The fingers that are down.
    pub touches: Vec<(u32, Position)>,

    pub idle_timeout: Option<Duration>,
    /// The surfaces that ask for the screen to stay on, once for each time they have.
    pub inhibitors: Vec<WlSurface>,
    pub is_inhibited: bool,
}

impl State {
    /// The scene as it is now, which may not have been shown yet.
    pub(crate) fn arrange(&self) -> Scene {
        let (screen, popups) = (
            self.painter.window.size(),
            self.globals.shell.popup_surfaces(),
        );
        Scene::new(screen, &self.windows, popups, &self.contents)
    }
}
