//! Turns a client's cursor surface into a scanout cursor.

use scanout::{Cursor, Format, Image};
use smithay::input::pointer::CursorImageSurfaceData;
use smithay::wayland::compositor::with_states;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::Pixels;
use crate::surface::Content;

const MAX_SIDE: u32 = 256;

/// The cursor that `surface` shows. `None` if the buffer is larger than `MAX_SIDE`, or is not
/// ARGB8888 in shared memory, which is what every toolkit sends.
pub(crate) fn of(surface: &WlSurface, content: &Content) -> Option<Cursor> {
    let (buffer, whole) = (&content.buffer, content.buffer.size.rect());
    let is_small = buffer.size.width.max(buffer.size.height) <= MAX_SIDE;
    if !is_small || !matches!(buffer.pixels, Pixels::Shared(Format::Argb8888)) {
        return None;
    }
    let mut image = Image::new(buffer.size, Format::Argb8888)?;
    let pitch = image.pitch();
    buffer
        .copy(&[whole], image.bytes_mut(), pitch)
        .then_some(())?;
    let hotspot = with_states(surface, |states| {
        Some(
            states
                .data_map
                .get::<CursorImageSurfaceData>()?
                .lock()
                .ok()?
                .hotspot,
        )
    })?;
    let pixel = |at: i32, span: i32, side: i32| at.clamp(0, span - 1) * side / span;
    let x = pixel(hotspot.x, content.size.w, whole.width);
    Cursor::new(image, (x, pixel(hotspot.y, content.size.h, whole.height))).ok()
}
