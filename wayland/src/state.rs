//! The state that all protocol handlers and event sources share.

use std::rc::Rc;
use std::time::Duration;

use calloop::LoopHandle;
use rustc_hash::FxHashMap;
use scanout::{Button, Display, Rect};
use smithay::input::pointer::CursorImageStatus;
use smithay::input::{Seat, SeatState};
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_feedback_v1::ZwpLinuxDmabufFeedbackV1;
use smithay::reexports::wayland_protocols::xdg::shell::server::{
    xdg_surface::XdgSurface, xdg_wm_base::XdgWmBase,
};
use smithay::utils::{Logical, Point, Rectangle, Size};
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::fractional_scale::FractionalScaleManagerState;
use smithay::wayland::shell::wlr_layer::WlrLayerShellState;
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::shell::kde::decoration::KdeDecorationState;
use smithay::wayland::shell::xdg::{PopupSurface, XdgShellState};
use wayland_server::DisplayHandle;
use wayland_server::backend::{GlobalId, ObjectId};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::Buffers;
use crate::capture::Captures;
use crate::client::Charge;
use crate::fence::{TimelineDevice, Watch};
use crate::gpu::{Devices, Offer};
use crate::scene::Places;
use crate::screen::Screen;
use crate::surface::{Position, Surfaces, Update};
use crate::typing::Typing;
use crate::x11::Xwayland;

/// Smithay's state for each protocol global.
pub(crate) struct Globals {
    pub compositor: CompositorState,
    pub shell: XdgShellState,
    pub kde_decoration: KdeDecorationState,
    pub layer_shell: WlrLayerShellState,
    /// Offered once the scale is not 1.
    pub fractional_scale: Option<FractionalScaleManagerState>,
    pub seats: SeatState<State>,
    pub data_device: DataDeviceState,
}

/// What clients that draw with a GPU are offered, and have been told.
#[derive(Default)]
pub(crate) struct Graphics {
    /// Those of the last card that the screen was on.
    pub devices: Option<Devices>,
    /// `None` until a client asks, since making the offer loads the GL driver.
    pub offer: Option<Rc<Offer>>,
    /// Each feedback object, with its surface unless it is the default feedback.
    pub feedback: FxHashMap<ZwpLinuxDmabufFeedbackV1, Option<WlSurface>>,
    pub timeline_device: Option<TimelineDevice>,
    /// The globals come with the devices that they need, and then stay.
    pub dmabuf_global: Option<GlobalId>,
    pub drm_global: Option<GlobalId>,
    pub syncobj_global: Option<GlobalId>,
    /// The name of a GPU that has appeared since the program asked what to draw with.
    pub new_gpu: Option<String>,
}

/// An update in a transaction that has not been applied yet.
pub(crate) struct Waiting {
    pub surface: WlSurface,
    pub update: Update,
    /// The update's buffer is finished when all of these have fired.
    pub watches: Vec<Watch<State>>,
    pub _descriptors: Charge,
    pub _memory: Charge,
}

/// An xdg_surface, with what Smithay does not tell of it.
pub(crate) struct XdgRecord {
    /// `None` only while Smithay is creating the object.
    pub resource: Option<XdgSurface>,
    pub shell: XdgWmBase,
    pub surface: WlSurface,
    pub was_configured: bool,
    pub asks_for_fullscreen: bool,
    /// The window's own size when the server last decided whether to configure it.
    pub last_size: Option<Size<i32, Logical>>,
}

