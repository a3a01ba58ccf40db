//! The cursor's image: a client's surface, or a shape from the system's cursor theme.

use std::env;

use scanout::{Cursor, Format, Image, Rect, Size};
use smithay::input::pointer::{CursorIcon, CursorImageStatus, CursorImageSurfaceData};
use smithay::utils::{Logical, Point};
use smithay::wayland::compositor::with_states;
use wayland_server::protocol::wl_surface::WlSurface;
use xcursor::CursorTheme;

use crate::buffer::Pixels;
use crate::state::State;
use crate::surface::Content;

/// The longest side of a cursor's buffer.
const MAX_SIDE: u32 = 512;
/// The size of a theme's cursors, unless `XCURSOR_SIZE` gives another.
const USUAL_SIZE: u32 = 24;

/// Moves the hotspot of a cursor's surface by `-offset`, and returns the hotspot.
fn shift_hotspot(surface: &WlSurface, offset: Point<i32, Logical>) -> Option<Point<i32, Logical>> {
    with_states(surface, |states| {
        let mut data = states
            .data_map
            .get::<CursorImageSurfaceData>()?
            .lock()
            .ok()?;
        data.hotspot -= offset;
        Some(data.hotspot)
    })
}

/// The cursor that a surface shows. `None` if it is too large, or is a dma-buf.
fn of_surface(content: &Content, hotspot: Point<i32, Logical>, scale: f64) -> Option<Cursor> {
    let Content {
        buffer, mapping, ..
    } = content;
    let format = match buffer.pixels {
        Pixels::Shared(format) => format,
        Pixels::Solid(_) => Format::Argb8888,
        Pixels::DmaBuf(_) => return None,
    };
    let mut mapping = *mapping;
    mapping.size = mapping.size.to_f64().upscale(scale).to_i32_ceil();
    let hotspot: Point<i32, Logical> = hotspot.to_f64().upscale(scale).to_i32_floor();
    let size = Size::new(mapping.size.w as u32, mapping.size.h as u32);
    ([size, buffer.size]
        .iter()
        .all(|it| it.width.max(it.height) <= MAX_SIDE))
    .then_some(())?;
    let mut source = Image::new(buffer.size, format)?;
    let pitch = source.pitch();
    buffer
        .copy(&[buffer.size.rect()], source.bytes_mut(), pitch)
        .then_some(())?;

    let whole = size.rect();
    let pixels =
        (0..whole.height).flat_map(|y| (0..whole.width).map(move |x| Rect::new(x, y, 1, 1)));
    let bytes = pixels
        .map(|it| mapping.pixels_of(it))
        .flat_map(|Rect { x, y, .. }| {
            let [red, green, blue] = source.rgb(x as u32, y as u32);
            let alpha = source.bytes()[y as usize * pitch + x as usize * 4 + 3];
            [
                blue,
                green,
                red,
                if format.has_alpha() { alpha } else { 0xff },
            ]
        });
    let image = Image::from_bytes(bytes.collect(), size, Format::Argb8888)?;
    let hotspot = (
        hotspot.x.clamp(0, whole.width - 1),
        hotspot.y.clamp(0, whole.height - 1),
    );
    Cursor::new(image, hotspot).ok()
}

/// The theme's cursor of this shape. `None` if the system has no theme, or the theme lacks the shape.
fn of_theme(shape: CursorIcon, scale: f64) -> Option<Cursor> {
    let theme = CursorTheme::load(&env::var("XCURSOR_THEME").unwrap_or_else(|_| "default".into()));
    let mut names = [shape.name()]
        .into_iter()
        .chain(shape.alt_names().iter().copied());
    let file = std::fs::read(names.find_map(|name| theme.load_icon(name))?).ok()?;
    let size = env::var("XCURSOR_SIZE")
        .ok()
        .and_then(|it| it.parse().ok())
        .unwrap_or(USUAL_SIZE);
    let images = xcursor::parser::parse_xcursor(&file)?;
    let nearest = images
        .into_iter()
        .min_by_key(|it| it.size.abs_diff((f64::from(size) * scale) as u32))?;
    // In spite of its name, this field has the file's bytes, which are little-endian ARGB.
    let image = Image::from_bytes(
        nearest.pixels_rgba,
        Size::new(nearest.width, nearest.height),
        Format::Argb8888,
    )?;
    Cursor::new(image, (nearest.xhot as i32, nearest.yhot as i32)).ok()
}

/// The cursor until a client sets one. Looking for a theme would delay the start, so only a theme that
/// the user has named is used.
pub(crate) fn first_cursor() -> Cursor {
    let themed = env::var_os("XCURSOR_THEME").and_then(|_| of_theme(CursorIcon::Default, 1.0));
    themed.unwrap_or_else(Cursor::arrow)
}

impl State {
    pub(crate) fn set_cursor(&mut self, status: CursorImageStatus) {
        if matches!(status, CursorImageStatus::Named(_)) && status == self.pointer.cursor {
            return;
        }
        let scale = self.screen.scale;
        let cursor = match &status {
            CursorImageStatus::Hidden => None,
            CursorImageStatus::Named(shape) => {
                Some(of_theme(*shape, scale).unwrap_or_else(Cursor::arrow))
            }
            CursorImageStatus::Surface(surface) => self.surfaces.content(surface).map(|content| {
                let hotspot = shift_hotspot(surface, Point::default()).unwrap_or_default();
                of_surface(content, hotspot, scale).unwrap_or_else(Cursor::arrow)
            }),
        };
        self.pointer.cursor = status;
        (self.screen.painter.window).set_cursor(cursor.map(Cursor::for_mouse).as_ref());
    }

    /// Follows an update of `surface`, if that is the cursor or the icon of a drag. These are the
    /// two roles for which wl_surface.offset has a meaning here.
    pub(crate) fn move_pointer_images(&mut self, surface: &WlSurface, offset: Point<i32, Logical>) {
        if matches!(&self.pointer.cursor, CursorImageStatus::Surface(it) if it == surface) {
            shift_hotspot(surface, offset);
            self.set_cursor(self.pointer.cursor.clone());
        } else if let Some((_, distance)) = self
            .pointer
            .drag_icon
            .as_mut()
            .filter(|(it, _)| it == surface)
        {
            *distance += offset;
            self.is_rearranged = true;
        }
    }
}
