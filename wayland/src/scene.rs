//! Where each surface lies. The newest window fills the room that panels leave, its dialogs are
//! centred over it, and panels, popups and subsurfaces go where they ask.
//!
//! Positions are in the main window's logical units, from its top left corner.

use rustc_hash::FxHashMap;
use scanout::Rect;
use smithay::utils::{Logical, Rectangle, Size};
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

/// A helper's surface of the layer shell, such as a clock or a keyboard.
pub(crate) struct Panel {
    pub surface: WlSurface,
    /// The top left corner, in logical units from the screen's.
    pub corner: Position,
    pub is_above_windows: bool,
}

/// The screen as the scene needs it.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    /// The pixels for each logical unit.
    pub scale: f64,
    /// The part of the screen that is for windows, in logical units.
    pub room: Rectangle<i32, Logical>,
}

pub(crate) struct Placed {
    pub surface: WlSurface,
    pub area: Area,
    /// `area` in the screen's pixels.
    pub pixels: Rect,
    takes_input: bool,
    /// How many of the scene's units one of the surface's own takes. It is 1 except for a panel
    /// beside a window that is scaled to fit.
    zoom: f64,
}

#[derive(Default)]
pub(crate) struct Scene {
    /// The mapped surfaces, from bottom to top.
    pub surfaces: Vec<Placed>,
    /// The topmost window or dialog.
    pub active: Option<WlSurface>,
    /// The top left corner of each window's and popup's geometry.
    corners: Vec<(WlSurface, Position)>,
    /// The room for windows, in the screen's pixels.
    room: Area,
    /// Screen pixels per logical unit.
    pub scale: f64,
    /// Where position 0, 0 is on the screen.
    origin: Position,
}

