//! The compositor: paints the damage of the layers that have no plane into the primary plane's
//! buffers. A layer that fills them unchanged can be drawn there in the first place.

use super::assign::Place;
use super::chain::SwapChain;
use super::input::Input;
use super::view::Shape;
use crate::device::Device;
use crate::display::source::Origin;
use crate::pixel::{self, MemoryKind, Projection, Scratch};
use crate::sys::workers::Workers;
use crate::{Error, Rect, Rotation, Size};

pub(super) struct Compositor {
    pub chain: SwapChain,
    screen: Size,
    /// What the primary plane leaves to us.
    pub rotation: Rotation,
    /// The layers that the chain's buffers show, bottom to top.
    layers: Vec<Composed>,
    /// The source whose frames those buffers hold exactly as they are drawn.
    pub exact: Option<u64>,
    scratch: Scratch,
    workers: Workers,
}

#[derive(Clone, Copy)]
struct Composed {
    source: u64,
    /// Its index among the inputs.
    input: usize,
    shape: Shape,
    projection: Projection,
    /// In the chain's buffers.
    area: Rect,
}

/// Why there is no picture to commit.
pub(crate) enum Obstacle {
    /// This source's only copy of its frame is in a buffer that must be painted.
    Unsaved(u64),
    NoBuffer,
    /// There is no memory to convert a layer in.
    NoMemory(Error),
}

impl Compositor {
    pub(super) fn new(
        chain: SwapChain,
        screen: Size,
        rotation: Rotation,
        workers: Workers,
    ) -> Self {
        Self {
            chain,
            screen,
            rotation,
            layers: Vec::new(),
            exact: None,
            scratch: Scratch::default(),
            workers,
        }
    }

    #[inline]
    pub(super) fn is_composing(&self) -> bool {
        self.exact.is_none() && !self.layers.is_empty()
    }

    /// Whether it paints anything but this source.
    #[inline]
    pub(super) fn has_others(&self, source: u64) -> bool {
        self.layers.iter().any(|layer| layer.source != source)
    }

    /// Follows a new plan, and damages wherever a layer has come, gone or moved.
    pub(super) fn restack(&mut self, inputs: &[Input]) {
        let composed = (inputs.iter().enumerate()).filter(|(_, it)| it.place == Place::Composed);
        let composed = composed.map(|(input, &Input { source, shape, .. })| Composed {
            source,
            input,
            shape,
            projection: shape.projection(self.screen, self.rotation),
            area: self.rotation.apply_to_rect(shape.visible, self.screen),
        });
        let old = std::mem::replace(&mut self.layers, composed.collect());
        // Those that are as they were, and still in the same order, need nothing.
        let mut below = &old[..];
        for new in &self.layers {
            let same = |old: &Composed| (old.source, old.shape) == (new.source, new.shape);
            match below.iter().position(same) {
                Some(index) => {
                    (below[..index].iter()).for_each(|gone| self.chain.damage(gone.area));
                    below = &below[index + 1..];
                }
                None => self.chain.damage(new.area),
            }
        }
        below.iter().for_each(|gone| self.chain.damage(gone.area));

        let is_exact = |only: &Composed| {
            let content = &inputs[only.input].content;
            only.projection.is_identity()
                && only.shape.is_opaque()
                && only.area == self.chain.size.rect()
                && (content.origin, content.size) == (Origin::Drawn, self.chain.size)
                && content.format == self.chain.format
        };
        self.exact = match &self.layers[..] {
            [only] if is_exact(only) => Some(only.source),
            _ => None,
        };
    }

    /// Takes in the damage of its layers, and a frame that was drawn in one of its buffers.
    #[inline]
    pub(super) fn absorb(&mut self, inputs: &mut [Input]) {
        for layer in &self.layers {
            let input = &mut inputs[layer.input];
            if self.exact.is_some() {
                let front = input.frame.front.as_ref();
                let drawn_in = front.and_then(|front| self.chain.position(front));
                self.chain.take_damage(&mut input.damage, drawn_in);
                if let Some(index) = drawn_in {
                    self.chain
                        .post(index, Some((layer.source, input.frame.number)));
                }
                return;
            }
            let crop = layer.shape.crop;
            for rect in input.damage.rects() {
                let rect = rect.intersect(crop).moved(-crop.x, -crop.y);
                (self.chain).damage(layer.projection.map_rect(rect).intersect(layer.area));
            }
            if let Some(converted) = &mut input.converted {
                converted.stale.add_region(&input.damage);
            }
            input.damage.clear();
        }
    }

    /// Brings one of the chain's buffers up to date.
    pub(super) fn paint(
        &mut self,
        device: &dyn Device,
        inputs: &mut [Input],
    ) -> Result<(), Obstacle> {
        let is_in_the_way = |input: &&Input| {
            // A frame that cannot be saved is painted from its buffer into another of the chain's.
            let front = input
                .frame
                .front
                .as_ref()
                .filter(|_| !input.frame.save_failed);
            front.is_some_and(|front| self.chain.position(front).is_some())
        };
        if let Some(input) = inputs.iter().find(is_in_the_way) {
            return Err(Obstacle::Unsaved(input.source));
        }
        for layer in &self.layers {
            let prepared = inputs[layer.input].prepare_pixels(&mut self.workers);
            prepared.map_err(Obstacle::NoMemory)?;
        }
        let inputs = &*inputs;
        let sheets = self.layers.iter().filter_map(|layer| {
            let pixels = inputs[layer.input].pixels()?;
            Some(layer.shape.sheet(pixels, layer.projection, layer.area))
        });
        let only = self.exact.map(|_| &inputs[self.layers[0].input]);
        let frame = only.map(|input| (input.source, input.frame.number));
        let unchanged = only.and_then(Input::pixels);
        let painted = self.chain.update(device, frame, |buffer, areas| {
            let (buffer, target) = (&mut buffer.pixels_mut(), MemoryKind::Scanout);
            let (scratch, workers) = (&mut self.scratch, &mut self.workers);
            for &area in areas {
                match unchanged {
                    Some(pixels) => pixel::blit(pixels, buffer, area, target),
                    None => pixel::compose(sheets.clone(), buffer, area, target, scratch, workers),
                }
            }
        });
        painted.then_some(()).ok_or(Obstacle::NoBuffer)
    }
}
