//! Creates layers.

use std::fmt;

use super::Layer;
use super::handle::check_size;
use crate::display::{SourceLink, WindowLink};
use crate::{Format, Result, Size, Window};

/// Describes a layer. The default is a preserved ARGB8888 layer.
#[must_use]
pub struct LayerBuilder {
    window: WindowLink,
    size: Size,
    format: Format,
    pub(crate) preserved: bool,
}

impl Window {
    /// Describes a layer of `size` over this window, at its top left corner.
    pub fn layer(&self, size: Size) -> LayerBuilder {
        LayerBuilder {
            window: self.link.window.clone(),
            size,
            format: Format::Argb8888,
            preserved: true,
        }
    }
}

impl LayerBuilder {
    /// The format to draw in. Alpha is premultiplied, and a format without alpha is opaque.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Sets whether each frame starts as a copy of the last frame. See [`Layer::set_preserved`].
    pub fn preserved(self, preserved: bool) -> Self {
        Self { preserved, ..self }
    }

    /// Creates the layer. It takes no memory and shows nothing until its first frame.
    ///
    /// # Errors
    ///
    /// If a side is 0 or above 16,384, or the window has [`Layer::MAX`] layers already.
    pub fn build(self) -> Result<Layer> {
        check_size(self.size)?;
        let link = SourceLink::open_layer(&self.window, self.size, self.format)?;
        link.set_preserved(self.preserved);
        Ok(Layer::new(link))
    }
}

impl fmt::Debug for LayerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LayerBuilder")
            .field("size", &self.size)
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
