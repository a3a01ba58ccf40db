//! Puts a scene on the screen. Shared memory that fills it is copied straight into the window, and
//! every other surface is a layer.
//!
//! Nothing is preserved: a client's buffer has the whole picture, so what is stale comes from there.

use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use scanout::{Buffer, BufferId, Display, Error, Format, Frame, Layer, LayerId};
use scanout::{Rect, Result, Size, Window};
use smallvec::SmallVec;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::{Attached, Pixels, without_alpha};
use crate::damage::{Damage, History};
use crate::pacer::now;
use crate::scene::Scene;
use crate::surface::{Content, Contents};

/// One fewer than there can be, so that the display's queue holds the flips of all.
const MAX_LAYERS: usize = Layer::MAX - 1;
/// Eight 4K screens. Each pixel costs us up to 16 bytes.
const MAX_PIXELS: u64 = 8 * 3840 * 2160;
/// How soon a frame that found no memory is tried again.
const MEMORY_BACKOFF: Duration = Duration::from_millis(250);

#[derive(PartialEq)]
enum Background {
    /// The window has had no frame, so it is black and takes no memory.
    Untouched,
    Black,
    Surface(WlSurface),
    Stale,
}

struct Sheet {
    surface: WlSurface,
    layer: Layer,
    history: History,
    /// Of its last frame: the size, and whether it was presented and opaque.
    last: Option<(Size, bool, bool)>,
}

pub(crate) struct Painter {
    // Dropped first, while the layers are there to be captured with it.
    pub window: Window,
    background: Background,
    history: History,
    sheets: Vec<Sheet>,
    /// The client's buffers that the screen is using.
    presented: HashMap<BufferId, Rc<Attached>>,
    last_complaint: String,
    /// When to paint again because the last frame failed. A still client will not ask for that.
    pub retry_at: Option<Duration>,
}

/// The frames that were swapped, by their layers.
pub(crate) type Swapped = Vec<Option<LayerId>>;

/// Brings a frame up to date with `buffer`, and says what has changed.
fn paint(
    mut frame: Frame<'_>,
    history: &mut History,
    buffer: &Attached,
    damage: Damage,
) -> Result<()> {
    damage.rects().iter().for_each(|&it| frame.add_damage(it));
    if damage.rects().is_empty() {
        frame.add_damage(Rect::default());
    }
    let stale = history.advance(damage, frame.age(), buffer.size);
    let Size { width, height } = frame.size();
    match buffer.copy_to_frame(stale.rects(), &mut frame) {
        true => frame.unlock(),
        false => Err(Error::Invalid(format!(
            "a buffer for a {width}x{height} frame is gone"
        ))),
    }
}

impl Painter {
    pub(crate) fn new(display: &Display) -> Result<Self> {
        Ok(Self {
            window: display.window().preserved(false).build()?,
            background: Background::Untouched,
            history: History::default(),
            sheets: Vec::new(),
            presented: HashMap::new(),
            last_complaint: String::new(),
            retry_at: None,
        })
    }

    pub(crate) fn release(&mut self, buffer: BufferId) {
        self.presented.remove(&buffer);
    }

    /// Has the next frame painted whole.
    pub(crate) fn invalidate(&mut self) {
        if self.background != Background::Untouched {
            self.background = Background::Stale;
        }
        self.sheets.iter_mut().for_each(|sheet| sheet.last = None);
    }

    pub(crate) fn show(&mut self, scene: &Scene, contents: &mut Contents) -> Swapped {
        let screen = self.window.size().rect();
        let placed =
            (scene.surfaces.iter()).map(|(surface, area)| (surface, scene.on_screen(*area)));
        let mut placed: SmallVec<[_; 2]> = placed
            .filter(|(_, to)| !to.intersect(screen).is_empty())
            .collect();
        let fills = |(surface, to): &(&WlSurface, Rect)| {
            let Content { buffer, crop, .. } = &contents[*surface];
            matches!(
                buffer.pixels,
                Pixels::Shared(Format::Xrgb8888 | Format::Argb8888)
            ) && [*to, *crop, buffer.size.rect()] == [screen; 3]
        };
        let bottom = placed
            .first()
            .is_some_and(fills)
            .then(|| placed.remove(0).0);

        let (count, mut pixels) = (placed.len(), 0);
        placed.truncate(MAX_LAYERS);
        placed.retain(|(surface, _)| {
            let Size { width, height } = contents[*surface].buffer.size;
            pixels += u64::from(width) * u64::from(height);
            pixels <= MAX_PIXELS
        });
        if placed.len() < count {
            self.complain("the program has more or larger surfaces than can be shown".into());
        }

        let has_layers = !placed.is_empty() || !self.sheets.is_empty();
        let batch = has_layers.then(|| self.window.batch());
        let mut swapped = Swapped::new();
        let mut note = |painter: &mut Self, outcome: Result<Option<Option<LayerId>>>| match outcome
        {
            Ok(frame) => swapped.extend(frame),
            Err(error) => painter.fail(error),
        };
        let is_placed = |sheet: &Sheet| placed.iter().any(|(it, _)| **it == sheet.surface);
        if self.sheets.len() + placed.len() > MAX_LAYERS {
            self.sheets.retain(is_placed);
        }
        for (order, &(surface, to)) in placed.iter().enumerate() {
            if let Some(content) = contents.get_mut(surface) {
                // Over black, premultiplied pixels look the same without their alpha.
                let is_opaque = content.is_opaque || order == 0 && bottom.is_none();
                let outcome = self.show_layer(surface, content, to, (order as i32, is_opaque));
                note(self, outcome.map(|layer| layer.map(Some)));
            }
        }
        // The old picture is cleared away last, and only if there was memory for the new one.
        if bottom.is_some() || self.retry_at.is_none() {
            let bottom = bottom.and_then(|it| Some((it, contents.get_mut(it)?)));
            let outcome = self.show_background(bottom);
            note(self, outcome.map(|is_new| is_new.then_some(None)));
        }
        if self.retry_at.is_none() || bottom.is_some() && swapped.contains(&None) {
            self.sheets.retain(is_placed);
        }
        if let Some(Err(error)) = batch.map(|batch| batch?.commit()) {
            self.fail(error);
        }
        swapped
    }

