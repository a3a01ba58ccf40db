//! The calls of scanout.h that create and change layers, and that batch a window's changes.

use scanout::{Format, Layer, Size};

use super::object::EglSurface;
use crate::failure::{Result, failure, require};
use crate::mutex::locked;

impl EglSurface {
    pub(super) fn new_layer(&self, size: Size, format: Format, preserved: bool) -> Result<Layer> {
        self.with(|state| {
            require!(
                state
                    .window()
                    .is_ok_and(|it| it.surface.as_layer().is_none()),
                BAD_NATIVE_WINDOW,
                "a layer must lie over a window, and not over a layer, a pbuffer or a pixmap"
            );
            let window = state.window()?.surface.as_window();
            let built = window
                .layer(size)
                .format(format)
                .preserved(preserved)
                .build();
            built.map_err(|error| failure!(BAD_ALLOC, "{error}"))
        })
    }

    /// Runs `work` on the surface's layer. Set `in_frame` for a call that replaces or resizes the
    /// frame, which is refused during a lock.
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
            match state.window().map(|window| window.surface.as_layer()) {
                Ok(Some(layer)) => Ok(work(layer)?),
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
            let batch = state.window()?.surface.as_window().batch()?;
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
