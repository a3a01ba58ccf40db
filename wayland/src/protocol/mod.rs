//! The protocols that are offered, and their handlers.

mod compositor;
mod dmabuf;
mod drm;
mod feedback;
mod graphics;
mod input_method;
mod layer_shell;
mod popup;
mod routes;
mod screencopy;
mod seat;
mod shell;
mod shm;
mod subsurface;
mod syncobj;
mod text_input;
mod toplevel;
mod virtual_input;

use std::time::Duration;

use calloop::LoopHandle;
use scanout::Display;
use smithay::input::SeatState;
use smithay::input::pointer::CursorImageStatus;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::WmCapabilities;
use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration_manager::Mode;
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::cursor_shape::CursorShapeManagerState;
use smithay::wayland::idle_inhibit::IdleInhibitManagerState;
use smithay::wayland::output::OutputManagerState;
use smithay::wayland::pointer_constraints::PointerConstraintsState;
use smithay::wayland::presentation::PresentationState;
use smithay::wayland::relative_pointer::RelativePointerManagerState;
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::shell::kde::decoration::KdeDecorationState;
use smithay::wayland::shell::wlr_layer::WlrLayerShellState;
use smithay::wayland::shell::xdg::XdgShellState;
use smithay::wayland::shell::xdg::decoration::XdgDecorationState;
use smithay::wayland::single_pixel_buffer::SinglePixelBufferState;
use smithay::wayland::viewporter::ViewporterState;
use wayland_server::DisplayHandle;
use wayland_server::protocol::wl_shm::WlShm;

use crate::client::is_helper;
use crate::clock::CLOCK;
use crate::input::first_cursor;
use crate::screen::Screen;
use crate::state::{Globals, Pointer, State};

impl State {
    pub(crate) fn new(
        handle: DisplayHandle,
        events: LoopHandle<'static, Self>,
        display: Display,
        is_scaled: bool,
        idle_timeout: Option<Duration>,
    ) -> scanout::Result<Self> {
        let mut globals = Globals {
            compositor: CompositorState::new_v6::<Self>(&handle),
            shell: XdgShellState::new_with_capabilities::<Self>(
                &handle,
                [WmCapabilities::Fullscreen],
            ),
            kde_decoration: KdeDecorationState::new::<Self>(&handle, Mode::Server),
            layer_shell: WlrLayerShellState::new_with_filter::<Self, _>(&handle, is_helper),
            fractional_scale: None,
            seats: SeatState::new(),
            data_device: DataDeviceState::new::<Self>(&handle),
        };
        handle.create_global::<Self, WlShm, ()>(2, ());
        SinglePixelBufferState::new::<Self>(&handle);
        ViewporterState::new::<Self>(&handle);
        PresentationState::new::<Self>(&handle, CLOCK.as_raw() as u32);
        XdgDecorationState::new::<Self>(&handle);
        IdleInhibitManagerState::new::<Self>(&handle);
        OutputManagerState::new_with_xdg_output::<Self>(&handle);
        CursorShapeManagerState::new::<Self>(&handle);
        PointerConstraintsState::new::<Self>(&handle);
        RelativePointerManagerState::new::<Self>(&handle);
        virtual_input::offer(&handle);
        screencopy::offer(&handle);
        let mut seat = globals.seats.new_wl_seat(&handle, "seat0");
        seat.add_pointer();
        seat.add_touch();

        let mut screen = Screen::new(&display, is_scaled)?;
        screen.output.create_global::<Self>(&handle);
        screen
            .painter
            .window
            .set_cursor(Some(&first_cursor().for_mouse()));
        display.set_idle_timeout(idle_timeout);
        let mut state = Self {
            handle,
            events,
            globals,
            graphics: Default::default(),
            screen,
            display,
            x11: None,
            is_stopped: false,
            requests: 0,
            buffers: Default::default(),
            surfaces: Default::default(),
            mappings: 0,
            transactions: Vec::new(),
            charges: Default::default(),
            shell: Default::default(),
            is_rearranged: false,
            seat,
            has_tried_keyboard: false,
            is_keyboard_urgent: false,
            pointer: Pointer {
                place: None,
                told: None,
                constraint: None,
                hint: None,
                cursor: CursorImageStatus::default_named(),
                drag_icon: None,
                virtual_buttons: Vec::new(),
                drag_position: Default::default(),
            },
            fingers: Vec::new(),
            typing: Default::default(),
            visit: Default::default(),
            captures: Default::default(),
            idle_timeout,
            inhibitors: Vec::new(),
            is_inhibited: false,
        };
        state.follow_screen();
        state.settle();
        Ok(state)
    }
}
