//! Layers that GL draws.

use std::any::Any;

use super::builder::LayerBuilder;
use super::handle::Layer;
use crate::gles::{Config, Driver, Host, WindowSurface};
use crate::{Result, Window};

struct LayerHost(Layer);

impl Host for LayerHost {
    fn window(&self) -> &Window {
        &self.0.surface
    }

    fn window_mut(&mut self) -> &mut Window {
        &mut self.0.surface
    }
}

impl LayerBuilder {
    /// Creates a layer in `config`'s format for GL to draw to. A preserved one can be locked too,
    /// and its damage is always copied, so turn that off for GL's buffers to reach a plane.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build), or if the driver cannot make a surface of the size.
    pub fn build_gl(self, driver: &Driver, config: &Config) -> Result<WindowSurface> {
        let preserved = self.preserved;
        WindowSurface::new(
            &driver.raw,
            config,
            LayerHost(self.format(config.format).build()?),
            preserved,
        )
    }
}

impl WindowSurface {
    /// The layer underneath, to place it, if this came from [`LayerBuilder::build_gl`]. Lock and
    /// swap through the surface, not through this.
    pub fn layer(&mut self) -> Option<&mut Layer> {
        let host: &mut dyn Any = &mut *self.host;
        Some(&mut host.downcast_mut::<LayerHost>()?.0)
    }
}
