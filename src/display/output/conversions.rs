//! RGB copies, in ordinary memory, of the composed layers that are YUV or in dma-bufs.

use super::compositor::Composition;
use super::layer::{Frame, Layer};
use crate::buffer::WriteGuard;
use crate::display::source::Content;
use crate::pixel::{Pixels, Region};
use crate::sys::workers::Workers;
use crate::{Error, Format, Result};

struct Conversion {
    source: u64,
    content: Content,
    pixels: WriteGuard,
    stale: Region,
}

#[derive(Default)]
pub(super) struct Conversions(Vec<Conversion>);

impl Conversions {
    /// Brings the layer's copy up to date, if it needs one. A frame that neither the CPU nor GL has a
    /// way to read gets no copy.
    #[inline]
    pub(super) fn update(
        &mut self,
        layer: &Layer,
        frame: &Frame,
        workers: &mut Workers,
    ) -> Result<()> {
        frame.wait_until_drawn();
        let Some(from) = frame
            .readable()
            .filter(|it| it.pixels().is_none() && it.is_readable())
        else {
            return Ok(());
        };
        let (source, content) = (layer.source, layer.content);
        let known = self.0.iter().position(|it| it.source == source);
        let index = known.unwrap_or(self.0.len());
        if known.is_none() {
            let format = content
                .format
                .rgb()
                .unwrap_or(match content.format.has_alpha() {
                    true => Format::Argb8888,
                    false => Format::Xrgb8888,
                });
            let pixels = WriteGuard::ordinary(content.size, format, false)?;
            let mut stale = Region::new(content.size);
            stale.fill();
            self.0.push(Conversion {
                source,
                content,
                pixels,
                stale,
            });
        }
        let Conversion { pixels, stale, .. } = &mut self.0[index];
        if !stale.is_empty() && !from.read(stale.rects(), &mut pixels.pixels_mut(), workers) {
            return Err(Error::Unsupported(format!(
                "the GL driver fails to read {}",
                from.describe()
            )));
        }
        stale.clear();
        Ok(())
    }

    /// The layer's pixels in RGB: the frame's own, or the copy from [`update`](Self::update).
    #[inline]
    pub(super) fn pixels<'a>(&'a self, layer: &Layer, frame: &'a Frame) -> Option<Pixels<'a>> {
        let converted = || {
            Some(
                self.0
                    .iter()
                    .find(|it| it.source == layer.source)?
                    .pixels
                    .pixels(),
            )
        };
        frame.pixels().or_else(converted)
    }

    /// Frees the copies of all layers but those of `composition`.
    pub(super) fn retain(&mut self, composition: Composition<'_>) {
        self.0.retain(|it| composition.has(it.source, it.content));
    }

    /// Marks `layer.damage` as out of date in the layer's copy.
    pub(super) fn invalidate(&mut self, layer: &Layer) {
        if let Some(conversion) = self.0.iter_mut().find(|it| it.source == layer.source) {
            conversion.stale.add_region(&layer.damage);
        }
    }
}
