//! The back buffer, in which the program draws its next frame.
//!
//! A frame *begins* when its buffer is chosen and brought up to date. That happens at the first
//! lock, query of the age or swap after the last swap.

use super::canvas::choose_canvas;
use crate::buffer::WriteGuard;
use crate::display::id::SourceKey;
use crate::display::source::FrameStore;
use crate::display::state::{Guard, State};
use crate::display::timing::Stage;
use crate::pixel::Region;
use crate::{Error, Rect, Result, Size};

pub(crate) struct BackBuffer {
    pub writer: WriteGuard,
    pub age: u32,
    pub(super) source: u64,
    /// The store's [`generation`](FrameStore::generation) when the buffer was last acquired.
    pub(super) generation: u64,
}

impl BackBuffer {
    #[inline]
    pub(crate) fn pitch(&self) -> usize {
        self.writer.layout().pitches[0]
    }

    /// The length in bytes of all the rows, with their padding.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.pitch() * self.writer.layout().size.height as usize
    }
}

/// The part of a source that only the drawing thread uses, and that therefore needs no lock.
pub(super) struct Producer {
    pub key: SourceKey,
    /// The back buffer, while the frame has begun and the program has not locked it.
    pub held: Option<BackBuffer>,
    /// The next swap will be compared with the last frame, so that frame must be in ordinary memory.
    pub compares: bool,
    /// Where a borrowed scanout buffer is out of date. It is kept here so that no lock allocates.
    pub stale: Region,
}

impl Producer {
    pub(super) fn new(key: SourceKey) -> Self {
        Self {
            key,
            held: None,
            compares: false,
            stale: Region::new(Size::default()),
        }
    }

    /// Records that the source enters `stage`, if anybody is measuring.
    #[inline(always)]
    pub(super) fn mark(&self, state: &mut State, stage: Stage) {
        state.recorder.mark(self.key.source, stage);
    }

    /// Waits until a frame may begin, unless one has begun already.
    #[inline]
    pub(super) fn wait_for_turn(&self, state: &mut Guard<'_>) {
        if self.held.is_none() {
            self.wait_for_last_frame(state);
        }
        self.mark(state, Stage::Copying);
    }

    /// Waits until the last frame has reached the screen, or as long as the swap interval asks.
    #[inline]
    pub(super) fn wait_for_last_frame(&self, state: &mut Guard<'_>) {
        if (state.source(self.key)).is_ok_and(|it| it.pacer.interval == 0) {
            // No wait follows that would read flip events, and those events free buffers.
            state.collect();
        }
        self.mark(state, Stage::Waiting);
        state.advance_until(
            self.key.window,
            None,
            #[inline(always)]
            |state| state.may_swap(self.key),
        );
    }

    /// Returns the source's store once no other thread is saving its frame. Fails if the program
    /// has the source locked.
    #[inline(always)]
    pub(super) fn store<'a>(&self, state: &'a mut Guard<'_>) -> Result<&'a mut FrameStore> {
        let store = &state.source(self.key)?.store;
        if store.saving || store.is_locked() {
            self.wait_for_store(state)?;
        }
        Ok(&mut state.source(self.key)?.store)
    }

    #[cold]
    fn wait_for_store(&self, state: &mut Guard<'_>) -> Result<()> {
        if state.source(self.key)?.store.is_locked() {
            let output = &state.window(self.key.window)?.output;
            return Err(Error::Invalid(format!(
                "the window on {output} is locked; unlock it first"
            )));
        }
        state.wait_for(|state| !state.source(self.key).is_ok_and(|it| it.store.saving));
        Ok(())
    }

    /// Begins the frame if it has not begun, and takes its buffer out of [`held`](Self::held). The
    /// program has promised to overwrite the areas in `repaint`.
    ///
    /// A step that releases the display's lock may find everything changed. Each step therefore
    /// does one thing, and the loop looks at the state again.
    #[inline]
    pub(super) fn acquire(
        &mut self,
        state: &mut Guard<'_>,
        repaint: &[Rect],
    ) -> Result<BackBuffer> {
        loop {
            let store = self.store(state)?;
            match self.held.take().filter(|_| store.drawing.is_some()) {
                Some(mut back) if back.writer.size() == store.size => {
                    back.generation = store.generation;
                    back.age = store.continuity.limit_age(back.age);
                    return Ok(back);
                }
                // The source was resized after the frame began.
                Some(back) => self.move_to_shadow(state, back)?,
                None => match choose_canvas(state, self.key) {
                    Ok(output) => self.begin_direct(state, output, repaint),
                    Err(reason) => self.begin_shadow(state, reason)?,
                },
            }
        }
    }

    #[inline(always)]
    pub(super) fn hold(&mut self, writer: WriteGuard, age: u32) {
        let (source, generation) = (self.key.source, 0);
        self.held = Some(BackBuffer {
            writer,
            age,
            source,
            generation,
        });
    }
}
