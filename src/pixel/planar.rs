//! A borrowed picture in any [`BufferFormat`](super::BufferFormat).

use super::{BufferLayout, MemoryKind, Pixels, PixelsMut, Rect, blit, yuv};
use crate::sys::workers::Workers;

/// A buffer's layout, with the bytes of each plane from the plane's first pixel on.
#[derive(Clone, Copy)]
pub struct Planar<'a> {
    layout: &'a BufferLayout,
    planes: [&'a [u8]; 3],
}

impl<'a> Planar<'a> {
    /// `memory(index)` is the memory that holds plane `index`. `layout` must be linear, and must
    /// have passed `BufferLayout::check` for that memory.
    #[inline]
    pub fn new(layout: &'a BufferLayout, memory: impl Fn(usize) -> &'a [u8]) -> Self {
        let plane = |index: usize| match index < layout.planes {
            true => &memory(index)[layout.offsets[index]..],
            false => &[],
        };
        let planes = [plane(0), plane(1), plane(2)];
        Self { layout, planes }
    }

    #[inline]
    pub(crate) fn rgb(&self) -> Option<Pixels<'a>> {
        let BufferLayout { size, format, .. } = *self.layout;
        Pixels::new(self.planes[0], size, self.layout.pitches[0], format.rgb()?)
    }

    /// Converts at least `area` to RGB, at the same place in `dst`. For a YUV picture, `dst` must
    /// be XRGB8888 and have the picture's size.
    pub fn convert(&self, dst: &mut PixelsMut, area: Rect, workers: &mut Workers) {
        if self.layout.format.rgb().is_none() {
            yuv::convert(self.layout, self.planes, dst, area, workers);
        } else if let Some(pixels) = self.rgb() {
            blit(pixels, dst, area, MemoryKind::Cached);
        }
    }

    /// Copies at least `area`, without conversion, into a buffer of the same size and format.
    /// `layout` describes `dst`.
    pub(crate) fn copy(&self, dst: &mut [u8], layout: &BufferLayout, area: Rect) {
        let area = area.intersect(layout.size.rect());
        for (index, &(bytes, span)) in layout.format.samples().iter().enumerate() {
            let samples = |start: i32, length: i32| {
                start as usize / span..((start + length) as usize).div_ceil(span)
            };
            let columns = samples(area.x, area.width);
            let (left, length) = (columns.start * bytes, columns.len() * bytes);
            for row in samples(area.y, area.height) {
                let from = row * self.layout.pitches[index] + left;
                let to = layout.offsets[index] + row * layout.pitches[index] + left;
                dst[to..to + length].copy_from_slice(&self.planes[index][from..from + length]);
            }
        }
    }
}
