//! Shows a short text on one screen, above the program's own layers, for `scanout identify`.

use crate::buffer::{Buffer, WriteGuard};
use crate::display::id::SourceKey;
use crate::display::source::{LayerPlacement, Origin, Placement, Posted, Source};
use crate::display::state::Shared;
use crate::pixel::Region;
use crate::{Format, Rect, Result, Size, sys};

/// A glyph is 8 by 8 pixels, with a byte for each row from the top, and the lowest bit on the left.
const GLYPH_SIDE: usize = 8;
const BORDER: usize = 2;
const INK: u32 = 0x00ff_ffff;
const PAPER: u32 = 0x0000_40a0;

/// Draws the glyphs at a whole multiple of their size, about half as wide as `room`.
fn draw(glyphs: &[u64], room: Size) -> Result<Buffer> {
    let (width, height) = (
        glyphs.len() * GLYPH_SIDE + 2 * BORDER,
        GLYPH_SIDE + 2 * BORDER,
    );
    let scale = (room.width as usize / 2 / width).max(1);
    let size = Size::new((width * scale) as u32, (height * scale) as u32);
    let is_inked = |x: usize, y: usize| {
        let (x, y) = (
            (x / scale).wrapping_sub(BORDER),
            (y / scale).wrapping_sub(BORDER),
        );
        y < GLYPH_SIDE
            && glyphs
                .get(x / GLYPH_SIDE)
                .is_some_and(|it| it >> (y * GLYPH_SIDE + x % GLYPH_SIDE) & 1 != 0)
    };
    let mut picture = WriteGuard::ordinary(size, Format::Xrgb8888, false)?;
    let mut pixels = picture.pixels_mut();
    for y in 0..height * scale {
        for (x, pixel) in pixels.row_mut(y as u32).chunks_exact_mut(4).enumerate() {
            pixel.copy_from_slice(&if is_inked(x, y) { INK } else { PAPER }.to_le_bytes());
        }
    }
    Ok(Buffer::clone(&picture))
}

/// Shows `glyphs` in the middle of `output` for as long as `pause` takes.
pub(super) fn show(shared: &Shared, output: &str, glyphs: &[u64], pause: &dyn Fn()) -> Result<()> {
    let mut state = shared.lock()?;
    let (id, window, view) = state
        .shown_on(output)
        .map(|it| (it.id, it.window, it.view))?;
    // Mirrors show the same pixels, so each puts its name on a line of its own.
    let line = state
        .outputs_of(window)
        .filter(|it| it.view.wall.is_none())
        .position(|it| it.id == id);
    let room = view.part_of(state.window(window)?.size());
    let buffer = state.unlocked(|| draw(glyphs, room.size()))?;
    let (size, now) = (buffer.size(), state.now);
    let middle: Rect = room.centre(size);
    let placement = LayerPlacement {
        destination: Some(middle.moved(0, middle.height * line.unwrap_or(0) as i32)),
        order: i32::MAX,
        ..LayerPlacement::default()
    };
    let key = SourceKey {
        window,
        source: sys::unique(),
    };
    let mut source = Source::new(key, Placement::Layer(placement), size, Format::Xrgb8888);
    if let Some(buffer) = buffer.hold() {
        let frame = Posted {
            buffer,
            origin: Origin::Presented,
            fence: None,
        };
        source.store.post(frame, &Region::new(size), now);
    }
    state.window(window)?.sources.push(source);
    state.restack(window);
    state.advance(Some(window));
    drop(state);

    pause();
    let mut state = shared.lock()?;
    state.window(window)?.sources.retain(|it| it.key != key);
    state.restack(window);
    state.advance(Some(window));
    Ok(())
}
