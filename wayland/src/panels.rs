//! Lays out the helpers' panels, and works out how much room they leave to the windows.

use smithay::utils::{Logical, Rectangle};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::wlr_layer::{
    Anchor, ExclusiveZone, KeyboardInteractivity, Layer, LayerSurface,
    LayerSurfaceCachedState as Wishes,
};
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::client::ClientState;
use crate::scene::Panel;
use crate::state::State;
use crate::trust::Role;

type Area = Rectangle<i32, Logical>;

fn wishes(panel: &LayerSurface) -> Wishes {
    with_states(panel.wl_surface(), |states| {
        *states.cached_state.get::<Wishes>().current()
    })
}

fn height_of(layer: Layer) -> u8 {
    match layer {
        Layer::Background => 0,
        Layer::Bottom => 1,
        Layer::Top => 2,
        Layer::Overlay => 3,
    }
}

/// A panel's margins along the horizontal or the vertical axis. A margin is `None` at an edge that the panel is not anchored to.
#[derive(Clone, Copy)]
struct Axis {
    near: Option<i32>,
    far: Option<i32>,
}

impl Axis {
    fn both(wishes: &Wishes) -> [Self; 2] {
        let (margin, at) = (wishes.margin, |edge, margin| {
            wishes.anchor.contains(edge).then_some(margin)
        });
        [
            Self {
                near: at(Anchor::LEFT, margin.left),
                far: at(Anchor::RIGHT, margin.right),
            },
            Self {
                near: at(Anchor::TOP, margin.top),
                far: at(Anchor::BOTTOM, margin.bottom),
            },
        ]
    }

    /// The length for a panel that has asked for `wanted`, where 0 asks for all that is `available`.
    fn length(self, wanted: i32, available: i32) -> i32 {
        match wanted {
            0 => (available - self.near.unwrap_or(0) - self.far.unwrap_or(0)).max(1),
            _ => wanted,
        }
    }

    fn offset(self, length: i32, available: i32) -> i32 {
        match (self.near, self.far) {
            (Some(near), None) => near,
            (None, Some(far)) => available - length - far,
            (near, far) => (available - length + near.unwrap_or(0) - far.unwrap_or(0)) / 2,
        }
    }

    fn has_one_edge(self) -> bool {
        self.near.is_some() != self.far.is_some()
    }

    /// Takes `zone` and the margin from the span that has this `start` and `length`. Something is always left.
    fn reserve(self, zone: i32, start: &mut i32, length: &mut i32) {
        let taken = (zone + self.near.or(self.far).unwrap_or(0)).clamp(0, (*length - 1).max(0));
        *start += self.near.map_or(0, |_| taken);
        *length -= taken;
    }
}

/// Takes a panel's exclusive zone from `room`. The zone counts only if the panel lies along one edge.
fn reserve(wishes: &Wishes, room: &mut Area) {
    let ([across, down], ExclusiveZone::Exclusive(zone)) =
        (Axis::both(wishes), wishes.exclusive_zone)
    else {
        return;
    };
    match (across.has_one_edge(), down.has_one_edge()) {
        (true, false) => across.reserve(zone as i32, &mut room.loc.x, &mut room.size.w),
        (false, true) => down.reserve(zone as i32, &mut room.loc.y, &mut room.size.h),
        _ => {}
    }
}

fn is_keyboard(panel: &LayerSurface) -> bool {
    (panel.wl_surface().client()).is_some_and(|it| ClientState::of(&it).role == Role::Keyboard)
}

