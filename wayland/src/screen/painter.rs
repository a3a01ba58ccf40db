//! Puts a scene on the screen. A shared-memory surface that fills the screen is copied straight
//! into the window, and every other surface gets a layer.
//!
//! The window and the layers are not preserved. A client's buffer holds the whole picture, so stale
//! areas are copied from that buffer instead.

use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use scanout::{Buffer, BufferId, Display, Error, Format, Frame, Layer, LayerId};
use scanout::{Rect, Result, Size, Transform, Window};
use smallvec::SmallVec;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::buffer::{Attached, Pixels, without_alpha};
use crate::clock::now;
use crate::damage::{Damage, History};
use crate::gpu::Layout;
use crate::scene::{Placed, Scene};
use crate::surface::{Content, Surfaces};

/// Half of what scanout allows, because a frame's new layers are made before the old ones go.
const MAX_LAYERS: usize = Layer::MAX / 2;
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
    /// The layer's crop, transform, destination and order.
    placement: Option<(Rect, Transform, Rect, i32)>,
}

pub(crate) struct Painter {
    // The window is dropped first, so that a capture on exit still includes the layers.
    pub window: Window,
    background: Background,
    history: History,
    layers: Vec<SurfaceLayer>,
    /// The client's buffers that the screen is using.
    presented: HashMap<BufferId, (Buffer, Rc<Attached>)>,
    last_complaint: String,
    /// When to paint again because the last frame failed. A client with a still picture sends no
    /// commit that would cause a retry.
    pub retry_at: Option<Duration>,
    /// Set when a layer has come, gone or moved, after which any layer may have another plane.
    pub has_moved_layers: bool,
}

/// The layers that got a new frame. `None` stands for the window.
pub(super) type Swapped = SmallVec<[Option<LayerId>; 2]>;

/// The surfaces of `scene` that have a part on `screen` which no opaque surface covers, from bottom
/// to top.
fn visible<'a>(scene: &'a Scene, surfaces: &Surfaces, screen: Rect) -> SmallVec<[&'a Placed; 2]> {
    let (mut visible, mut opaque) = (SmallVec::<[_; 2]>::new(), SmallVec::<[Rect; 2]>::new());
    for placed in scene.surfaces.iter().rev() {
        let part = placed.pixels.intersect(screen);
        if !part.is_empty() && !opaque.iter().any(|it| it.intersect(part) == part) {
            visible.push(placed);
            opaque.extend(
                surfaces
                    .content(&placed.surface)
                    .filter(|it| it.is_opaque)
                    .map(|_| part),
            );
        }
    }
    visible.reverse();
    visible
}

