//! Where each surface lies. The newest window fills the screen, its dialogs are centred over it,
//! and popups and subsurfaces go where they ask.
//!
//! Positions are in the main window's logical units, from its top left corner.

use rustc_hash::FxHashMap;
use scanout::{Rect, Size};
use smithay::utils::{Logical, Rectangle};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::surface::{Position, Surfaces};

pub(crate) type Area = Rectangle<f64, Logical>;
/// A place for each window. wlcs needs this, because its tests of input place their own windows.
pub(crate) type Places = FxHashMap<WlSurface, Position>;

/// Screen coordinates are clamped to this distance, so that their sums fit an `i32`.
const FAR: f64 = (1 << 24) as f64;

/// A mapped window of either protocol. A window with a parent is a dialog.
pub(crate) struct Window {
    pub surface: WlSurface,
    pub parent: Option<WlSurface>,
}

/// A menu or tooltip, at an offset from the corner of its parent's geometry.
pub(crate) struct Popup {
    pub surface: WlSurface,
    pub parent: WlSurface,
    pub offset: Position,
}

pub(crate) struct Placed {
    pub surface: WlSurface,
    pub area: Area,
    /// `area` in the screen's pixels.
    pub pixels: Rect,
    takes_input: bool,
}

#[derive(Default)]
pub(crate) struct Scene {
    /// The mapped surfaces, from bottom to top.
    pub surfaces: Vec<Placed>,
    /// The topmost window or dialog.
    pub active: Option<WlSurface>,
    /// The top left corner of each window's and popup's geometry.
    corners: Vec<(WlSurface, Position)>,
    screen: Area,
    /// Screen pixels per logical unit.
    pub scale: f64,
    /// Where position 0, 0 is on the screen.
    origin: Position,
}

/// The xdg geometry of a window or popup: its surfaces without their drop shadow.
pub(crate) fn geometry(surface: &WlSurface, surfaces: &Surfaces, screen: Size) -> Option<Area> {
    let own = Area::from_size(surfaces.content(surface)?.mapping.size.to_f64());
    let mut bounds = own;
    surfaces.walk(surface, Position::default(), &mut |_, content, at| {
        bounds = bounds.merge(Area::new(at, content.mapping.size.to_f64()));
    });
    match surfaces.get(surface)?.arrangement.geometry {
        Some(said) => Some(said.to_f64().intersection(bounds).unwrap_or(bounds)),
        // A window that fills the screen does not shrink for a subsurface that slides off its edge.
        None if (own.size.w, own.size.h) == (screen.width.into(), screen.height.into()) => {
            Some(own)
        }
        None => Some(bounds),
    }
}

/// The topmost ancestor of `dialog`. A window that has no parent is its own root.
fn root<'a>(dialog: &'a Window, windows: &'a [Window]) -> &'a WlSurface {
    let parent = |child: &&Window| {
        windows
            .iter()
            .find(|it| Some(&it.surface) == child.parent.as_ref())
    };
    let ancestors = std::iter::successors(Some(dialog), parent);
    &ancestors
        .take(windows.len())
        .last()
        .unwrap_or(dialog)
        .surface
}

impl Scene {
    /// Lays out the scene. `windows` and `popups` are in order, oldest first.
    pub(crate) fn new(
        screen: Size,
        (windows, popups): (&[Window], &[Popup]),
        surfaces: &Surfaces,
        places: Option<&Places>,
    ) -> Self {
        let whole = Area::from_size((screen.width.into(), screen.height.into()).into());
        let mut scene = Self {
            screen: whole,
            scale: 1.0,
            ..Self::default()
        };
        let Some(main) = windows.last().map(|newest| root(newest, windows)) else {
            return scene;
        };
        let geometry = |surface: &WlSurface| geometry(surface, surfaces, screen);
        let outer = geometry(main).unwrap_or(whole).size;
        let centre = outer.to_point().downscale(2.0);
        // The largest scale at which `area` fits the screen, with the main window in the middle.
        let fit = |area: Area| {
            let (near, far) = (centre - area.loc, area.loc + area.size - centre);
            (whole.size.w / near.x.max(far.x)).min(whole.size.h / near.y.max(far.y)) / 2.0
        };

        let mut shown = Vec::from_iter(
            windows
                .iter()
                .filter(|it| places.is_some() || root(it, windows) == main),
        );
        shown.sort_by_key(|it| places.is_none() && it.surface != *main);
        let mut scale = f64::MAX;
        for Window { surface, .. } in shown {
            let Some(own) = geometry(surface) else {
                continue;
            };
            let centred = centre - own.size.to_point().downscale(2.0);
            scale = scale.min(fit(Area::new(centred, own.size)));
            let corner = match places {
                Some(places) => {
                    // A window without a geometry stays put when a subsurface widens its bounds.
                    let is_said = surfaces
                        .get(surface)
                        .is_some_and(|it| it.arrangement.geometry.is_some());
                    let shift = if is_said {
                        Position::default()
                    } else {
                        own.loc
                    };
                    places.get(surface).copied().unwrap_or_default() + shift
                }
                None => centred.to_i32_floor::<i32>().to_f64(),
            };
            scene.corners.push((surface.clone(), corner));
            scene.add(surface, corner - own.loc, surfaces, true);
            scene.active = Some(surface.clone());
        }
        for Popup {
            surface,
            parent,
            offset,
        } in popups
        {
            if let Some((parent, own)) = scene.corner(parent).zip(geometry(surface)) {
                // An X11 menu knows nothing of its window being enlarged, and may need the room.
                scale = scale.min(fit(Area::new(parent + *offset, own.size)).max(1.0));
                scene.corners.push((surface.clone(), parent + *offset));
                scene.add(surface, parent + *offset - own.loc, surfaces, true);
            }
        }
        if places.is_none() {
            let spare = whole.size.to_point().downscale(2.0) - centre.upscale(scale);
            (scene.scale, scene.origin) = (scale, (spare.x.round(), spare.y.round()).into());
        }
        scene.project();
        scene
    }

