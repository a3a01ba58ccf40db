//! What a surface shows, as of its last commit.

use std::rc::Rc;
use std::sync::Once;

use scanout::Rect;
use smithay::utils::{Logical, Rectangle, Size};
use smithay::wayland::compositor::{self, BufferAssignment, RectangleKind};
use smithay::wayland::compositor::{SurfaceAttributes, SurfaceData};
use smithay::wayland::viewporter::{ViewportCachedState, ensure_viewport_valid};
use wayland_server::protocol::wl_output::Transform;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::{Attached, Buffers};
use crate::damage::Damage;

const MAX_SIDE: u32 = 8192;

pub(crate) struct Content {
    pub buffer: Rc<Attached>,
    /// The part of the buffer that shows.
    pub crop: Rect,
    pub size: Size<i32, Logical>,
    /// Whether the client has declared the whole surface opaque.
    pub is_opaque: bool,
    /// The damage in the buffer's pixels since the last frame; `None` if the client has sent
    /// neither a buffer nor damage.
    pub damage: Option<Damage>,
}

/// The surfaces that have a buffer.
pub(crate) type Contents = rustc_hash::FxHashMap<WlSurface, Content>;

/// The pixels of `within` that a rectangle with fractional edges touches.
fn touched([left, top, right, bottom]: [f64; 4], within: Rect) -> Rect {
    let x = |at: f64| at.clamp(0.0, within.width.into()) as i32;
    let y = |at: f64| at.clamp(0.0, within.height.into()) as i32;
    let (left, top) = (x(left.floor()), y(top.floor()));
    Rect::new(left, top, x(right.ceil()) - left, y(bottom.ceil()) - top)
}

fn edges<Space>(area: Rectangle<f64, Space>) -> [f64; 4] {
    let (start, size) = (area.loc, area.size);
    [start.x, start.y, start.x + size.w, start.y + size.h]
}

impl Content {
    /// Applies a commit to the surface's `old` content. Returns `None` if the surface now shows
    /// nothing. The error names the limit that the commit exceeds.
    pub(crate) fn commit(
        old: Option<Self>,
        states: &SurfaceData,
        buffers: &mut Buffers,
    ) -> Result<Option<Self>, String> {
        let mut attributes = states.cached_state.get::<SurfaceAttributes>();
        let attributes = attributes.current();
        let reported = std::mem::take(&mut attributes.damage);
        let (buffer, is_new) = match attributes.buffer.take() {
            Some(BufferAssignment::NewBuffer(buffer)) => (buffers.attach(buffer), true),
            Some(BufferAssignment::Removed) => (None, false),
            None => (old.as_ref().map(|it| Rc::clone(&it.buffer)), false),
        };
        let Some(buffer) = buffer else {
            return Ok(None);
        };
        if attributes.buffer_transform != Transform::Normal {
            static SAID: Once = Once::new();
            SAID.call_once(|| log::warn!("the program turns or flips a buffer, which is ignored"));
        }

        let (whole, scale) = (buffer.size.rect(), attributes.buffer_scale);
        let natural = Size::from(((whole.width / scale).max(1), (whole.height / scale).max(1)));
        if !ensure_viewport_valid(states, natural) {
            return Ok(None);
        }
        let viewport = *states.cached_state.get::<ViewportCachedState>().current();
        let size = viewport.size().unwrap_or(natural);
        for (what, width, height) in [
            ("buffer", whole.width, whole.height),
            ("surface", size.w, size.h),
        ] {
            if width.max(height) as u32 > MAX_SIDE {
                return Err(format!(
                    "a {width}x{height} {what} has a side above {MAX_SIDE}"
                ));
            }
        }
        let cropped = |source| touched(edges(source).map(|it| it * f64::from(scale)), whole);
        let crop = viewport.src.map_or(whole, cropped);
        if crop.is_empty() || size.is_empty() {
            return Ok(None);
        }

        let mut damage = match old {
            Some(old) if old.buffer.size == buffer.size => old.damage,
            _ => Some(Damage::whole(buffer.size)),
        };
        if is_new || !reported.is_empty() {
            let x = |at: f64| f64::from(crop.x) + at * f64::from(crop.width) / f64::from(size.w);
            let y = |at: f64| f64::from(crop.y) + at * f64::from(crop.height) / f64::from(size.h);
            let damage = damage.get_or_insert_default();
            for area in reported {
                let area = match area {
                    compositor::Damage::Buffer(area) => edges(area.to_f64()),
                    compositor::Damage::Surface(area) => {
                        let [left, top, right, bottom] = edges(area.to_f64());
                        [x(left), y(top), x(right), y(bottom)]
                    }
                };
                damage.add(touched(area, whole));
            }
        }
        let is_opaque = attributes.opaque_region.as_ref().is_some_and(|region| {
            matches!(region.rects[..], [(RectangleKind::Add, area)]
                if area.contains_rect(Rectangle::from_size(size)))
        });
        Ok(Some(Self {
            buffer,
            crop,
            size,
            is_opaque,
            damage,
        }))
    }
}
