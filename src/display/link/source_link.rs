//! The program's handle on one source of frames: its settings, lock and unlock. One thread at a
//! time uses the handle.

use super::back::{BackBuffer, Producer};
use super::changes::ChangeFinder;
use super::window_link::WindowLink;
use crate::buffer::Buffer;
use crate::display::Display;
use crate::display::id::{LayerId, SourceKey};
use crate::display::source::{GlStatus, LayerPlacement, Placement, Source};
use crate::display::state::{Guard, State};
use crate::display::timing::Stage;
use crate::pixel::Region;
use crate::settings::OutputChoice;
use crate::{Error, Format, Rect, Result, Size};

/// Who locks the back buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Borrower {
    /// The program, which sees the buffer's age and hears of an unlock that fails.
    Program,
    /// Our GL code, to copy pixels in or out. The program hears nothing of such a lock.
    #[cfg(feature = "gles")]
    Gl,
}

pub(crate) struct SourceLink {
    pub window: WindowLink,
    pub format: Format,
    pub(super) producer: Producer,
    /// The damage of the frame being swapped. It is kept here so that no swap allocates.
    pub(super) damage: Region,
    pub(super) changes: ChangeFinder,
}

impl SourceLink {
    pub(crate) fn open_window(
        display: &Display,
        output: OutputChoice,
        format: Format,
    ) -> Result<Self> {
        let window = WindowLink::open(display, output, format)?;
        Ok(Self::new(SourceKey::of(window.id), window, format))
    }

    pub(crate) fn open_layer(window: &WindowLink, size: Size, format: Format) -> Result<Self> {
        Ok(Self::new(
            window.add_layer(size, format)?,
            window.clone(),
            format,
        ))
    }

    fn new(key: SourceKey, window: WindowLink, format: Format) -> Self {
        Self {
            window,
            format,
            producer: Producer::new(key),
            damage: Region::new(Size::default()),
            changes: ChangeFinder::default(),
        }
    }

    pub(crate) fn layer_id(&self) -> Option<LayerId> {
        self.producer.key.layer()
    }

    /// Runs `work` on the source without waking other threads, so `work` must not give them
    /// anything to do. Returns the default value if the window has been closed.
    #[inline]
    pub(super) fn quietly<T: Default>(&self, work: impl FnOnce(&mut Source) -> T) -> T {
        let work = |state: &mut State| state.source(self.producer.key).map(work);
        self.window
            .display
            .shared()
            .quietly(work)
            .unwrap_or_default()
    }

    pub(crate) fn size(&self) -> Size {
        self.quietly(|source| source.store.size)
    }

    pub(crate) fn set_preserved(&self, preserved: bool) {
        self.quietly(|source| source.store.preserved = preserved);
    }

    pub(crate) fn set_reads_back(&self, reads_back: bool) {
        self.quietly(|source| source.store.reads_back = reads_back);
    }

    pub(crate) fn set_gl_status(&self, status: GlStatus) {
        self.quietly(|source| source.gl = Some(Box::new(status)));
    }

    pub(crate) fn set_warning(&self, warning: Option<String>) {
        self.quietly(|source| source.warning = warning);
    }

    pub(crate) fn set_interval(&self, interval: u32) {
        self.quietly(|source| source.pacer.interval = interval);
    }

    /// Gives a layer's next frame another size.
    pub(crate) fn resize(&self, size: Size) -> Result<()> {
        let mut state = self.window.display.state()?;
        state.source(self.producer.key)?.store.resize(size);
        state.restack(self.window.id);
        Ok(())
    }

    /// Lets `change` alter a layer's placement. `change` is also given the size of the layer's last
    /// frame or, failing that, of its next.
    pub(crate) fn place(
        &self,
        change: impl FnOnce(&mut LayerPlacement, Size) -> Result<()>,
    ) -> Result<()> {
        let mut state = self.window.display.state()?;
        let source = state.source(self.producer.key)?;
        let last = source.store.content.map_or(source.store.size, |it| it.size);
        let frame = source.fenced.newest_size().unwrap_or(last);
        if let Placement::Layer(placement) = &mut source.placement {
            change(placement, frame)?;
        }
        state.restack(self.window.id);
        Ok(())
    }

    /// Begins the frame without locking it, and calls `look` with its buffer.
    pub(crate) fn inspect<T>(&mut self, look: impl FnOnce(&BackBuffer) -> T) -> Result<T> {
        let mut state = self.window.display.state()?;
        self.producer.wait_for_turn(&mut state);
        let back = self.producer.acquire(&mut state, &[])?;
        self.producer.mark(&mut state, Stage::Outside);
        drop(state);
        Ok(look(self.producer.held.insert(back)))
    }

