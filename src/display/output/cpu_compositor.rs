//! The compositor back end that paints with the CPU. Screenshots use it too.

use super::chain::SwapChain;
use super::compositor::{Composition, Compositor, Obstacle};
use super::layer::{Frame, Layer, Snapshot};
use super::view::Orientation;
use crate::buffer::WriteGuard;
use crate::device::Device;
use crate::display::source::Content;
use crate::pixel::{self, MemoryKind, PixelsMut, Region, Scratch, Sheet};
use crate::sys::workers::Workers;
use crate::{Error, Format, Rect, Result};

pub(crate) struct CpuCompositor {
    orientation: Orientation,
    conversions: Vec<Conversion>,
    scratch: Scratch,
    workers: Workers,
}

/// An RGB copy, in ordinary memory, of a layer that is YUV or in a dma-buf.
struct Conversion {
    source: u64,
    content: Content,
    pixels: WriteGuard,
    stale: Region,
}

impl CpuCompositor {
    pub(crate) fn new(orientation: Orientation, workers: Workers) -> Self {
        Self {
            orientation,
            conversions: Vec::new(),
            scratch: Scratch::default(),
            workers,
        }
    }

    /// Paints all the layers of `snapshot` into ordinary memory.
    pub(crate) fn screenshot(
        mut self,
        snapshot: &Snapshot,
        into: &mut PixelsMut<'_>,
    ) -> Result<()> {
        let (snapshot, indices) = (
            &snapshot.layers[..],
            &Vec::from_iter(0..snapshot.layers.len()),
        );
        for (layer, frame) in snapshot {
            if !self.convert(layer, frame)? {
                let cause = "a layer's buffer is tiled, and no GL driver can read it";
                return Err(Error::Unsupported(cause.into()));
            }
        }
        let whole = [into.size().rect()];
        self.draw(
            Composition { snapshot, indices },
            into,
            &whole,
            MemoryKind::Cached,
        );
        Ok(())
    }

    /// Makes the layer's pixels available in RGB. Returns false if they cannot be read at all.
    #[inline]
    fn convert(&mut self, layer: &Layer, frame: &Frame) -> Result<bool> {
        frame.wait_until_drawn();
        let Some(from) = frame.readable().filter(|it| it.pixels().is_none()) else {
            return Ok(true);
        };
        let (source, content) = (layer.source, layer.content);
        let known = self.conversions.iter().position(|it| it.source == source);
        let index = known.unwrap_or(self.conversions.len());
        if known.is_none() {
            let format = content.format.rgb().unwrap_or(Format::Xrgb8888);
            let pixels = WriteGuard::ordinary(content.size, format, false)?;
            let mut stale = Region::new(content.size);
            stale.fill();
            self.conversions.push(Conversion {
                source,
                content,
                pixels,
                stale,
            });
        }
        let Conversion { pixels, stale, .. } = &mut self.conversions[index];
        let is_read = stale.is_empty()
            || from.read(stale.rects(), &mut pixels.pixels_mut(), &mut self.workers);
        stale.clear();
        Ok(is_read)
    }

    fn draw(
        &mut self,
        composition: Composition<'_>,
        into: &mut PixelsMut<'_>,
        areas: &[Rect],
        memory: MemoryKind,
    ) {
        let (orientation, conversions) = (self.orientation, &self.conversions);
        let sheets = composition
            .iter()
            .filter_map(|(Layer { source, shape, .. }, frame)| {
                let converted = || conversions.iter().find(|it| it.source == *source);
                let pixels = frame
                    .pixels()
                    .or_else(|| Some(converted()?.pixels.pixels()))?;
                let (projection, area) = (orientation.projection(shape), orientation.area(shape));
                let sheet = Sheet::new(pixels, shape.crop, projection, area);
                Some(match shape.is_opaque() {
                    true => sheet,
                    false => sheet.blended(shape.opacity),
                })
            });
        for &area in areas {
            let (scratch, workers) = (&mut self.scratch, &mut self.workers);
            pixel::compose(sheets.clone(), into, area, memory, scratch, workers);
        }
    }
}

impl Compositor for CpuCompositor {
    fn retain(&mut self, composition: Composition<'_>) {
        let is_composed = |it: &Conversion| {
            (composition.iter())
                .any(|(layer, _)| (layer.source, layer.content) == (it.source, it.content))
        };
        self.conversions.retain(is_composed);
    }

    fn invalidate(&mut self, layer: &Layer) {
        if let Some(conversion) = self
            .conversions
            .iter_mut()
            .find(|it| it.source == layer.source)
        {
            conversion.stale.add_region(&layer.damage);
        }
    }

    fn paint(
        &mut self,
        composition: Composition<'_>,
        chain: &mut SwapChain,
        device: &dyn Device,
    ) -> std::result::Result<(), Obstacle> {
        for (layer, frame) in composition.iter() {
            if !self.convert(layer, frame).map_err(Obstacle::NoMemory)? {
                let (size, format) = (layer.content.size, layer.content.format);
                log::debug!("a {size} {format} layer has no plane, and cannot be read");
            }
        }
        let is_painted = chain.update(device, None, |buffer, areas| {
            self.draw(
                composition,
                &mut buffer.pixels_mut(),
                areas,
                MemoryKind::Scanout,
            )
        });
        is_painted.then_some(()).ok_or(Obstacle::NoBuffer)
    }
}