    /// Returns whether a frame was swapped.
    fn show_background(&mut self, bottom: Option<(&WlSurface, &mut Content)>) -> Result<bool> {
        let Some((surface, content)) = bottom else {
            if matches!(self.background, Background::Untouched | Background::Black) {
                return Ok(false);
            }
            self.window.draw(|frame| {
                frame.add_damage(frame.size().rect());
                frame.bytes_mut().fill(0);
            })?;
            (self.background, self.history) = (Background::Black, History::default());
            return Ok(true);
        };
        let damage = match (&self.background, content.damage.take()) {
            (Background::Surface(shown), None) if shown == surface => return Ok(false),
            (Background::Surface(shown), Some(damage)) if shown == surface => damage,
            _ => {
                self.background = Background::Surface(surface.clone());
                Damage::whole(content.buffer.size)
            }
        };
        let frame = self.window.lock()?;
        if frame.size() != content.buffer.size {
            // The window has been resized since the scene was laid out.
            (self.background, self.retry_at) = (Background::Stale, Some(now()));
            return Ok(false);
        }
        paint(frame, &mut self.history, &content.buffer, damage)?;
        self.window.swap().map(|()| true)
    }

    /// Returns the layer if a frame was swapped.
    fn show_layer(
        &mut self,
        surface: &WlSurface,
        content: &mut Content,
        destination: Rect,
        (order, is_opaque): (i32, bool),
    ) -> Result<Option<LayerId>> {
        let (buffer, size) = (&content.buffer, content.buffer.size);
        let (format, dma_buf): (Format, Option<&Buffer>) = match &buffer.pixels {
            Pixels::Shared(format) if is_opaque => (without_alpha(*format), None),
            Pixels::Shared(format) => (*format, None),
            Pixels::DmaBuf(import) => (Format::Argb8888, Some(import.buffer(is_opaque))),
        };
        (self.sheets).retain(|it| it.surface != *surface || it.layer.format() == format);
        let index = self.sheets.iter().position(|it| it.surface == *surface);
        let index = index.unwrap_or(self.sheets.len());
        if index == self.sheets.len() {
            self.sheets.push(Sheet {
                surface: surface.clone(),
                layer: (self.window.layer(size).format(format).preserved(false)).build()?,
                history: History::default(),
                last: None,
            });
        }
        let Sheet {
            layer,
            history,
            last,
            ..
        } = &mut self.sheets[index];

        let (mut damage, kind) = (content.damage.take(), (size, dma_buf.is_some(), is_opaque));
        if last.replace(kind) != Some(kind) {
            layer.set_crop(None)?;
            layer.resize(size)?;
            damage = Some(Damage::whole(size));
        }
        let swapped = damage.is_some().then(|| layer.id());
        match (damage, dma_buf) {
            (Some(damage), Some(dma_buf)) => {
                layer.present_with(dma_buf, Some(damage.rects()), None)?;
                self.presented.insert(dma_buf.id(), Rc::clone(buffer));
            }
            (Some(damage), None) => {
                paint(layer.lock()?, history, buffer, damage)?;
                layer.swap()?;
            }
            (None, _) => {}
        }
        layer.set_crop(Some(content.crop))?;
        layer.set_destination(destination)?;
        layer.set_order(order);
        Ok(swapped)
    }

    fn fail(&mut self, error: Error) {
        self.invalidate();
        match error {
            Error::ModeChanged { .. } => return self.retry_at = Some(now()),
            Error::OutOfMemory(_) => self.retry_at = Some(now() + MEMORY_BACKOFF),
            _ => {}
        }
        self.complain(format!("a surface is left out: {error}"));
    }

    fn complain(&mut self, complaint: String) {
        if complaint != self.last_complaint {
            log::warn!("{complaint}");
            self.last_complaint = complaint;
        }
    }
}
