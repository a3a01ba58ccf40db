//! The state that all protocol handlers share.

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

/// Smithay's state for each protocol global.
pub(crate) struct Globals {
    pub compositor: CompositorState,
    pub shm: ShmState,
    pub shell: XdgShellState,
    pub seats: SeatState<State>,
    pub data_device: DataDeviceState,
    pub dmabuf: DmabufState,
    /// `None` until the display has a card.
    pub dmabuf_global: Option<DmabufGlobal>,
}

pub(crate) struct State {
    pub handle: DisplayHandle,
    pub globals: Globals,
    pub painter: Painter,
    pub display: Display,
    pub output: Output,
    /// The screen's refresh period.
    pub period: Duration,
    pub pacer: Pacer,

    pub buffers: Buffers,
    pub contents: Contents,
    /// The mapped windows, in the order in which they were mapped.
    pub windows: Vec<ToplevelSurface>,
    /// The popups that hold the keyboard, such as menus; the innermost last.
    pub grabs: Vec<PopupSurface>,
    /// The scene of the last frame.
    pub scene: Scene,
    /// Whether anything may have changed since `scene` was shown.
    pub is_dirty: bool,
    /// Whether a client's picture has been sent to the screen.
    pub has_shown: bool,

    pub seat: Seat<Self>,
    pub has_tried_keyboard: bool,
    pub cursor: Option<WlSurface>,
    /// The fingers that are down.
    pub touches: Vec<(u32, Position)>,

    pub idle_timeout: Option<Duration>,
    /// The surfaces that ask for the screen to stay on. A surface is listed once for each of its
    /// inhibitors.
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