#[derive(Default)]
pub(crate) struct Shell {
    pub records: Vec<XdgRecord>,
    /// The anchor rectangle of each xdg_positioner that has one. Smithay refuses an empty one.
    pub anchors: FxHashMap<ObjectId, Rectangle<i32, Logical>>,
    /// The anchor rectangle of the positioner in the request that is being handled.
    pub anchor: Rectangle<i32, Logical>,
    /// The popups that hold the keyboard, such as menus; the innermost last.
    pub grabs: Vec<PopupSurface>,
    /// The popups that the server has closed, and that their clients have not destroyed yet.
    pub dismissed: Vec<PopupSurface>,
    /// Where each window lies, if a test places the windows.
    pub places: Option<Places>,
    /// The screen's size when the panels were last laid out.
    pub screen_sides: Size<i32, Logical>,
    /// The part of the screen that panels leave to windows, which windows are told to fill.
    pub room: Rectangle<i32, Logical>,
    /// The room that the scene gives the windows. It stays the old one until they have the new size.
    pub shown_room: Rectangle<i32, Logical>,
    /// The surfaces of the layer shell that have asked for a configure, by their first commit.
    pub committed_panels: Vec<WlSurface>,
    /// The panel that has taken the keyboard by being pressed.
    pub pressed_panel: Option<WlSurface>,
}

/// Somebody's use of the program, for `--reset-after`.
#[derive(Default)]
pub(crate) struct Visit {
    pub timeout: Option<Duration>,
    /// The time of the last input. `None` until a key, a button or the screen has been pressed.
    pub last_input: Option<Duration>,
    pub has_ended: bool,
}

/// A finger that is down.
pub(crate) struct Finger {
    pub id: u32,
    /// The surface that the finger landed on, and where that surface was then.
    pub target: Option<(WlSurface, Position)>,
    pub position: Position,
    /// The finger works the pointer, because its target's client takes no touches.
    pub is_pointer: bool,
}

/// The pointer constraint that is in force.
pub(crate) struct Constraint {
    pub surface: WlSurface,
    pub is_lock: bool,
    /// The area of the screen that scanout keeps the pointer in.
    pub area: Rect,
}

pub(crate) struct Pointer {
    /// The pointer's place on the screen. `None` until a mouse moves.
    pub place: Option<(f64, f64)>,
    /// The pointer's position and the surface under it, as clients were last told.
    pub told: Option<(Position, Option<(WlSurface, Position)>)>,
    pub constraint: Option<Constraint>,
    /// Where on its surface a client wants the pointer to be when its lock ends.
    pub hint: Option<Position>,
    pub cursor: CursorImageStatus,
    /// The icon of a drag, and its distance from the pointer or finger.
    pub drag_icon: Option<(WlSurface, Point<i32, Logical>)>,
    /// The buttons that virtual pointers hold down, each with its pointer.
    pub virtual_buttons: Vec<(ObjectId, Button)>,
    /// Where the pointer or a finger last was.
    pub drag_position: Position,
}

pub(crate) struct State {
    pub handle: DisplayHandle,
    pub events: LoopHandle<'static, Self>,
    pub globals: Globals,
    pub graphics: Graphics,
    pub screen: Screen,
    pub display: Display,
    pub x11: Option<Xwayland>,
    /// The loop is to return to its caller.
    pub is_stopped: bool,

    /// Counts the requests that Smithay handles, apart from the four that make up a plain frame:
    /// wl_surface's attach, damage, frame and commit.
    pub requests: u64,
    pub buffers: Buffers,
    pub surfaces: Surfaces,
    /// Counts the times that a surface got a buffer after having none.
    pub mappings: u64,
    /// The transactions that wait for a dma-buf, oldest first.
    pub transactions: Vec<Vec<Waiting>>,
    /// What each object's lists and descriptors cost its client.
    pub charges: FxHashMap<ObjectId, Charge>,
    pub shell: Shell,
    /// Something may have moved, come or gone since the screen's scene was laid out.
    pub is_rearranged: bool,

    pub seat: Seat<Self>,
    pub has_tried_keyboard: bool,
    /// The keyboard must not wait for the first picture. X11 programs read the keymap as they start.
    pub is_keyboard_urgent: bool,
    pub pointer: Pointer,
    pub fingers: Vec<Finger>,
    pub typing: Typing,
    pub visit: Visit,
    pub captures: Captures,

    pub idle_timeout: Option<Duration>,
    /// The surfaces that ask for the screen to stay on. A surface is listed once for each of its
    /// inhibitors.
    pub inhibitors: Vec<WlSurface>,
    pub is_inhibited: bool,
}
