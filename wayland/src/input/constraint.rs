//! Pointer constraints: a client locks the pointer in place, or confines it to a region.

use scanout::Rect;
use smithay::wayland::compositor::{RectangleKind, RegionAttributes};
use smithay::wayland::pointer_constraints::{PointerConstraint, with_pointer_constraint};
use wayland_server::protocol::wl_surface::WlSurface;

use crate::scene::Area;
use crate::state::{Constraint, State};

/// What a client has asked for.
struct Request {
    is_lock: bool,
    is_active: bool,
    region: Option<RegionAttributes>,
}

fn pixel((x, y): (f64, f64)) -> Rect {
    Rect::new(x as i32, y as i32, 1, 1)
}

impl State {
    fn request(&self, surface: &WlSurface) -> Option<Request> {
        with_pointer_constraint(surface, &self.wl_pointer(), |constraint| {
            constraint.map(|it| Request {
                is_lock: matches!(*it, PointerConstraint::Locked(_)),
                is_active: it.is_active(),
                region: it.region().cloned(),
            })
        })
    }

    /// Whether `place` is on `surface`, and within the region of its `request`.
    fn is_in_region(&self, surface: &WlSurface, request: &Request, place: (f64, f64)) -> bool {
        let position = self.screen.scene.position(place);
        let under = self.screen.scene.surface_at(position, &self.surfaces);
        under.is_some_and(|(under, origin)| {
            let region = request.region.as_ref();
            under == *surface
                && region.is_none_or(|it| it.contains((position - origin).to_i32_floor()))
        })
    }

    /// Whether the pointer may move to `place`. scanout keeps it within a rectangle. If it has gone
    /// into a gap of a region that is no rectangle, this takes it back.
    pub(super) fn constraint_allows(&mut self, place: (f64, f64)) -> bool {
        let Some(Constraint {
            surface,
            is_lock: false,
            ..
        }) = &self.pointer.constraint
        else {
            return self.pointer.constraint.is_none();
        };
        let is_allowed = self
            .request(surface)
            .is_none_or(|it| self.is_in_region(surface, &it, place));
        if let Some(last) = self.pointer.place.filter(|_| !is_allowed) {
            self.warp(last);
        }
        is_allowed
    }

    fn warp(&mut self, place: (f64, f64)) {
        let window = &mut self.screen.painter.window;
        window.confine_pointer(Some(pixel(place)));
        window.confine_pointer(self.pointer.constraint.as_ref().map(|it| it.area));
        self.pointer.place = Some(place);
    }

    /// The constraint that should be in force. It belongs to a surface of the active window, and
    /// begins when the pointer is within its region.
    fn wanted_constraint(&self) -> Option<Constraint> {
        let (scene, place) = (&self.screen.scene, self.pointer.place?);
        let surface = self.wl_pointer().current_focus()?;
        let (request, whole) = (self.request(&surface)?, scene.area(&surface)?);
        let is_in_front = self.surfaces.is_within(&surface, scene.active.as_ref()?);
        let holds =
            request.is_lock && request.is_active || self.is_in_region(&surface, &request, place);
        let added = request
            .region
            .iter()
            .flat_map(|it| &it.rects)
            .filter(|(kind, _)| matches!(kind, RectangleKind::Add));
        let bounds = added
            .map(|(_, it)| Area::new(whole.loc + it.loc.to_f64(), it.size.to_f64()))
            .reduce(Area::merge);
        let area = match request.is_lock {
            true => pixel(place),
            false => scene.on_screen(
                bounds
                    .and_then(|it| it.intersection(whole))
                    .unwrap_or(whole),
            ),
        };
        (is_in_front && holds).then_some(Constraint {
            surface,
            is_lock: request.is_lock,
            area,
        })
    }

    /// Begins and ends constraints, as the pointer's focus and the clients' requests demand.
    pub(crate) fn update_constraint(&mut self) {
        let (pointer, wanted) = (self.wl_pointer(), self.wanted_constraint());
        let old = std::mem::replace(&mut self.pointer.constraint, wanted);
        let new = self.pointer.constraint.as_ref();
        if let Some(new) = new {
            with_pointer_constraint(&new.surface, &pointer, |it| {
                it.filter(|it| !it.is_active()).map(|it| it.activate())
            });
        }
        if old.as_ref().map(|it| it.area) != new.map(|it| it.area) {
            self.screen
                .painter
                .window
                .confine_pointer(new.map(|it| it.area));
        }
        let Some(ended) = old.filter(|old| new.is_none_or(|new| new.surface != old.surface)) else {
            return;
        };
        with_pointer_constraint(&ended.surface, &pointer, |it| {
            it.filter(|it| it.is_active()).map(|it| it.deactivate())
        });
        let scene = &self.screen.scene;
        if let Some((hint, area)) = self.pointer.hint.take().zip(scene.area(&ended.surface))
            && ended.is_lock
            && area.contains(area.loc + hint)
        {
            self.warp(scene.place(area.loc + hint));
        }
    }
}