    /// Adds the icon of a drag, on top of a scene that has a window.
    pub(crate) fn add_icon(&mut self, icon: &WlSurface, origin: Position, surfaces: &Surfaces) {
        if self.active.is_some() {
            self.add(icon, origin, surfaces, false);
            self.project();
        }
    }

    fn add(&mut self, root: &WlSurface, origin: Position, surfaces: &Surfaces, takes_input: bool) {
        surfaces.walk(root, origin, &mut |surface, content, at| {
            self.surfaces.push(Placed {
                surface: surface.clone(),
                area: Area::new(at, content.mapping.size.to_f64()),
                pixels: Rect::default(),
                takes_input,
            });
        });
    }

    fn project(&mut self) {
        for index in 0..self.surfaces.len() {
            self.surfaces[index].pixels = self.on_screen(self.surfaces[index].area);
        }
    }

    fn corner(&self, surface: &WlSurface) -> Option<Position> {
        (self.corners.iter()).find_map(|(it, corner)| (it == surface).then_some(*corner))
    }

    /// Where `surface` lies. `None` if it is not in the scene.
    pub(crate) fn area(&self, surface: &WlSurface) -> Option<Area> {
        (self.surfaces.iter()).find_map(|it| (it.surface == *surface).then_some(it.area))
    }

    pub(crate) fn shows(&self, surface: &WlSurface) -> bool {
        self.area(surface).is_some()
    }

    /// The screen's area, in the coordinates in which a popup of `parent` is positioned.
    pub(crate) fn room_around(&self, parent: &WlSurface) -> Option<Rectangle<i32, Logical>> {
        let corner = self.position((0.0, 0.0)) - self.corner(parent)?;
        Some(Area::new(corner, self.screen.size.downscale(self.scale)).to_i32_down())
    }

    pub(crate) fn on_screen(&self, area: Area) -> Rect {
        let pixel = |at: Position| {
            let (x, y) = self.place(at);
            [x, y].map(|it| it.round().clamp(-FAR, FAR) as i32)
        };
        let ([left, top], [right, bottom]) = (pixel(area.loc), pixel(area.loc + area.size));
        Rect::new(left, top, right - left, bottom - top)
    }

    /// Converts a position in the scene to a place on the screen.
    pub(crate) fn place(&self, position: Position) -> (f64, f64) {
        (position.upscale(self.scale) + self.origin).into()
    }

    /// Converts a place on the screen to a position in the scene.
    pub(crate) fn position(&self, place: (f64, f64)) -> Position {
        (Position::from(place) - self.origin).downscale(self.scale)
    }

    /// The surface that takes input at `position`, and that surface's top left corner.
    pub(crate) fn surface_at(
        &self,
        position: Position,
        surfaces: &Surfaces,
    ) -> Option<(WlSurface, Position)> {
        let takes_it = |placed: &&Placed| {
            let region = surfaces
                .get(&placed.surface)
                .and_then(|it| it.arrangement.input_region.as_ref());
            placed.takes_input
                && placed.area.contains(position)
                && region.is_none_or(|it| it.contains((position - placed.area.loc).to_i32_floor()))
        };
        let placed = self.surfaces.iter().rev().find(takes_it)?;
        Some((placed.surface.clone(), placed.area.loc))
    }
}
