//! Puts a scene on the screen. A shared-memory surface that fills the screen is copied straight
//! into the window, and every other surface gets a layer.
//!
//! The window and the layers are not preserved. A client's buffer holds the whole picture, so stale
//! areas are copied from that buffer instead.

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

/// One fewer than scanout allows, so that the display's event queue can hold a flip event for every
/// layer and for the window.
const MAX_LAYERS: usize = Layer::MAX - 1;
/// The most pixels that all layers may have together: eight 4K screens. Each pixel costs the server
/// up to 16 bytes.
const MAX_PIXELS: u64 = 8 * 3840 * 2160;
/// The wait before a frame that failed for lack of memory is tried again.
const MEMORY_BACKOFF: Duration = Duration::from_millis(250);

/// What the window, below all layers, shows.
#[derive(PartialEq)]
enum Background {
    /// The window has had no frame, so it is black and takes no memory.
    Untouched,
    Black,
    Surface(WlSurface),
    /// The window must be painted whole in the next frame.
    Stale,
}

/// The layer that shows one Wayland surface.
struct SurfaceLayer {
    surface: WlSurface,
    layer: Layer,
    history: History,
    /// The last frame's size, whether it was a dma-buf, and whether it was opaque. When any of
    /// these changes, the whole layer is damaged.
    last: Option<(Size, bool, bool)>,
}

pub(crate) struct Painter {
    // The window is dropped first, so that a capture on exit still includes the layers.
    pub window: Window,
    background: Background,
    history: History,
    layers: Vec<SurfaceLayer>,
    /// The client's buffers that the screen is using.
    presented: HashMap<BufferId, Rc<Attached>>,
    last_complaint: String,
    /// When to paint again because the last frame failed. A client with a still picture sends no
    /// commit that would cause a retry.
    pub retry_at: Option<Duration>,
}

/// The layers that got a new frame. `None` stands for the window.
pub(crate) type Swapped = Vec<Option<LayerId>>;

/// Copies the stale parts of `frame` from `buffer`, reports `damage`, and unlocks the frame.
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
            layers: Vec::new(),
            presented: HashMap::new(),
            last_complaint: String::new(),
            retry_at: None,
        })
    }

    pub(crate) fn release(&mut self, buffer: BufferId) {
        self.presented.remove(&buffer);
    }

    /// Makes the next frame repaint the window and every layer completely.
    pub(crate) fn invalidate(&mut self) {
        if self.background != Background::Untouched {
            self.background = Background::Stale;
        }
        self.layers.iter_mut().for_each(|layer| layer.last = None);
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

        let has_layers = !placed.is_empty() || !self.layers.is_empty();
        let batch = has_layers.then(|| self.window.batch());
        let mut swapped = Swapped::new();
        let mut note = |painter: &mut Self, outcome: Result<Option<Option<LayerId>>>| match outcome
        {
            Ok(frame) => swapped.extend(frame),
            Err(error) => painter.fail(error),
        };
        let is_placed = |layer: &SurfaceLayer| placed.iter().any(|(it, _)| **it == layer.surface);
        if self.layers.len() + placed.len() > MAX_LAYERS {
            self.layers.retain(is_placed);
        }
        for (order, &(surface, to)) in placed.iter().enumerate() {
            if let Some(content) = contents.get_mut(surface) {
                // Over black, premultiplied pixels look the same without their alpha.
                let is_opaque = content.is_opaque || order == 0 && bottom.is_none();
                let outcome = self.show_layer(surface, content, to, (order as i32, is_opaque));
                note(self, outcome.map(|layer| layer.map(Some)));
            }
        }
        // The old picture is removed last, and only if there was memory for the new picture.
        if bottom.is_some() || self.retry_at.is_none() {
            let bottom = bottom.and_then(|it| Some((it, contents.get_mut(it)?)));
            let outcome = self.show_background(bottom);
            note(self, outcome.map(|is_new| is_new.then_some(None)));
        }
        if self.retry_at.is_none() || bottom.is_some() && swapped.contains(&None) {
            self.layers.retain(is_placed);
        }
        if let Some(Err(error)) = batch.map(|batch| batch?.commit()) {
            self.fail(error);
        }
        swapped
    }

    /// Paints the window with the surface `bottom`, or black without one. Returns whether a frame
    /// was swapped.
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

    /// Updates the layer of `surface`, creating the layer if needed. Returns its id if it got a new
    /// frame.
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
        (self.layers).retain(|it| it.surface != *surface || it.layer.format() == format);
        let index = self.layers.iter().position(|it| it.surface == *surface);
        let index = index.unwrap_or(self.layers.len());
        if index == self.layers.len() {
            self.layers.push(SurfaceLayer {
                surface: surface.clone(),
                layer: (self.window.layer(size).format(format).preserved(false)).build()?,
                history: History::default(),
                last: None,
            });
        }
        let SurfaceLayer {
            layer,
            history,
            last,
            ..
        } = &mut self.layers[index];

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
