//! The compositor back end that paints with the CPU. Screenshots use it too.

use super::chain::SwapChain;
use super::compositor::{Composition, Compositor, Obstacle, Painted};
use super::conversions::Conversions;
use super::layer::{Layer, Snapshot};
use super::view::Orientation;
use crate::device::Device;
use crate::display::gpu::CardGpu;
use crate::pixel::{self, MemoryKind, PixelsMut, Scratch, Sheet};
use crate::sys::workers::Workers;
use crate::{Error, Rect, Result};

pub(crate) struct CpuCompositor {
    orientation: Orientation,
    conversions: Conversions,
    scratch: Scratch,
    workers: Workers,
}

impl CpuCompositor {
    pub(crate) fn new(orientation: Orientation, workers: Workers) -> Self {
        Self {
            orientation,
            conversions: Conversions::default(),
            scratch: Scratch::default(),
            workers,
        }
    }

    /// Paints all the layers of `snapshot` into ordinary memory. `gpu` reads the dma-bufs that the
    /// CPU cannot.
    pub(crate) fn screenshot(
        mut self,
        snapshot: &Snapshot,
        gpu: Option<&CardGpu>,
        into: &mut PixelsMut<'_>,
    ) -> Result<()> {
        let snapshot = &snapshot.layers[..];
        for (layer, frame) in snapshot {
            if let Some(buffer) = frame.readable().filter(|it| !it.is_readable()) {
                gpu.map_or(Err("there is no card".into()), |it| {
                    it.make_readable(buffer)
                })
                .map_err(|cause| {
                    Error::Unsupported(format!(
                        "a layer shows {}, which cannot be read: {cause}",
                        buffer.describe()
                    ))
                })?;
            }
            self.conversions.update(layer, frame, &mut self.workers)?;
        }
        let (indices, whole) = (&Vec::from_iter(0..snapshot.len()), [into.size().rect()]);
        let composition = Composition {
            snapshot,
            indices,
            hole: None,
        };
        self.draw(composition, into, &whole, MemoryKind::Cached);
        Ok(())
    }

    fn draw(
        &mut self,
        composition: Composition<'_>,
        into: &mut PixelsMut<'_>,
        areas: &[Rect],
        memory: MemoryKind,
    ) {
        let Self {
            orientation,
            conversions,
            scratch,
            workers,
        } = self;
        let below = sheets(composition, conversions, *orientation);
        let Some((Layer { shape, .. }, above)) = composition.over_hole() else {
            for &area in areas {
                pixel::compose(below.clone(), into, area, memory, scratch, workers);
            }
            return;
        };
        let (hole, above) = (
            orientation.area(shape),
            sheets(above, conversions, *orientation),
        );
        for &area in areas {
            area.each_outside(&[hole], &mut |part| {
                pixel::compose(below.clone(), into, part, memory, scratch, workers)
            });
            pixel::compose_translucent(above.clone(), into, area.intersect(hole), memory, scratch);
        }
    }
}

#[inline]
fn sheets<'a>(
    composition: Composition<'a>,
    conversions: &'a Conversions,
    orientation: Orientation,
) -> impl DoubleEndedIterator<Item = Sheet<'a>> + Clone + Sync {
    composition.iter().filter_map(move |(layer, frame)| {
        let (pixels, shape) = (conversions.pixels(layer, frame)?, &layer.shape);
        // A plane may blend the picture, so an opaque layer's own alpha must not reach it.
        let pixels = if shape.has_alpha {
            pixels
        } else {
            pixels.opaque()
        };
        let sheet = Sheet::new(
            pixels,
            shape.crop,
            orientation.projection(shape),
            orientation.area(shape),
        );
        Some(match shape.is_opaque() {
            true => sheet,
            false => sheet.blended(shape.opacity),
        })
    })
}

impl Compositor for CpuCompositor {
    fn retain(&mut self, composition: Composition<'_>) {
        self.conversions.retain(composition);
    }

    fn invalidate(&mut self, layer: &Layer) {
        self.conversions.invalidate(layer);
    }

    fn paint(
        &mut self,
        composition: Composition<'_>,
        chain: &mut SwapChain,
        device: &dyn Device,
    ) -> std::result::Result<Painted, Obstacle> {
        for (layer, frame) in composition.iter() {
            (self.conversions.update(layer, frame, &mut self.workers)).map_err(Obstacle::Failed)?;
        }
        let is_painted = chain.update(device, None, |buffer, areas| {
            self.draw(
                composition,
                &mut buffer.pixels_mut(),
                areas,
                MemoryKind::Scanout,
            )
        });
        is_painted.then(Painted::default).ok_or(Obstacle::NoBuffer)
    }
}
