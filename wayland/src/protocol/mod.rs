//! The protocols that are offered, and their handlers.

mod compositor;
mod dmabuf;
mod seat;
mod shell;

use std::time::Duration;

use scanout::Display;
use smithay::backend::allocator::Fourcc;
use smithay::input::SeatState;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::WmCapabilities;
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::dmabuf::DmabufState;
use smithay::wayland::idle_inhibit::IdleInhibitManagerState;
use smithay::wayland::output::OutputManagerState;
use smithay::wayland::presentation::PresentationState;
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::shell::xdg::XdgShellState;
use smithay::wayland::shell::xdg::decoration::XdgDecorationState;
use smithay::wayland::shm::{ShmState, fourcc_to_shm_format};
use smithay::wayland::viewporter::ViewporterState;
use wayland_server::DisplayHandle;

use crate::buffer::RGB_FORMATS;
use crate::painter::Painter;
use crate::scene::Scene;
use crate::state::{Globals, State};
use crate::{output, pacer};

impl State {
    pub(crate) fn new(
        handle: DisplayHandle,
        display: Display,
        idle_timeout: Option<Duration>,
    ) -> scanout::Result<Self> {
        let shm_format =
            |it: &scanout::Format| fourcc_to_shm_format(Fourcc::try_from(it.fourcc()).ok()?);
        let mut globals = Globals {
            compositor: CompositorState::new::<Self>(&handle),
            shm: ShmState::new::<Self>(&handle, RGB_FORMATS.iter().filter_map(shm_format)),
            shell: XdgShellState::new_with_capabilities::<Self>(
                &handle,
                [WmCapabilities::Fullscreen],
            ),
            seats: SeatState::new(),
            data_device: DataDeviceState::new::<Self>(&handle),
            dmabuf: DmabufState::new(),
            dmabuf_global: None,
        };
        ViewporterState::new::<Self>(&handle);
        PresentationState::new::<Self>(&handle, pacer::CLOCK.as_raw() as u32);
        XdgDecorationState::new::<Self>(&handle);
        IdleInhibitManagerState::new::<Self>(&handle);
        OutputManagerState::new_with_xdg_output::<Self>(&handle);
        let mut seat = globals.seats.new_wl_seat(&handle, "seat0");
        seat.add_pointer();
        seat.add_touch();

        let painter = Painter::new(&display)?;
        let output = output::create(&display, &painter.window);
        output.create_global::<Self>(&handle);
        display.set_idle_timeout(idle_timeout);
        let mut state = Self {
            scene: Scene::empty(painter.window.size()),
            handle,
            globals,
            painter,
            display,
            output,
            period: Duration::ZERO,
            pacer: Default::default(),
            buffers: Default::default(),
            contents: Default::default(),
            windows: Vec::new(),
            grabs: Vec::new(),
            is_dirty: false,
            has_shown: false,
            seat,
            has_tried_keyboard: false,
            cursor: None,
            touches: Vec::new(),
            idle_timeout,
            inhibitors: Vec::new(),
            is_inhibited: false,
        };
        state.follow_screen();
        Ok(state)
    }
}
