//! The compositor back end that paints with the GPU. It samples dma-bufs where they are, and uploads
//! the damage of the layers that are in ordinary memory.

use std::sync::Arc;

use super::chain::SwapChain;
use super::compositor::{Composition, Compositor, Obstacle, Painted};
use super::conversions::Conversions;
use super::layer::{Frame, Layer};
use super::view::Orientation;
use crate::Rotation;
use crate::buffer::Hold;
use crate::device::Device;
use crate::display::gpu::{Gpu, Painter, Picture, Quad, Target, Texels};
use crate::display::source::Content;
use crate::pixel::Region;
use crate::sys::workers::Workers;

pub(super) struct GpuCompositor {
    pub gpu: Arc<dyn Gpu>,
    painter: Box<dyn Painter>,
    orientation: Orientation,
    /// For YUV in ordinary memory, and for dma-bufs that the GPU refuses.
    conversions: Conversions,
    /// Where each layer has changed since it was last painted.
    changes: Vec<(u64, Content, Region)>,
}

impl GpuCompositor {
    pub(super) fn new(gpu: Arc<dyn Gpu>, orientation: Orientation) -> Self {
        Self {
            painter: gpu.painter(),
            gpu,
            orientation,
            conversions: Conversions::default(),
            changes: Vec::new(),
        }
    }
}

/// Describes a layer to the painter. `texels` hold its frame, turned by `turned`.
fn quad<'a>(
    layer: &Layer,
    texels: Texels<'a>,
    turned: Rotation,
    orientation: Orientation,
) -> Quad<'a> {
    let shape = &layer.shape;
    let picture = Picture {
        texels,
        part: layer.visible_part(turned),
        crop: turned.apply_to_rect(shape.crop, layer.content.size),
        transform: layer.transform(turned).then(orientation.rotation),
        is_scaled: shape.is_scaled(),
        has_alpha: shape.has_alpha,
        opacity: shape.opacity,
    };
    Quad {
        source: layer.source,
        area: orientation.area(shape),
        picture: Some(picture),
    }
}

impl Compositor for GpuCompositor {
    fn retain(&mut self, composition: Composition<'_>) {
        self.conversions.retain(composition);
        self.changes
            .retain(|&(source, content, _)| composition.has(source, content));
        for (layer, _) in composition.iter() {
            if self.changes.iter().all(|it| it.0 != layer.source) {
                let mut everything = Region::new(layer.content.size);
                everything.fill();
                self.changes.push((layer.source, layer.content, everything));
            }
        }
        if composition.indices.is_empty() {
            self.painter.release();
        }
    }

    fn invalidate(&mut self, layer: &Layer) {
        self.conversions.invalidate(layer);
        if let Some((.., changed)) = self.changes.iter_mut().find(|it| it.0 == layer.source) {
            changed.add_region(&layer.damage);
        }
    }

    fn paint(
        &mut self,
        composition: Composition<'_>,
        chain: &mut SwapChain,
        device: &dyn Device,
    ) -> Result<Painted, Obstacle> {
        let Self {
            gpu,
            painter,
            orientation,
            conversions,
            changes,
        } = self;
        let imported = |frame: &Frame| frame.dma_buf().filter(|it| gpu.import(it).is_ok()).cloned();
        let sources: Vec<Option<Hold>> = composition
            .iter()
            .map(|(_, frame)| imported(frame))
            .collect();
        for ((layer, frame), _) in composition
            .iter()
            .zip(&sources)
            .filter(|(_, it)| it.is_none())
        {
            (conversions.update(layer, frame, &mut Workers::default()))
                .map_err(Obstacle::Failed)?;
        }
        let mut quads = Vec::with_capacity(sources.len() + 1);
        for ((layer, frame), source) in composition.iter().zip(&sources) {
            if let Some(buffer) = source {
                let texels = Texels::DmaBuf(buffer, frame.fence.as_deref());
                quads.push(quad(layer, texels, layer.content.turned, *orientation));
            } else if let Some(pixels) = conversions.pixels(layer, frame)
                && let Some((.., changed)) = changes.iter().find(|it| it.0 == layer.source)
            {
                let texels = Texels::Memory(pixels, changed.rects());
                quads.push(quad(layer, texels, Rotation::Upright, *orientation));
            }
        }
        if let Some((layer, above)) = composition.over_hole() {
            let is_above = |it: &Quad<'_>| above.iter().any(|(layer, _)| layer.source == it.source);
            let hole = Quad {
                source: layer.source,
                area: orientation.area(&layer.shape),
                picture: None,
            };
            quads.insert(quads.iter().position(is_above).unwrap_or(quads.len()), hole);
        }
        let fence = chain.try_update(device, |buffer, areas| match buffer.try_write() {
            Some(mut dumb) => painter.paint(&quads, Target::Memory(&mut dumb.pixels_mut()), areas),
            None => painter.paint(&quads, Target::Scanout(buffer), areas),
        });
        let fence = fence.ok_or(Obstacle::NoBuffer)?.map_err(Obstacle::Failed)?;
        changes.iter_mut().for_each(|(.., changed)| changed.clear());
        Ok(Painted {
            fence: fence.map(Arc::new),
            sources: sources.into_iter().flatten().collect(),
        })
    }
}
