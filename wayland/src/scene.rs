//! Where each surface lies. The newest window fills the screen, its dialogs are centred over it,
//! and popups and subsurfaces go where they ask.
//!
//! Positions are in the main window's logical units, from its top left corner.

use scanout::{Rect, Size};
use smallvec::SmallVec;
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::compositor::{self, SubsurfaceCachedState, SurfaceAttributes};
use smithay::wayland::compositor::{SurfaceData, TraversalAction};
use smithay::wayland::shell::xdg::{PopupSurface, SurfaceCachedState};
use smithay::wayland::shell::xdg::{ToplevelSurface, XdgPopupSurfaceData};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::surface::Contents;

pub(crate) type Position = Point<f64, Logical>;
pub(crate) type Area = Rectangle<f64, Logical>;

/// Screen coordinates are clamped to this distance, so that their sums fit an `i32`.
const FAR: f64 = (1 << 24) as f64;

pub(crate) struct Scene {
    /// The mapped surfaces and their areas, from bottom to top.
    pub surfaces: SmallVec<[(WlSurface, Area); 1]>,
    /// The topmost window or dialog.
    pub active: Option<ToplevelSurface>,
    /// The top left corner of each window's and popup's geometry.
    corners: SmallVec<[(WlSurface, Position); 1]>,
    screen: Size,
    /// Screen pixels per logical unit.
    scale: f64,
    /// Where position 0, 0 is on the screen.
    origin: Position,
}

/// The xdg geometry of a window or popup: the surface without its drop shadow.
fn geometry(surface: &WlSurface, contents: &Contents) -> Option<Area> {
    let whole = Rectangle::from_size(contents.get(surface)?.size);
    let said = compositor::with_states(surface, |states| {
        let mut state = states.cached_state.get::<SurfaceCachedState>();
        state.current().geometry
    });
    Some(said.filter(|it| !it.is_empty()).unwrap_or(whole).to_f64())
}

/// The topmost ancestor of `dialog`. A window that has no parent is its own root.
fn root<'a>(dialog: &'a ToplevelSurface, windows: &'a [ToplevelSurface]) -> &'a ToplevelSurface {
    let parent = |child: &&ToplevelSurface| {
        let parent = child.parent()?;
        windows.iter().find(|it| *it.wl_surface() == parent)
    };
    let ancestors = std::iter::successors(Some(dialog), parent);
    ancestors.take(windows.len()).last().unwrap_or(dialog)
}

fn offset(states: &SurfaceData) -> Position {
    if states.role != Some(compositor::SUBSURFACE_ROLE) {
        return Position::default();
    }
    let mut state = states.cached_state.get::<SubsurfaceCachedState>();
    state.current().location.to_f64()
}

impl Scene {
    pub(crate) fn empty(screen: Size) -> Self {
        Self {
            surfaces: SmallVec::new(),
            active: None,
            corners: SmallVec::new(),
            screen,
            scale: 1.0,
            origin: Position::default(),
        }
    }

