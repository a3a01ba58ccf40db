//! The CPU compositor's inner part: paints a stack of pictures, and writes each pixel of the
//! destination once.

use super::bands::{in_bands, threads_for};
use super::{Format, MemoryKind, Pixels, PixelsMut, Projection, Rect, Size};
use super::{blend_over, blit, fill_black};
use crate::sys::workers::Workers;

/// Translucent areas are blended in tiles of this size, which stay in the CPU's cache, and are then
/// copied to the destination.
const TILE: Size = Size::new(512, 32);
const TILE_PITCH: usize = TILE.width as usize * 4;
const TILE_BYTES: usize = TILE_PITCH * TILE.height as usize;

/// One input of [`compose`]: a layer's cropped pixels, where they lie in the destination, and how
/// they are blended.
#[derive(Clone, Copy, Debug)]
pub struct Sheet<'a> {
    pixels: Pixels<'a>,
    projection: Projection,
    area: Rect,
    /// `None` if the sheet is opaque, and hides the sheets below.
    opacity: Option<u8>,
}

impl<'a> Sheet<'a> {
    /// An opaque sheet that shows the part `crop` of `pixels`. `projection` maps the crop to the
    /// destination, and `clip` is in the destination's pixels. The pixels' alpha is ignored unless
    /// [`Sheet::blended`] is called.
    #[inline]
    pub fn new(pixels: Pixels<'a>, crop: Rect, projection: Projection, clip: Rect) -> Self {
        Self {
            pixels: pixels.part(crop),
            projection,
            area: projection.picture().intersect(clip),
            opacity: None,
        }
    }

    /// Makes the sheet translucent: it is blended by its pixels' premultiplied alpha and by
    /// `opacity`.
    #[must_use]
    pub fn blended(self, opacity: u8) -> Self {
        let opacity = Some(opacity);
        Self { opacity, ..self }
    }
}

/// Working memory for [`compose`]: two tiles for each thread, allocated at the first blend.
#[derive(Debug, Default)]
pub struct Scratch(Vec<u8>);

/// Paints `sheets`, bottom first, over black, and writes every pixel of `area`. It never reads
/// `dst`, which may be write-combined.
pub fn compose<'a>(
    sheets: impl DoubleEndedIterator<Item = Sheet<'a>> + Clone + Sync,
    dst: &mut PixelsMut,
    area: Rect,
    memory: MemoryKind,
    scratch: &mut Scratch,
    workers: &mut Workers,
) {
    let area = area.intersect(dst.size().rect());
    let needed = threads_for(area.size(), workers) * 2 * TILE_BYTES;
    if scratch.0.len() < needed && sheets.clone().any(|sheet| sheet.opacity.is_some()) {
        scratch.0.resize(needed, 0);
    }
    let tiles =
        (scratch.0.chunks_mut(2 * TILE_BYTES)).chain(std::iter::repeat_with(Default::default));
    in_bands(&mut dst.part(area), workers, tiles, |tiles, top, band| {
        let at = band.size().rect().moved(area.x, area.y + top);
        fill_band(sheets.clone(), band, at, memory, tiles);
    });
}

/// Paints `sheets`, bottom first, over nothing, so that `area` of `dst` gets their premultiplied
/// colour and alpha. An opaque sheet's format must have no alpha.
pub fn compose_translucent<'a>(
    sheets: impl Iterator<Item = Sheet<'a>> + Clone,
    dst: &mut PixelsMut,
    area: Rect,
    memory: MemoryKind,
    scratch: &mut Scratch,
) {
    scratch.0.resize(scratch.0.len().max(2 * TILE_BYTES), 0);
    let (blended, spare) = scratch.0.split_at_mut(TILE_BYTES);
    for y in (0..area.height).step_by(TILE.height as usize) {
        for x in (0..area.width).step_by(TILE.width as usize) {
            let at = TILE.rect().moved(area.x + x, area.y + y).intersect(area);
            blended.fill(0);
            // The blend kernels treat the padding of XRGB8888 as a fourth channel, which is alpha here.
            let mut below = tile(blended, at, Format::Xrgb8888);
            for sheet in sheets.clone().filter(|sheet| sheet.area.overlaps(at)) {
                let part = sheet.area.intersect(at);
                lay_over(
                    sheet,
                    &mut below.part(part.moved(-at.x, -at.y)),
                    part,
                    spare,
                );
            }
            let blended = tile(blended, at, Format::Argb8888);
            blit(
                blended.as_pixels(),
                &mut dst.part(at),
                at.size().rect(),
                memory,
            );
        }
    }
}

