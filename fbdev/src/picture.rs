//! Brings the framebuffer's pixels to the window.

use scanout::{Error, Format, Layer, Rect, Result, Size, Surface, Window};

use crate::geometry::Geometry;

/// The colour of each value of an 8-bit pixel, as `0x00RRGGBB`.
pub(crate) type Palette = [u32; 256];

/// Changed rows are reported in bands of this height.
const BAND: u32 = 32;

pub(crate) struct Picture {
    /// This closes before the layer, so that the last picture, which a keeper may hold, has the layer in it.
    window: Window,
    /// Shows a framebuffer whose size is not the window's, scaled to fit.
    fitted: Option<Layer>,
    /// The visible rows as they were last shown, with no padding.
    shown: Vec<u8>,
    /// `shown` says nothing of what the screen shows.
    is_stale: bool,
}

fn convert(from: &[u8], to: &mut [u8], depth: u32, palette: &Palette) {
    let pixels = to.as_chunks_mut::<4>().0.iter_mut();
    match depth {
        8 => pixels
            .zip(from)
            .for_each(|(to, &index)| *to = palette[usize::from(index)].to_le_bytes()),
        16 => pixels.zip(from.as_chunks().0).for_each(|(to, &from)| {
            let pixel = u32::from(u16::from_le_bytes(from));
            let high = (pixel & 0xf800) << 8 | (pixel & 0x07e0) << 5 | (pixel & 0x001f) << 3;
            // The low bits repeat the high ones, so that white stays white.
            *to = (high | high >> 5 & 0x07_0007 | high >> 6 & 0x0300).to_le_bytes();
        }),
        24 => pixels
            .zip(from.as_chunks().0)
            .for_each(|(to, &[blue, green, red])| *to = [blue, green, red, 0]),
        _ => to.copy_from_slice(from),
    }
}

/// The range of bytes, in steps of 64, outside which two rows are equal.
fn difference(old: &[u8], new: &[u8]) -> Option<(usize, usize)> {
    if old == new {
        return None;
    }
    let mut differs = old
        .chunks(64)
        .zip(new.chunks(64))
        .map(|(old, new)| old != new);
    Some((
        differs.clone().position(|it| it)? * 64,
        (differs.rposition(|it| it)? * 64 + 64).min(new.len()),
    ))
}

fn fit(size: Size, room: Size) -> Rect {
    let scale = (f64::from(room.width) / f64::from(size.width))
        .min(f64::from(room.height) / f64::from(size.height));
    let [width, height] =
        [size.width, size.height].map(|it| ((f64::from(it) * scale).round() as i32).max(1));
    Rect::new(
        (room.width as i32 - width) / 2,
        (room.height as i32 - height) / 2,
        width,
        height,
    )
}

/// Draws a frame in which `areas` have changed. `row` gives each row of the picture.
fn paint<'a, K>(
    surface: &mut Surface<K>,
    areas: &[Rect],
    row: &dyn Fn(u32) -> &'a [u8],
    depth: u32,
    palette: &Palette,
) -> Result<()> {
    loop {
        areas.iter().for_each(|&it| surface.will_repaint(it));
        let mut frame = surface.lock()?;
        let whole = [frame.size().rect()];
        let (areas, bytes) = (
            if frame.age() == 0 { &whole } else { areas },
            depth as usize / 8,
        );
        for &area in areas {
            let (left, width) = (area.x as usize, area.width as usize);
            for y in area.y as u32..(area.y + area.height) as u32 {
                convert(
                    &row(y)[left * bytes..][..width * bytes],
                    &mut frame.row::<u8>(y)[left * 4..][..width * 4],
                    depth,
                    palette,
                );
            }
            frame.add_damage(area);
        }
        match frame.unlock() {
            Err(Error::ModeChanged { .. }) => {}
            unlocked => return unlocked.and_then(|()| surface.swap()),
        }
    }
}

impl Picture {
    /// The size of `window` must be fixed.
    pub(crate) fn new(window: Window) -> Self {
        Self {
            fitted: None,
            window,
            shown: Vec::new(),
            is_stale: true,
        }
    }

    pub(crate) fn window(&self) -> &Window {
        &self.window
    }

    /// Makes the next [`show_changes`](Self::show_changes) draw everything.
    pub(crate) fn invalidate(&mut self) {
        self.is_stale = true;
    }

    /// Waits until the last frame is on the screen.
    pub(crate) fn finish(&mut self) -> Result<()> {
        self.fitted
            .as_mut()
            .map_or_else(|| self.window.finish(), Layer::finish)
    }

    /// Only a surface that is updated in parts needs its pixels preserved, which on some cards costs a copy.
    fn draw<'a>(
        &mut self,
        geometry: &Geometry,
        areas: Option<&[Rect]>,
        row: &dyn Fn(u32) -> &'a [u8],
        palette: &Palette,
    ) -> Result<()> {
        let (size, whole) = (geometry.size, [geometry.size.rect()]);
        let (is_preserved, areas) = (areas.is_some(), areas.unwrap_or(&whole));
        self.fitted.take_if(|it| it.size() != size);
        if size == self.window.size() {
            self.window.set_preserved(is_preserved);
            return paint(&mut self.window, areas, row, geometry.depth, palette);
        }
        let layer = match &mut self.fitted {
            Some(layer) => layer,
            none => {
                self.window.draw(|frame| frame.bytes_mut().fill(0))?;
                let mut layer = self.window.layer(size).format(Format::Xrgb8888).build()?;
                layer.set_destination(fit(size, self.window.size()))?;
                none.insert(layer)
            }
        };
        layer.set_preserved(is_preserved);
        paint(layer, areas, row, geometry.depth, palette)
    }

    /// Shows the whole visible page, straight from the framebuffer's memory.
    pub(crate) fn show_page(
        &mut self,
        memory: &[u8],
        geometry: &Geometry,
        palette: &Palette,
    ) -> Result<()> {
        self.is_stale = true;
        self.draw(geometry, None, &|y| geometry.row(memory, y), palette)
    }

    /// Compares the visible page with what is shown, and shows what differs. Returns whether anything did.
    pub(crate) fn show_changes(
        &mut self,
        memory: &[u8],
        geometry: &Geometry,
        palette: &Palette,
    ) -> Result<bool> {
        let (bytes, height) = (geometry.pixel_bytes(), geometry.size.height);
        let length = geometry.size.width as usize * bytes;
        let (mut shown, mut areas) = (std::mem::take(&mut self.shown), Vec::new());
        shown.resize(length * height as usize, 0);
        for top in (0..height).step_by(BAND as usize) {
            let mut band = Rect::default();
            for y in top..height.min(top + BAND) {
                let (old, new) = (
                    &mut shown[y as usize * length..][..length],
                    geometry.row(memory, y),
                );
                if let Some((start, end)) = if self.is_stale {
                    Some((0, length))
                } else {
                    difference(old, new)
                } {
                    old[start..end].copy_from_slice(&new[start..end]);
                    let (left, right) = (start / bytes, end.div_ceil(bytes));
                    band = band.union(Rect::new(left as i32, y as i32, (right - left) as i32, 1));
                }
            }
            areas.extend((!band.is_empty()).then_some(band));
        }
        let drawn = match areas.is_empty() {
            true => Ok(()),
            false => self.draw(
                geometry,
                Some(&areas),
                &|y| &shown[y as usize * length..][..length],
                palette,
            ),
        };
        (self.shown, self.is_stale) = (shown, drawn.is_err());
        drawn.map(|()| !areas.is_empty())
    }
}