    /// Lays out the scene. `windows` and `popups` are in order, oldest first.
    pub(crate) fn new(
        screen: Size,
        windows: &[ToplevelSurface],
        popups: &[PopupSurface],
        contents: &Contents,
    ) -> Self {
        let mut scene = Self::empty(screen);
        let Some(main) = windows.last().map(|newest| root(newest, windows)) else {
            return scene;
        };
        let dialogs = (windows.iter()).filter(|it| *it != main && root(it, windows) == main);
        let (width, height) = (f64::from(screen.width), f64::from(screen.height));
        let mut outer = None;
        scene.scale = f64::MAX;
        for window in [main].into_iter().chain(dialogs) {
            let Some(own) = geometry(window.wl_surface(), contents) else {
                continue;
            };
            let (outer, size) = (*outer.get_or_insert(own.size), own.size);
            let corner = Position::from(((outer.w - size.w) / 2.0, (outer.h - size.h) / 2.0));
            scene.add(
                window.wl_surface(),
                corner.to_i32_floor::<i32>().to_f64(),
                own,
                contents,
            );
            scene.scale = scene.scale.min(width / size.w).min(height / size.h);
            scene.active = Some(window.clone());
        }
        if let Some(outer) = outer.map(|it| it.upscale(scene.scale)) {
            let spare = [width - outer.w, height - outer.h].map(|it| (it / 2.0).round());
            scene.origin = Position::from((spare[0], spare[1]));
        }
        for popup in popups {
            let surface = popup.wl_surface();
            let parent = popup.get_parent_surface().and_then(|it| scene.corner(&it));
            let place = compositor::with_states(surface, |states| {
                let data = states.data_map.get::<XdgPopupSurfaceData>()?;
                Some(data.lock().ok()?.current.geometry.loc.to_f64())
            });
            if let (Some(parent), Some(place), Some(own)) =
                (parent, place, geometry(surface, contents))
            {
                scene.add(surface, parent + place, own, contents);
            }
        }
        scene
    }

    /// Adds a surface and its subsurfaces, with the corner of its `geometry` at `corner`.
    fn add(&mut self, surface: &WlSurface, corner: Position, geometry: Area, contents: &Contents) {
        self.corners.push((surface.clone(), corner));
        compositor::with_surface_tree_upward(
            surface,
            corner - geometry.loc,
            |surface, states, &parent| match contents.contains_key(surface) {
                true => TraversalAction::DoChildren(parent + offset(states)),
                false => TraversalAction::SkipChildren,
            },
            |surface, states, &parent| {
                if let Some(content) = contents.get(surface) {
                    let area = Area::new(parent + offset(states), content.size.to_f64());
                    self.surfaces.push((surface.clone(), area));
                }
            },
            |_, _, _| true,
        );
    }

    fn corner(&self, surface: &WlSurface) -> Option<Position> {
        (self.corners.iter()).find_map(|(it, corner)| (it == surface).then_some(*corner))
    }

    pub(crate) fn shows(&self, surface: &WlSurface) -> bool {
        self.surfaces.iter().any(|(it, _)| it == surface)
    }

    /// The screen's area, in the coordinates in which a popup of `parent` is positioned.
    pub(crate) fn room_around(&self, parent: &WlSurface) -> Option<Rectangle<i32, Logical>> {
        let corner = self.position(0.0, 0.0);
        let far = self.position(self.screen.width.into(), self.screen.height.into());
        let room = Area::new(corner - self.corner(parent)?, (far - corner).to_size());
        Some(room.to_i32_down())
    }

    pub(crate) fn on_screen(&self, area: Area) -> Rect {
        let pixel = |at: Position| {
            let at = at.upscale(self.scale) + self.origin;
            [at.x, at.y].map(|it| it.round().clamp(-FAR, FAR) as i32)
        };
        let ([left, top], [right, bottom]) = (pixel(area.loc), pixel(area.loc + area.size));
        Rect::new(left, top, right - left, bottom - top)
    }

    /// Converts a point on the screen to a position in the scene.
    pub(crate) fn position(&self, x: f64, y: f64) -> Position {
        (Position::from((x, y)) - self.origin).downscale(self.scale)
    }

    /// The surface that takes input at `position`, and that surface's top left corner.
    pub(crate) fn surface_at(&self, position: Position) -> Option<(WlSurface, Position)> {
        let takes_it = |(surface, area): &&(WlSurface, Area)| {
            area.contains(position)
                && compositor::with_states(surface, |states| {
                    let mut attributes = states.cached_state.get::<SurfaceAttributes>();
                    let region = attributes.current().input_region.as_ref();
                    region.is_none_or(|it| it.contains((position - area.loc).to_i32_floor()))
                })
        };
        let (surface, area) = self.surfaces.iter().rev().find(takes_it)?;
        Some((surface.clone(), area.loc))
    }
}
