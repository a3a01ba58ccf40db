//! What a surface shows: a buffer, and how that buffer maps to the surface.

use std::rc::Rc;

use scanout::{Rect, Transform};
use smithay::utils::{Logical, Size};
use smithay::wayland::compositor::{SurfaceAttributes, SurfaceData};
use smithay::wayland::viewporter::{ViewportCachedState, ensure_viewport_valid};
use wayland_server::Resource;
use wayland_server::protocol::wl_output;
use wayland_server::protocol::wl_surface::{self, WlSurface};

use crate::buffer::Attached;
use crate::client::refuse;
use crate::damage::Damage;

const MAX_SIDE: i32 = 8192;

/// The left, top, right and bottom of a rectangle. A transform may exchange opposite edges.
type Edges = [f64; 4];

pub(crate) struct Content {
    pub buffer: Rc<Attached>,
    pub mapping: Mapping,
    /// Whether nothing shows through the surface.
    pub is_opaque: bool,
    /// The damage in the buffer's pixels that has not been painted yet; `None` if the client has
    /// sent neither a buffer nor damage.
    pub damage: Option<Damage>,
}

impl Content {
    /// Takes over the damage of the content that this one replaces.
    pub(super) fn inherit_damage(&mut self, older: &Self) {
        if let Some(older) = &older.damage {
            self.damage.get_or_insert_default().merge(older);
        }
    }
}

/// The result of a surface's buffer transform, buffer scale and viewport.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Mapping {
    buffer: scanout::Size,
    /// The part of the buffer that shows.
    pub crop: Rect,
    /// What makes the crop upright.
    pub transform: Transform,
    pub size: Size<i32, Logical>,
}

/// The transform that undoes `applied`, which the client has applied to its buffer. Wayland counts
/// its turns anticlockwise, and scanout clockwise.
fn undoing(applied: wl_output::Transform) -> Transform {
    match applied {
        wl_output::Transform::_90 => Transform::Right,
        wl_output::Transform::_180 => Transform::UpsideDown,
        wl_output::Transform::_270 => Transform::Left,
        wl_output::Transform::Flipped => Transform::Flipped,
        wl_output::Transform::Flipped90 => Transform::FlippedLeft,
        wl_output::Transform::Flipped180 => Transform::FlippedUpsideDown,
        wl_output::Transform::Flipped270 => Transform::FlippedRight,
        _ => Transform::Upright,
    }
}

/// The width and height of `area` after `transform`.
fn upright_sides(transform: Transform, area: Rect) -> (i32, i32) {
    match transform.rotation().degrees() % 180 {
        0 => (area.width, area.height),
        _ => (area.height, area.width),
    }
}

/// The pixels of `area`, a part of a buffer, that a rectangle touches. The rectangle's edges are
/// measured in `area` as it looks after `transform`.
fn touched(transform: Transform, area: Rect, [left, top, right, bottom]: Edges) -> Rect {
    let (width, height) = upright_sides(transform, area);
    let (width, height) = (f64::from(width), f64::from(height));
    let [(x1, y1), (x2, y2)] = [(left, top), (right, bottom)].map(|(x, y)| {
        let (x, y) = (x.clamp(0.0, width), y.clamp(0.0, height));
        match transform {
            Transform::Upright => (x, y),
            Transform::Right => (y, width - x),
            Transform::UpsideDown => (width - x, height - y),
            Transform::Left => (height - y, x),
            Transform::Flipped => (width - x, y),
            Transform::FlippedRight => (height - y, width - x),
            Transform::FlippedUpsideDown => (x, height - y),
            Transform::FlippedLeft => (y, x),
        }
    });
    let (x, y) = (x1.min(x2) as i32, y1.min(y2) as i32);
    let (right, bottom) = (x1.max(x2).ceil() as i32, y1.max(y2).ceil() as i32);
    Rect::new(area.x + x, area.y + y, right - x, bottom - y)
}

impl Mapping {
    /// The mapping that `surface` has just committed for a buffer of the size `buffer`. `None` if
    /// the commit breaks the protocol or a limit, which disconnects the client.
    pub(super) fn committed(
        surface: &WlSurface,
        states: &SurfaceData,
        attributes: &SurfaceAttributes,
        buffer: scanout::Size,
    ) -> Option<Self> {
        let (whole, scale) = (buffer.rect(), attributes.buffer_scale);
        let transform = undoing(attributes.buffer_transform);
        let (width, height) = upright_sides(transform, whole);
        let natural = Size::from(((width / scale).max(1), (height / scale).max(1)));
        // Asking for a state that the surface lacks would add it, and every commit would copy it.
        let mut viewport = ViewportCachedState::default();
        if states.cached_state.has::<ViewportCachedState>() {
            ensure_viewport_valid(states, natural).then_some(())?;
            viewport = *states.cached_state.get::<ViewportCachedState>().current();
        }
        // Cursor themes have images of any size, and toolkits send them regardless of the scale.
        let may_be_cursor = states
            .role
            .is_none_or(|it| it == smithay::wayland::seat::CURSOR_IMAGE_ROLE);
        if (width % scale, height % scale) != (0, 0) && viewport.src.is_none() && !may_be_cursor {
            let cause = format!("a {buffer} buffer is no multiple of its scale, {scale}");
            surface.post_error(wl_surface::Error::InvalidSize, cause);
            return None;
        }
        let size = viewport.size().unwrap_or(natural);
        for (what, width, height) in [
            ("buffer", whole.width, whole.height),
            ("surface", size.w, size.h),
        ] {
            if width.max(height) > MAX_SIDE {
                refuse(
                    surface,
                    &format!("a {width}x{height} {what} has a side above {MAX_SIDE}"),
                );
                return None;
            }
        }
        let crop = viewport.src.map_or(whole, |source| {
            let (start, end) = (source.loc, source.loc + source.size);
            let edges = [start.x, start.y, end.x, end.y].map(|it| it * f64::from(scale));
            touched(transform, whole, edges)
        });
        let mapping = Self {
            buffer,
            crop,
            transform,
            size,
        };
        (!crop.is_empty() && !size.is_empty()).then_some(mapping)
    }

    /// The width and height of the crop once it is upright.
    pub(crate) fn upright_pixels(&self) -> (i32, i32) {
        upright_sides(self.transform, self.crop)
    }

    /// The buffer's pixels that show in `area` of the surface.
    pub(crate) fn pixels_of(&self, area: Rect) -> Rect {
        let (width, height) = upright_sides(self.transform, self.crop);
        let x = |at: i32| f64::from(at) * f64::from(width) / f64::from(self.size.w);
        let y = |at: i32| f64::from(at) * f64::from(height) / f64::from(self.size.h);
        let edges = [
            x(area.x),
            y(area.y),
            x(area.x + area.width),
            y(area.y + area.height),
        ];
        touched(self.transform, self.crop, edges)
    }
}
