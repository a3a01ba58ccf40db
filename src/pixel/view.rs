//! Borrowed pictures. The constructors check that the size, pitch and format fit the bytes.

use std::fmt;
use std::ops::{Deref, Range};

use super::{Format, Rect, Size};

#[derive(Clone, Copy, Debug)]
struct Layout {
    size: Size,
    pitch: usize,
    format: Format,
}

impl Layout {
    #[inline]
    fn within(length: usize, size: Size, pitch: usize, format: Format) -> Option<Layout> {
        i32::try_from(size.width | size.height).ok()?;
        let row = (size.width as usize).checked_mul(format.bytes_per_pixel())?;
        let needed = match size.height.checked_sub(1) {
            Some(last) => pitch.checked_mul(last as usize)?.checked_add(row)?,
            None => 0,
        };
        (row <= pitch && needed <= length).then_some(Layout {
            size,
            pitch,
            format,
        })
    }

    #[inline]
    fn row_length(self) -> usize {
        self.size.width as usize * self.format.bytes_per_pixel()
    }

    #[inline]
    fn row(self, y: u32) -> Range<usize> {
        assert!(y < self.size.height, "row {y} is outside the picture");
        let start = y as usize * self.pitch;
        start..start + self.row_length()
    }

    #[inline]
    fn as_one_row(self) -> Option<Layout> {
        if self.pitch != self.row_length() {
            return None;
        }
        let width = i32::try_from(self.size.rect().area()).ok()?;
        Some(Layout {
            size: Size::new(width as u32, 1),
            pitch: self.pitch * self.size.height as usize,
            ..self
        })
    }

    /// The layout and the byte range of `area`, clipped to the picture.
    #[inline]
    fn part(self, area: Rect) -> (Layout, Range<usize>) {
        let area = area.intersect(self.size.rect());
        let size = Size::new(area.width as u32, area.height as u32);
        let part = Layout { size, ..self };
        let start = area.y as usize * self.pitch + area.x as usize * self.format.bytes_per_pixel();
        let length = size.height.saturating_sub(1) as usize * self.pitch + part.row_length();
        (part, start..start + length)
    }
}

/// A picture in borrowed bytes. See [`Pixels`] and [`PixelsMut`].
#[derive(Clone, Copy)]
pub struct View<Bytes> {
    data: Bytes,
    layout: Layout,
}

/// A picture to read.
pub type Pixels<'a> = View<&'a [u8]>;

/// A picture to write.
pub type PixelsMut<'a> = View<&'a mut [u8]>;

impl<Bytes: Deref<Target = [u8]>> View<Bytes> {
    /// Views `data` as a picture. `None` if rows would overlap, a side exceeds `i32::MAX`, or
    /// `data` is too short. The last row needs no padding.
    #[inline]
    pub fn new(data: Bytes, size: Size, pitch: usize, format: Format) -> Option<Self> {
        Layout::within(data.len(), size, pitch, format).map(|layout| Self { data, layout })
    }

    /// The size in pixels.
    #[inline]
    pub fn size(&self) -> Size {
        self.layout.size
    }

    /// The bytes from the start of one row to the start of the next.
    #[inline]
    pub fn pitch(&self) -> usize {
        self.layout.pitch
    }

    /// The pixel format.
    #[inline]
    pub fn format(&self) -> Format {
        self.layout.format
    }
}

impl<'a> Pixels<'a> {
    /// Row `y` without its padding. Panics if there is no such row.
    #[inline]
    pub fn row(&self, y: u32) -> &'a [u8] {
        &self.data[self.layout.row(y)]
    }

    /// The same pixels, with any alpha channel taken for padding.
    pub(crate) fn opaque(mut self) -> Self {
        let format = super::BufferFormat::Rgb(self.format()).opaque().rgb();
        self.layout.format = format.unwrap_or(self.format());
        self
    }

    /// The bytes of all rows, from the first pixel on.
    #[inline]
    pub(super) fn data(self) -> &'a [u8] {
        self.data
    }

    /// The picture as one long row; `None` if its rows have padding.
    #[inline]
    pub(super) fn as_one_row(self) -> Option<Pixels<'a>> {
        let layout = self.layout.as_one_row()?;
        Some(Pixels { layout, ..self })
    }

    /// The part of the picture within `area`.
    #[inline]
    pub(crate) fn part(self, area: Rect) -> Pixels<'a> {
        let (layout, bytes) = self.layout.part(area);
        Pixels {
            data: &self.data[bytes],
            layout,
        }
    }
}

impl PixelsMut<'_> {
    /// Row `y` without its padding. Panics if there is no such row.
    #[inline]
    pub fn row_mut(&mut self, y: u32) -> &mut [u8] {
        &mut self.data[self.layout.row(y)]
    }

    /// A read-only view of the picture.
    #[inline]
    pub fn as_pixels(&self) -> Pixels<'_> {
        Pixels {
            data: self.data,
            layout: self.layout,
        }
    }

    /// The bytes of all rows, from the first pixel on.
    #[inline]
    pub(super) fn data_mut(&mut self) -> &mut [u8] {
        self.data
    }

    /// The picture as one long row; `None` if its rows have padding.
    #[inline]
    pub(super) fn as_one_row(&mut self) -> Option<PixelsMut<'_>> {
        let (layout, data) = (self.layout.as_one_row()?, &mut *self.data);
        Some(PixelsMut { data, layout })
    }

    /// The part of the picture within `area`.
    #[inline]
    pub(crate) fn part(&mut self, area: Rect) -> PixelsMut<'_> {
        let (layout, bytes) = self.layout.part(area);
        PixelsMut {
            data: &mut self.data[bytes],
            layout,
        }
    }

    /// Splits the picture, which must not be empty, into bands of at most `rows` rows, top first.
    pub(super) fn bands(&mut self, rows: u32) -> impl Iterator<Item = PixelsMut<'_>> {
        let whole = self.layout;
        let bands = self
            .data
            .chunks_mut(whole.pitch.saturating_mul(rows as usize));
        let tops = (0..whole.size.height).step_by(rows as usize);
        bands.zip(tops).map(move |(data, top)| {
            let size = Size::new(whole.size.width, rows.min(whole.size.height - top));
            let layout = Layout { size, ..whole };
            PixelsMut { data, layout }
        })
    }
}

impl<Bytes> fmt::Debug for View<Bytes> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("View").field(&self.layout).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_that_does_not_fit_is_refused() {
        let fits = |length, width, height, pitch| {
            Pixels::new(
                &vec![0; length],
                Size::new(width, height),
                pitch,
                Format::Rgb565,
            )
            .is_some()
        };
        assert!(fits(14, 3, 2, 8));
        assert!(fits(0, 0, 0, 0));
        assert!(!fits(13, 3, 2, 8));
        assert!(!fits(64, 3, 2, 5));
        assert!(!fits(64, 3, 3, usize::MAX / 2 + 1));
        assert!(!fits(64, 0, u32::MAX, 0));
    }
}