/// The xdg geometry of a window or popup: its surfaces without their drop shadow.
pub(crate) fn geometry(
    surface: &WlSurface,
    surfaces: &Surfaces,
    room: Size<i32, Logical>,
) -> Option<Area> {
    let own = Area::from_size(surfaces.content(surface)?.mapping.size.to_f64());
    let mut bounds = own;
    surfaces.walk(surface, Position::default(), &mut |_, content, at| {
        bounds = bounds.merge(Area::new(at, content.mapping.size.to_f64()));
    });
    match surfaces.get(surface)?.arrangement.geometry {
        Some(said) => Some(said.to_f64().intersection(bounds).unwrap_or(bounds)),
        // A window that fills its room does not shrink for a subsurface that slides off its edge.
        None if own.size == room.to_f64() => Some(own),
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
    /// Lays out the scene. `windows` and `popups` are in order, oldest first, and `panels` from bottom
    /// to top. Without a window the scene is empty, so that the last picture stays.
    pub(crate) fn new(
        stage: Stage,
        (windows, popups, panels): (&[Window], &[Popup], &[Panel]),
        surfaces: &Surfaces,
        places: Option<&Places>,
    ) -> Self {
        let whole = stage.room.to_f64();
        let mut scene = Self {
            room: Area::new(
                whole.loc.upscale(stage.scale),
                whole.size.upscale(stage.scale),
            ),
            scale: stage.scale,
            ..Self::default()
        };
        if let Some(main) = windows.last().map(|newest| root(newest, windows)) {
            scene.add_windows(stage, main, (windows, popups), surfaces, places);
        } else if places.is_none() {
            return scene;
        }
        let (above, below): (Vec<&Panel>, _) = panels.iter().partition(|it| it.is_above_windows);
        let windows = std::mem::take(&mut scene.surfaces);
        below
            .iter()
            .for_each(|panel| scene.add_panel(stage, panel, popups, surfaces));
        scene.surfaces.extend(windows);
        above
            .iter()
            .for_each(|panel| scene.add_panel(stage, panel, popups, surfaces));
        scene.project(surfaces);
        scene
    }

    /// Adds a panel and its popups. They keep the screen's scale, however the windows are scaled.
    fn add_panel(&mut self, stage: Stage, panel: &Panel, popups: &[Popup], surfaces: &Surfaces) {
        let (first, zoom) = (self.surfaces.len(), stage.scale / self.scale);
        let mut corners = vec![(&panel.surface, panel.corner)];
        self.add(&panel.surface, panel.corner, surfaces, true);
        for Popup {
            surface,
            parent,
            offset,
        } in popups
        {
            let parent = corners.iter().find(|it| it.0 == parent).map(|it| it.1);
            if let Some((parent, own)) = parent.zip(geometry(surface, surfaces, stage.room.size)) {
                corners.push((surface, parent + *offset));
                self.add(surface, parent + *offset - own.loc, surfaces, true);
            }
        }
        for index in first..self.surfaces.len() {
            let Area { loc, size } = self.surfaces[index].area;
            let corner = self.position(loc.upscale(stage.scale).into());
            (self.surfaces[index].area, self.surfaces[index].zoom) =
                (Area::new(corner, size.upscale(zoom)), zoom);
        }
    }

    /// Adds the `main` window with its dialogs and popups, and chooses the scale at which they fit.
    fn add_windows(
        &mut self,
        stage: Stage,
        main: &WlSurface,
        (windows, popups): (&[Window], &[Popup]),
        surfaces: &Surfaces,
        places: Option<&Places>,
    ) {
        let whole = stage.room.to_f64();
        let geometry = |surface: &WlSurface| geometry(surface, surfaces, stage.room.size);
        let outer = geometry(main).unwrap_or(whole).size;
        let centre = outer.to_point().downscale(2.0);
        // The largest scale at which `area` fits the room, with the main window in the middle.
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
            self.corners.push((surface.clone(), corner));
            self.add(surface, corner - own.loc, surfaces, true);
            self.active = Some(surface.clone());
        }
        for Popup {
            surface,
            parent,
            offset,
        } in popups
        {
            if let Some((parent, own)) = self.corner(parent).zip(geometry(surface)) {
                // An X11 menu knows nothing of its window being enlarged, and may need the room.
                scale = scale.min(fit(Area::new(parent + *offset, own.size)).max(1.0));
                self.corners.push((surface.clone(), parent + *offset));
                self.add(surface, parent + *offset - own.loc, surfaces, true);
            }
        }
        if places.is_none() {
            let spare = whole.size.to_point().downscale(2.0) - centre.upscale(scale);
            let origin = (whole.loc + spare).upscale(stage.scale);
            (self.scale, self.origin) = (
                scale * stage.scale,
                (origin.x.round(), origin.y.round()).into(),
            );
        }
    }

    /// Adds the icon of a drag, on top of a scene that has a window.
    pub(crate) fn add_icon(&mut self, icon: &WlSurface, origin: Position, surfaces: &Surfaces) {
        if self.active.is_some() {
            self.add(icon, origin, surfaces, false);
            self.project(surfaces);
        }
    }

    fn add(&mut self, root: &WlSurface, origin: Position, surfaces: &Surfaces, takes_input: bool) {
        surfaces.walk(root, origin, &mut |surface, content, at| {
            self.surfaces.push(Placed {
                surface: surface.clone(),
                area: Area::new(at, content.mapping.size.to_f64()),
                pixels: Rect::default(),
                takes_input,
                zoom: 1.0,
            });
        });
    }

    fn project(&mut self, surfaces: &Surfaces) {
        for index in 0..self.surfaces.len() {
            let Placed { surface, area, .. } = &self.surfaces[index];
            let mut pixels = self.on_screen(*area);
            // At a fractional scale a client may round its buffer's size the other way. Stretching the
            // buffer by that one pixel would blur all of it.
            if let Some((width, height)) = surfaces
                .content(surface)
                .map(|it| it.mapping.upright_pixels())
                && self.scale.fract() != 0.0
                && pixels
                    .width
                    .abs_diff(width)
                    .max(pixels.height.abs_diff(height))
                    <= 1
            {
                (pixels.width, pixels.height) = (width, height);
            }
            self.surfaces[index].pixels = pixels;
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

    /// The room for windows, in the coordinates in which a popup of `parent` is positioned.
    pub(crate) fn room_around(&self, parent: &WlSurface) -> Option<Rectangle<i32, Logical>> {
        let corner = self.position(self.room.loc.into()) - self.corner(parent)?;
        Some(Area::new(corner, self.room.size.downscale(self.scale)).to_i32_down())
    }

    /// Where `surface` would have its top left corner if it were not zoomed, and `position` were still
    /// on the same point of it. Smithay subtracts that corner to get a position on the surface.
    pub(crate) fn corner_for(&self, surface: &WlSurface, position: Position) -> Option<Position> {
        let placed = self.surfaces.iter().find(|it| it.surface == *surface)?;
        Some(match placed.zoom {
            1.0 => placed.area.loc,
            zoom => position - (position - placed.area.loc).downscale(zoom),
        })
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
                && region.is_none_or(|it| {
                    it.contains(
                        (position - placed.area.loc)
                            .downscale(placed.zoom)
                            .to_i32_floor(),
                    )
                })
        };
        let placed = self.surfaces.iter().rev().find(takes_it)?;
        Some((
            placed.surface.clone(),
            self.corner_for(&placed.surface, position)?,
        ))
    }
}
