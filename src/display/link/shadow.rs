//! Drawing in the shadow: a buffer in ordinary memory, from which the output copies or composes.

use super::back::{BackBuffer, Producer};
use crate::buffer::{Buffer, Hold, WriteGuard};
use crate::display::source::{Canvas, Drawing, FrameStore, ShadowReason};
use crate::display::state::{Guard, State};
use crate::pixel::{MemoryKind, Pixels, blit};
use crate::{Format, Result, Size};

impl Producer {
    /// Begins the frame in the shadow. If something must be done first, this does that and returns,
    /// and the caller chooses again.
    #[inline(never)]
    pub(super) fn begin_shadow(
        &mut self,
        state: &mut Guard<'_>,
        reason: ShadowReason,
    ) -> Result<()> {
        // The program is about to draw over the last frame, which the screen may need again. That
        // frame must be saved first, unless a scanout buffer has a copy of it.
        let copy = self.scanout_copy(state);
        let store = &state.source(self.key)?.store;
        let is_in_gl_buffer =
            |store: &FrameStore| store.last().is_some_and(|it| it.fds().is_some());
        if !store.is_saved() && (store.shadow.is_some() && copy.is_none() || is_in_gl_buffer(store))
        {
            state.save(self.key);
            if !self.store(state)?.save_failed {
                return Ok(());
            }
        }
        let low = state.settings.low_addresses;
        let store = &mut state.source(self.key)?.store;
        let age = u32::from(store.last_size() == Some(store.size) && !is_in_gl_buffer(store));
        let writer = match store.shadow.as_ref().filter(|it| it.size() == store.size) {
            Some(shadow) => {
                let Some(writer) = shadow.try_write() else {
                    drop(copy);
                    return self.wait_for_shadow(state);
                };
                (store.shadow, store.front) = (None, copy);
                if store.is_drawn_over() {
                    state.restack(self.key.window);
                }
                writer
            }
            None => {
                let (size, format, last) = (
                    store.size,
                    store.format,
                    store.last_size().and(store.last()),
                );
                state.unlocked(move || {
                    new_shadow(last.as_ref().and_then(Hold::pixels), size, format, low)
                })?
            }
        };
        state.source(self.key)?.store.drawing = Some(Drawing {
            canvas: Canvas::Shadow(reason),
            locked_since: None,
            on_card: None,
        });
        self.hold(writer, age);
        Ok(())
    }

    /// The scanout buffer into which the shadow's frame was copied unchanged, if that buffer can
    /// stand in for a saved copy of the frame.
    fn scanout_copy(&self, state: &mut State) -> Option<Hold> {
        let source = state.source(self.key).ok()?;
        if source.store.shadow.is_none() || source.store.is_saved() || self.compares {
            return None;
        }
        let frame = (self.key.source, source.pacer.swapped());
        let output = &state.outputs[state.sole_output(self.key.window).ok()?];
        let renderer = output
            .renderer
            .as_ref()
            .filter(|_| !output.primary.can_vanish)?;
        renderer.primary.copy_of(frame)?.hold()
    }

    /// Waits until no other thread is painting from the shadow.
    fn wait_for_shadow(&self, state: &mut Guard<'_>) -> Result<()> {
        state.wait_for(|state| {
            let source = state.source(self.key).ok();
            (source.and_then(|it| it.store.shadow.as_ref())).is_none_or(Buffer::is_free)
        });
        Ok(())
    }

    /// Carries a frame that has begun over into a new shadow of the source's present size. After a
    /// failure the frame stays where it was.
    #[cold]
    pub(super) fn move_to_shadow(&mut self, state: &mut Guard<'_>, back: BackBuffer) -> Result<()> {
        let low = state.settings.low_addresses;
        let FrameStore { size, format, .. } = state.source(self.key)?.store;
        let moved = state.unlocked(|| new_shadow(Some(back.writer.pixels()), size, format, low));
        self.held.insert(back).writer = moved?;
        if let Some(drawing) = &mut state.source(self.key)?.store.drawing {
            (drawing.canvas, drawing.on_card) = (Canvas::Shadow(ShadowReason::ScreenChanged), None);
        }
        Ok(())
    }
}

/// Allocates a shadow, and copies into it as much of `start` as fits.
fn new_shadow(
    start: Option<Pixels<'_>>,
    size: Size,
    format: Format,
    low: bool,
) -> Result<WriteGuard> {
    let mut writer = WriteGuard::ordinary(size, format, low)?;
    if let Some(start) = start {
        blit(
            start,
            &mut writer.pixels_mut(),
            size.rect(),
            MemoryKind::Cached,
        );
    }
    Ok(writer)
}