impl State {
    /// Tells the panels their sizes, and the windows their room. Returns the panels that are to show,
    /// from bottom to top.
    pub(crate) fn arrange_panels(&mut self) -> Vec<Panel> {
        let all = self.globals.layer_shell.layer_surfaces();
        let mut all =
            Vec::from_iter(all.filter(|it| self.shell.committed_panels.contains(it.wl_surface())));
        // The panels with a zone come first, since the others lie in the room that those leave.
        all.sort_by_cached_key(|it| {
            let wishes = wishes(it);
            (
                !matches!(wishes.exclusive_zone, ExclusiveZone::Exclusive(_)),
                !is_keyboard(it),
                3 - height_of(wishes.layer),
            )
        });
        let screen = Area::from_size(self.screen.sides());
        let (mut room, mut placed) = (screen, Vec::new());
        for panel in &all {
            let (wishes, surface) = (wishes(panel), panel.wl_surface());
            let bounds = if wishes.exclusive_zone == ExclusiveZone::DontCare {
                screen
            } else {
                room
            };
            let [across, down] = Axis::both(&wishes);
            let size = (
                across.length(wishes.size.w, bounds.size.w),
                down.length(wishes.size.h, bounds.size.h),
            );
            panel.with_pending_state(|it| it.size = Some(size.into()));
            panel.send_pending_configure();
            if self.surfaces.content(surface).is_none() {
                continue;
            }
            if !is_keyboard(panel) || self.typing.wants_keyboard {
                reserve(&wishes, &mut room);
            }
            let corner = (
                bounds.loc.x + across.offset(size.0, bounds.size.w),
                bounds.loc.y + down.offset(size.1, bounds.size.h),
            );
            let chosen = self.shell.places.as_ref().and_then(|it| it.get(surface));
            let corner = chosen.map_or(corner, |it| it.to_i32_round().into());
            placed.push((panel, height_of(wishes.layer), corner));
        }

        // Until the window has its new size, its old room and a keyboard that is leaving both stay, so
        // that the window is neither scaled nor edged with black.
        let is_new_screen =
            std::mem::replace(&mut self.shell.screen_sides, screen.size) != screen.size;
        if std::mem::replace(&mut self.shell.room, room) != room {
            self.configure_all();
        }
        if is_new_screen || !self.is_window_resizing() {
            self.shell.shown_room = room;
        }
        let shows_keyboard = self.typing.wants_keyboard
            || self.shell.shown_room.size.h < room.size.h && self.typing.had_keyboard;
        self.typing.had_keyboard = shows_keyboard;
        placed.retain(|(panel, ..)| shows_keyboard || !is_keyboard(panel));
        placed.sort_by_key(|&(_, height, _)| height);
        Vec::from_iter(placed.into_iter().map(|(panel, height, (x, y))| Panel {
            surface: panel.wl_surface().clone(),
            corner: (x.into(), y.into()).into(),
            is_above_windows: height >= height_of(Layer::Top),
        }))
    }

    /// The panel that is to have the keyboard in place of the window, if any is.
    pub(crate) fn panel_with_keyboard(&self) -> Option<WlSurface> {
        let shown = self
            .globals
            .layer_shell
            .layer_surfaces()
            .filter(|it| self.screen.scene.shows(it.wl_surface()));
        let claim = |panel: LayerSurface| {
            let (wishes, surface) = (wishes(&panel), panel.wl_surface());
            let is_in_front = height_of(wishes.layer) >= height_of(Layer::Top)
                || self.screen.scene.active.is_none();
            let strength = match wishes.keyboard_interactivity {
                KeyboardInteractivity::None => return None,
                KeyboardInteractivity::Exclusive if is_in_front => 2 + height_of(wishes.layer),
                _ if self.shell.pressed_panel.as_ref() == Some(surface) => 1,
                _ => self.screen.scene.active.is_none().then_some(0)?,
            };
            Some((strength, surface.clone()))
        };
        shown.filter_map(claim).max_by_key(|it| it.0).map(|it| it.1)
    }

    /// Gives the keyboard to a panel that is `pressed` and takes keys, or back to a window that is.
    pub(crate) fn press_on_panel(&mut self, pressed: Option<&WlSurface>) {
        let is_pressed = |panel: &LayerSurface| {
            pressed.is_some_and(|it| self.surfaces.is_within(it, panel.wl_surface()))
        };
        let wanted = match self.globals.layer_shell.layer_surfaces().find(is_pressed) {
            Some(panel) if wishes(&panel).keyboard_interactivity == KeyboardInteractivity::None => {
                return;
            }
            panel => panel.map(|it| it.wl_surface().clone()),
        };
        self.is_rearranged |=
            std::mem::replace(&mut self.shell.pressed_panel, wanted.clone()) != wanted;
    }
}