/// Whether `content` can be copied into the window as it is. At a fractional scale its buffer may
/// overhang the screen by a few pixels.
fn fills(content: &Content, destination: Rect, screen: Rect) -> bool {
    let Content {
        buffer, mapping, ..
    } = content;
    matches!(
        buffer.pixels,
        Pixels::Shared(Format::Xrgb8888 | Format::Argb8888)
    ) && mapping.transform == Transform::Upright
        && [destination, mapping.crop] == [buffer.size.rect(); 2]
        && destination.intersect(screen) == screen
}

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
    let size @ Size { width, height } = frame.size();
    let mut stale = history.advance(damage, frame.age(), size);
    if size != buffer.size {
        stale = stale.within(size.rect());
    }
    let pitch = frame.pitch();
    match buffer.copy(stale.rects(), frame.bytes_mut(), pitch) {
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
            has_moved_layers: false,
        })
    }

    /// Gives their buffers back to clients, as far as the screen has finished with them. A buffer
    /// may have been presented again since scanout queued its `Released` event.
    pub(crate) fn release_free_buffers(&mut self) {
        self.presented.retain(|_, (buffer, _)| !buffer.is_free());
    }

    /// Whether `surface` is in the last frame.
    pub(super) fn shows(&self, surface: &WlSurface) -> bool {
        matches!(&self.background, Background::Surface(it) if it == surface)
            || self.layers.iter().any(|it| it.surface == *surface)
    }

    /// For each surface that shows a dma-buf, the layouts in which it could keep its plane or get one.
    pub(crate) fn plane_layouts(&self) -> Vec<(WlSurface, Vec<Layout>)> {
        let dma_bufs = self
            .layers
            .iter()
            .filter(|it| matches!(it.last, Some((_, true, _))));
        dma_bufs
            .filter_map(|it| Some((it.surface.clone(), it.layer.plane_formats()?)))
            .collect()
    }

    /// Makes the next frame repaint the window and every layer completely.
    pub(crate) fn invalidate(&mut self) {
        if self.background != Background::Untouched {
            self.background = Background::Stale;
        }
        self.layers.iter_mut().for_each(|layer| layer.last = None);
    }

    pub(super) fn show(&mut self, scene: &Scene, surfaces: &mut Surfaces) -> Swapped {
        let screen = self.window.size().rect();
        let mut placed = visible(scene, surfaces, screen);
        let content = |it: &Placed| surfaces.content(&it.surface);
        let is_bottom =
            |it: &&Placed| content(it).is_some_and(|content| fills(content, it.pixels, screen));
        let bottom = placed
            .first()
            .is_some_and(is_bottom)
            .then(|| &placed.remove(0).surface);

        // If there are too many, the lowest surfaces are left out, since they show the least.
        let mut pixels = 0;
        let fitting = placed.iter().rev().take(MAX_LAYERS).take_while(|it| {
            let Size { width, height } = content(it).map_or(Size::default(), |it| it.buffer.size);
            pixels += u64::from(width) * u64::from(height);
            pixels <= MAX_PIXELS
        });
        let excess = placed.len() - fitting.count();
        if excess > 0 {
            placed.drain(..excess);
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
        let is_placed = |layer: &SurfaceLayer| placed.iter().any(|it| it.surface == layer.surface);
        if self.layers.len() + placed.len() > Layer::MAX {
            self.layers.retain(is_placed);
        }
        for (
            order,
            Placed {
                surface, pixels, ..
            },
        ) in placed.iter().enumerate()
        {
            if let Some(content) = surfaces.get_mut(surface).and_then(|it| it.content.as_mut()) {
                // Over black, premultiplied pixels look the same without their alpha.
                let is_opaque = content.is_opaque || order == 0 && bottom.is_none();
                let outcome = self.show_layer(surface, content, *pixels, (order as i32, is_opaque));
                note(self, outcome.map(|layer| layer.map(Some)));
            }
        }
        // The old picture is removed last, and only if there was memory for the new picture.
        if bottom.is_some() || self.retry_at.is_none() {
            let bottom = bottom.and_then(|it| Some((it, surfaces.get_mut(it)?.content.as_mut()?)));
            let outcome = self.show_background(bottom);
            note(self, outcome.map(|is_new| is_new.then_some(None)));
        }
        if self.retry_at.is_none() || bottom.is_some() && swapped.contains(&None) {
            self.has_moved_layers |= self.layers.len() > placed.len();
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
        if content.buffer.size.rect().intersect(frame.size().rect()) != frame.size().rect() {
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
            Pixels::Solid(_) if is_opaque => (Format::Xrgb8888, None),
            Pixels::Solid(_) => (Format::Argb8888, None),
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
                placement: None,
            });
        }
        let SurfaceLayer {
            layer,
            history,
            last,
            placement,
            ..
        } = &mut self.layers[index];

        let (mut damage, kind) = (content.damage.take(), (size, dma_buf.is_some(), is_opaque));
        if last.replace(kind) != Some(kind) {
            *placement = None;
            layer.set_crop(None)?;
            layer.resize(size)?;
            damage = Some(Damage::whole(size));
        }
        let swapped = damage.is_some().then(|| layer.id());
        match (damage, dma_buf) {
            (Some(damage), Some(dma_buf)) => {
                layer.present_with(dma_buf, Some(damage.rects()), None)?;
                self.presented
                    .insert(dma_buf.id(), (dma_buf.clone(), Rc::clone(buffer)));
            }
            (Some(damage), None) => {
                paint(layer.lock()?, history, buffer, damage)?;
                layer.swap()?;
            }
            (None, _) => {}
        }
        let (crop, transform) = (content.mapping.crop, content.mapping.transform);
        if *placement != Some((crop, transform, destination, order)) {
            layer.set_crop(Some(crop))?;
            layer.set_transform(transform);
            layer.set_destination(destination)?;
            layer.set_order(order);
            *placement = Some((crop, transform, destination, order));
            self.has_moved_layers = true;
        }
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
