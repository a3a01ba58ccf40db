//! Screenshots: a window's last frame with its layers, and without the cursor.

use std::sync::Arc;

use super::gpu::CardGpu;
use super::id::WindowId;
use super::output::{CpuCompositor, Orientation, Snapshot, View};
use super::state::State;
use crate::pixel::Margins;
use crate::sys::workers::Workers;
use crate::{Error, Format, Image, Result, Rotation};

/// The frames that a screenshot is made from. Composing them needs no lock.
pub(super) struct Screenshot {
    orientation: Orientation,
    format: Format,
    snapshot: Snapshot,
    gpu: Option<Arc<CardGpu>>,
}

impl Screenshot {
    /// With a `view`, the screenshot is what that output is sent. Without, it is the window alone,
    /// upright and at the size of its last frame.
    pub(super) fn take(state: &mut State, window: WindowId, view: Option<View>) -> Result<Self> {
        let gpu = state.main_gpu();
        let window = state.window(window)?;
        if !window.has_picture() {
            return Err(Error::Invalid(format!(
                "the window on {} has no frame yet; swap one first",
                window.output
            )));
        }
        let own = &window.sources[0].store;
        let size = (own.last_size().filter(|_| view.is_none())).unwrap_or(own.size);
        let view @ View {
            screen, rotation, ..
        } = view.unwrap_or(View::new(size, Rotation::Upright, Margins::default()));
        Ok(Self {
            orientation: Orientation { screen, rotation },
            gpu,
            format: own.format,
            snapshot: Snapshot::of(window, size, &view, false, None),
        })
    }

    pub(super) fn compose(self) -> Result<Image> {
        let size = self.orientation.rotation.apply(self.orientation.screen);
        let mut picture = Image::new(size, self.format)
            .ok_or_else(|| Error::OutOfMemory(format!("no memory for a {size} screenshot")))?;
        let compositor = CpuCompositor::new(self.orientation, Workers::default());
        compositor.screenshot(
            &self.snapshot,
            self.gpu.as_deref(),
            &mut picture.pixels_mut(),
        )?;
        Ok(picture)
    }
}
