//! What a window surface does as a layer, and as the window under layers.

use scanout::{Format, Layer, Size};

use super::object::{EglSurface, Store};
use super::window::Screen;
use crate::failure::{Result, failure, require};
use crate::mutex::locked;

impl EglSurface {
    pub(super) fn new_layer(&self, size: Size, format: Format, preserved: bool) -> Result<Layer> {
        self.with(|state| match &state.store {
            Store::Window(window) if matches!(window.screen, Screen::Window(_)) => {
                let layer = state.window()?.screen.surface().layer(size);
                let built = layer.format(format).preserved(preserved).build();
                built.map_err(|error| failure!(BAD_ALLOC, "{error}"))
            }
            _ => Err(failure!(
                BAD_NATIVE_WINDOW,
                "a layer must lie over a window, and not over a layer, a pbuffer or a pixmap"
            )),
        })
    }

    /// `in_frame` is for a call that takes the place of a swap, and so cannot be made during a lock.
    pub fn with_layer<T>(
        &self,
        in_frame: bool,
        work: impl FnOnce(&mut Layer) -> scanout::Result<T>,
    ) -> Result<T> {
        self.with(|state| {
            require!(
                !in_frame || state.lock.is_none(),
                BAD_ACCESS,
                "the surface is locked"
            );
            state.store.check_native()?;
            match state.window().map(|window| &mut window.screen) {
                Ok(Screen::Layer(layer)) => Ok(work(layer)?),
                _ => Err(failure!(BAD_MATCH, "the surface is not a layer")),
            }
        })
    }

    pub fn begin_batch(&self) -> Result<()> {
        self.with(|state| {
            require!(
                locked(&self.batch).is_none(),
                BAD_ACCESS,
                "the surface has begun a batch already"
            );
            let batch = state.window()?.screen.surface().batch()?;
            *locked(&self.batch) = Some(batch);
            Ok(())
        })
    }

    pub fn commit_batch(&self) -> Result<()> {
        let batch = locked(&self.batch).take();
        Ok(batch
            .ok_or_else(|| failure!(BAD_ACCESS, "the surface has begun no batch"))?
            .commit()?)
    }
}