    /// Begins the frame without locking it, and tells the program its age.
    pub(crate) fn age(&mut self) -> Result<u32> {
        let age = self.inspect(|back| back.age)?;
        Ok(self.report_age(age))
    }

    /// The age to give the program for a buffer that holds the frame from `age` swaps ago.
    pub(crate) fn report_age(&self, age: u32) -> u32 {
        self.quietly(|source| source.store.continuity.report_age(age))
    }

    #[inline]
    pub(crate) fn lock(&mut self, repaint: &[Rect]) -> Result<BackBuffer> {
        self.lock_for(Borrower::Program, repaint)
    }

    #[inline]
    pub(super) fn lock_for(&mut self, borrower: Borrower, repaint: &[Rect]) -> Result<BackBuffer> {
        let mut state = self.window.display.state()?;
        self.producer.wait_for_turn(&mut state);
        Self::lend(&mut self.producer, &mut state, borrower, repaint)
    }

    /// Whether a new frame would be accepted without waiting for the last one.
    pub(crate) fn is_ready(&self) -> Result<bool> {
        Ok(self.window.display.state()?.poll_swap(self.producer.key))
    }

    /// As [`lock`](Self::lock), but returns `None` while the last frame is on its way to the screen.
    pub(crate) fn try_lock(&mut self, repaint: &[Rect]) -> Result<Option<BackBuffer>> {
        let mut state = self.window.display.state()?;
        let is_ready = state.poll_swap(self.producer.key) || self.producer.held.is_some();
        if !is_ready {
            return Ok(None);
        }
        self.producer.mark(&mut state, Stage::Copying);
        Self::lend(&mut self.producer, &mut state, Borrower::Program, repaint).map(Some)
    }

    /// Marks the frame as locked, and hands its buffer over.
    #[inline]
    fn lend(
        producer: &mut Producer,
        state: &mut Guard<'_>,
        borrower: Borrower,
        repaint: &[Rect],
    ) -> Result<BackBuffer> {
        let mut back = producer.acquire(state, repaint)?;
        let now = state.now;
        let Source { store, pacer, .. } = state.source(producer.key)?;
        pacer.locked_at.get_or_insert(now);
        if let Some(drawing) = &mut store.drawing {
            drawing.locked_since = Some(now);
        }
        if borrower == Borrower::Program {
            back.age = store.continuity.report_age(back.age);
            producer.mark(state, Stage::Drawing);
        }
        Ok(back)
    }

    #[inline]
    pub(crate) fn unlock(&mut self, back: BackBuffer) -> Result<()> {
        self.unlock_for(Borrower::Program, back)
    }

    #[inline]
    pub(super) fn unlock_for(&mut self, borrower: Borrower, back: BackBuffer) -> Result<()> {
        let key = self.producer.key;
        if back.source != key.source {
            return Err(Error::Invalid("that lock belongs to another window".into()));
        }
        let is_unlocked = self.window.display.shared().quietly(|state| {
            self.producer.mark(state, Stage::Outside);
            let store = &mut state.source(key)?.store;
            let drawing = store.drawing.as_mut();
            let drawing = drawing.filter(|_| back.generation == store.generation);
            Ok(drawing.map(|it| it.locked_since = None).is_some())
        })?;
        if !is_unlocked {
            return self.abandon_frame(borrower, back);
        }
        self.producer.held = Some(back);
        Ok(())
    }

    /// Fails the unlock of a frame whose source was resized, or whose card was removed, during the
    /// lock. The surface is unlocked all the same (EGL_KHR_lock_surface3 §3.5.5ls).
    #[cold]
    fn abandon_frame(&mut self, borrower: Borrower, back: BackBuffer) -> Result<()> {
        let key = self.producer.key;
        let mut state = self.window.display.state()?;
        let store = &mut state.source(key)?.store;
        let Size { width, height } = store.size;
        store.drawing = None;
        if borrower == Borrower::Program {
            store.continuity.restart_frame();
        }
        if store.is_drawn_over() {
            // Half drawn or not, this is the only picture that the source has.
            store.shadow = Some(Buffer::clone(&back.writer.into_hold()));
            state.restack(key.window);
        }
        Err(Error::ModeChanged { width, height })
    }
}

impl Drop for SourceLink {
    fn drop(&mut self) {
        self.producer.held = None;
        let key = self.producer.key;
        if key.layer().is_none() {
            return self.window.close();
        }
        if let Ok(mut state) = self.window.display.state()
            && let Ok(window) = state.window(key.window)
        {
            let gone: Vec<_> = window.sources.extract_if(.., |it| it.key == key).collect();
            state.restack(key.window);
            state.unlocked(|| drop(gone));
            state.land();
        }
    }
}