/// Paints one band. `dst` holds the band's pixels, and `at` is the band's place in the destination.
fn fill_band<'a>(
    sheets: impl DoubleEndedIterator<Item = Sheet<'a>> + Clone,
    dst: &mut PixelsMut,
    at: Rect,
    memory: MemoryKind,
    tiles: &mut [u8],
) {
    split(sheets, at, &mut |top, below, part| {
        let dst = &mut dst.part(part.moved(-at.x, -at.y));
        let Some(top) = top else {
            return fill_black(dst, part.size().rect());
        };
        if top.opacity.is_none() {
            return top.projection.draw_part(top.pixels, part, dst, memory);
        }
        let (blended, spare) = tiles.split_at_mut(TILE_BYTES);
        for y in (0..part.height).step_by(TILE.height as usize) {
            for x in (0..part.width).step_by(TILE.width as usize) {
                let at = TILE.rect().moved(part.x + x, part.y + y).intersect(part);
                let mut blended = tile(blended, at, Format::Xrgb8888);
                fill_tile(below.clone(), &mut blended, at, at, spare);
                lay_over(top, &mut blended, at, spare);
                let dst = &mut dst.part(TILE.rect().moved(x, y));
                blit(blended.as_pixels(), dst, at.size().rect(), memory);
            }
        }
    });
}

/// Cuts `area` into parts that each have a single topmost sheet, or no sheet. For each part it
/// calls `each(topmost, sheets_below, part)`.
fn split<'a, I: DoubleEndedIterator<Item = Sheet<'a>> + Clone>(
    mut sheets: I,
    area: Rect,
    each: &mut dyn FnMut(Option<Sheet<'a>>, I, Rect),
) {
    if area.is_empty() {
        return;
    }
    let Some(top) = sheets.rfind(|sheet| sheet.area.overlaps(area)) else {
        return each(None, sheets, area);
    };
    let inside = top.area.intersect(area);
    if inside != area {
        for rest in area.around(inside) {
            split(sheets.clone(), rest, each);
        }
    }
    each(Some(top), sheets, inside);
}

/// Paints `area` into the tile `dst`. `at` is the tile's place, and both rectangles are in the
/// destination's pixels. `spare` is a second tile's memory.
fn fill_tile<'a>(
    sheets: impl DoubleEndedIterator<Item = Sheet<'a>> + Clone,
    dst: &mut PixelsMut,
    at: Rect,
    area: Rect,
    spare: &mut [u8],
) {
    split(sheets, area, &mut |top, below, part| {
        let within = part.moved(-at.x, -at.y);
        match top {
            None => fill_black(dst, within),
            Some(top) if top.opacity.is_none() => {
                let dst = &mut dst.part(within);
                top.projection
                    .draw_part(top.pixels, part, dst, MemoryKind::Cached);
            }
            Some(top) => {
                fill_tile(below, dst, at, part, spare);
                lay_over(top, &mut dst.part(within), part, spare);
            }
        }
    });
}

/// Blends the part of `sheet` at `area` over `dst`, which has the size of `area`. A sheet that is
/// transformed or scaled is drawn into `spare` first.
fn lay_over(sheet: Sheet<'_>, dst: &mut PixelsMut, area: Rect, spare: &mut [u8]) {
    let opacity = sheet.opacity.unwrap_or(u8::MAX);
    if let Some(pixels) = sheet.projection.unchanged(sheet.pixels, area) {
        return blend_over(pixels, dst, opacity);
    }
    let mut placed = tile(spare, area, Format::Argb8888);
    sheet
        .projection
        .draw_part(sheet.pixels, area, &mut placed, MemoryKind::Cached);
    blend_over(placed.as_pixels(), dst, opacity);
}

fn tile(bytes: &mut [u8], at: Rect, format: Format) -> PixelsMut<'_> {
    PixelsMut::new(bytes, at.size(), TILE_PITCH, format).expect("a tile fits its bytes")
}

#[cfg(test)]
mod tests;
