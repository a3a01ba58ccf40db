//! The back buffer: chosen, brought up to date and lent to the program.

use crate::buffer::{Buffer, Hold, WriteGuard};
use crate::display::id::SourceKey;
use crate::display::output::Loan;
use crate::display::source::{Drawing, FrameStore};
use crate::display::state::Guard;
use crate::pixel::{MemoryKind, Pixels, PixelsMut, Region, blit, fill_black};
use crate::{Error, Format, Rect, Result, Shadow, Size};

/// More areas than this would cut what is copied into pieces that cost more than they save.
const MOST_REPAINTED: usize = 32;

pub(crate) struct BackBuffer {
    pub writer: WriteGuard,
    pub age: u32,
    pub(super) source: u64,
    pub(super) generation: u64,
}

impl BackBuffer {
    #[inline]
    pub(crate) fn pitch(&self) -> usize {
        self.writer.layout().pitches[0]
    }

    /// The bytes of every row with its padding.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.pitch() * self.writer.layout().size.height as usize
    }
}

/// The program's side of a frame store.
pub(super) struct Producer {
    pub key: SourceKey,
    /// The frame has begun, and is not locked.
    pub held: Option<BackBuffer>,
    /// The next swap will be compared with the last frame, which must not be read from the card.
    pub compares: bool,
    stale: Region,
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

    /// Whether a frame has begun already, or the last one is no longer on its way.
    #[inline]
    pub(super) fn is_ready(&self, state: &mut Guard<'_>) -> bool {
        self.held.is_some() || state.may_swap(self.key, state.now)
    }

    #[inline]
    pub(super) fn wait_for_turn(&self, state: &mut Guard<'_>) {
        if self.held.is_none() {
            self.wait_for_last_frame(state);
        }
    }

    #[inline]
    pub(super) fn wait_for_last_frame(&self, state: &mut Guard<'_>) {
        if state
            .source(self.key)
            .is_ok_and(|it| it.pacer.interval == 0)
        {
            // Nothing will wait, so this is the moment to learn which buffers are free again.
            state.collect();
        }
        state.advance_until(
            self.key.window,
            None,
            #[inline(always)]
            |state, now| state.may_swap(self.key, now),
        );
    }

    /// The store, once no other thread is saving its frame and the program has no lock on it.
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

    /// Begins the frame if it has not begun, and takes its buffer. The caller puts it back.
    /// The areas in `repaint` need not be brought up to date.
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
                // Resized in mid-frame. What was drawn is kept where it overlaps.
                Some(back) => self.move_to_shadow(state, back)?,
                None => {
                    if !self.begin_direct(state, repaint)? {
                        self.begin_shadow(state)?;
                    }
                }
            }
        }
    }

    fn hold(&mut self, writer: WriteGuard, age: u32) {
        let (source, generation) = (self.key.source, 0);
        self.held = Some(BackBuffer {
            writer,
            age,
            source,
            generation,
        });
    }

    /// Borrows a buffer of the primary plane, if that is possible and wise. Returns false to have a
    /// shadow used, and true if it is worth asking again.
    #[inline]
    fn begin_direct(&mut self, state: &mut Guard<'_>, repaint: &[Rect]) -> Result<bool> {
        let Some(index) = state
            .sole_output(self.key.window)
            .filter(|_| self.key.layer().is_none())
        else {
            return Ok(false);
        };
        let inner = &mut **state;
        let output = &mut inner.outputs[index];
        let Some(window) = inner.windows.iter_mut().find(|it| it.id == self.key.window) else {
            return Ok(false);
        };
        let (id, card, store) = (output.id, output.card, &window.sources[0].store);
        let prefers_shadow = match inner.settings.shadow {
            Shadow::Auto => {
                output.slow_reads && (store.preserved || store.reads_back)
                    || output.device.traits().can_vanish
            }
            shadow => shadow == Shadow::On,
        };
        if output.renderer.is_none() && !prefers_shadow && output.may_lend(store.size) {
            state.wait_for_renderer(id);
            return Ok(true);
        }
        if prefers_shadow || !output.can_lend(&window.sources[0]) {
            return Ok(false);
        }
        let resized = store.last_size().is_some_and(|size| size != store.size);
        // An interruption may have taken away what the program drew. The swap that follows must
        // then show the last frame, even on a window that is not preserved.
        let keeps_last = store.preserved || resized || store.continuity.is_interrupted();
        let is_copied = store.last_size().is_some() && keeps_last;
        let last = is_copied.then(|| store.last()).flatten();
        let is_in_gl_buffer = last.as_ref().is_some_and(|last| last.fds().is_some());
        if is_in_gl_buffer && !store.save_failed {
            state.save(self.key);
            return Ok(true);
        }
        let last = last.filter(|_| !is_in_gl_buffer);
        let loan = match output.lend(window, &mut self.stale) {
            Ok(loan) => loan,
            Err(can_grow) => {
                return Ok(can_grow && state.with_renderer(id, |it| it.grow()) == Some(true));
            }
        };
        let Loan {
            mut writer,
            frame,
            written,
        } = loan;
        let source = &mut window.sources[0];
        let next = source.pacer.swapped() + 1;
        let age = match frame {
            _ if last.is_some() => 1,
            Some((of, frame)) if of == self.key.source && !source.store.preserved => {
                u32::try_from(next - frame).unwrap_or(0)
            }
            _ => 0,
        };
        source.store.drawing = Some(Drawing {
            locked_since: None,
            on_card: writer.lifeline().map(|memory| (card, memory)),
        });
        if last.is_some() || !written {
            state.unlocked(|| match { last }.as_ref().and_then(Hold::pixels) {
                Some(last) if resized => copy_overlap(last, &mut writer.pixels_mut()),
                // Copy-on-flip. The program is about to draw here, so the copy stays in cache.
                Some(last) => {
                    let mut buffer = writer.pixels_mut();
                    let mut copy = |area: Rect| blit(last, &mut buffer, area, MemoryKind::Cached);
                    // A new buffer's pixels may be another program's, so none is left.
                    let most = if written { MOST_REPAINTED } else { 0 };
                    let holes = &repaint[..repaint.len().min(most)];
                    for area in self.stale.rects() {
                        area.each_outside(holes, &mut copy);
                    }
                }
                None => writer.bytes_mut().fill(0),
            });
        }
        self.hold(writer, age);
        Ok(true)
    }

    #[inline(never)]
    fn begin_shadow(&mut self, state: &mut Guard<'_>) -> Result<()> {
        let can_vanish = state
            .outputs_of(self.key.window)
            .any(|it| it.device.traits().can_vanish);
        let low = state.settings.low_addresses;
        let store = self.store(state)?;
        // The last frame must stay somewhere while the program draws over it.
        let is_elsewhere = store.front.is_some() && !self.compares && !can_vanish;
        let is_unreadable = |store: &FrameStore| store.last().is_some_and(|it| it.fds().is_some());
        if !store.is_saved() && (store.shadow.is_some() && !is_elsewhere || is_unreadable(store)) {
            state.save(self.key);
            if !self.store(state)?.save_failed {
                return Ok(());
            }
        }
        let store = self.store(state)?;
        let is_reused = (store.shadow.as_ref()).is_some_and(|it| it.size() == store.size);
        let age = u32::from(store.last_size() == Some(store.size) && !is_unreadable(store));
        let drawing = || {
            let (locked_since, on_card) = (None, None);
            Some(Drawing {
                locked_since,
                on_card,
            })
        };
        if is_reused {
            match store.shadow.as_ref().and_then(Buffer::try_write) {
                Some(writer) => {
                    (store.shadow, store.drawing) = (None, drawing());
                    if store.is_drawn_over() {
                        state.restack(self.key.window);
                    }
                    self.hold(writer, age);
                }
                None => state.wait_for(|state| {
                    let shadow = state
                        .source(self.key)
                        .ok()
                        .and_then(|it| it.store.shadow.as_ref());
                    shadow.is_none_or(Buffer::is_free)
                }),
            }
            return Ok(());
        }
        let (size, format, last) = (
            store.size,
            store.format,
            store.last_size().and(store.last()),
        );
        let writer = state.unlocked(|| shadow_of(last, size, format, low))?;
        state.source(self.key)?.store.drawing = drawing();
        self.hold(writer, age);
        Ok(())
    }

    /// Carries a begun frame over into a new shadow. On failure the frame stays where it was.
    #[cold]
    pub(super) fn move_to_shadow(&mut self, state: &mut Guard<'_>, back: BackBuffer) -> Result<()> {
        let low = state.settings.low_addresses;
        let FrameStore { size, format, .. } = state.source(self.key)?.store;
        let moved: Result<WriteGuard> = state.unlocked(|| {
            let mut writer = shadow_of(None, size, format, low)?;
            blit(
                back.writer.pixels(),
                &mut writer.pixels_mut(),
                size.rect(),
                MemoryKind::Cached,
            );
            Ok(writer)
        });
        let back = self.held.insert(back);
        back.writer = moved?;
        if let Some(drawing) = &mut state.source(self.key)?.store.drawing {
            drawing.on_card = None;
        }
        Ok(())
    }
}

/// A new shadow that starts with `last`, as far as they overlap.
fn shadow_of(last: Option<Hold>, size: Size, format: Format, low: bool) -> Result<WriteGuard> {
    let mut writer =
        (Buffer::ordinary(size, format, low)?.try_write()).expect("a new buffer is free");
    if let Some(last) = last.as_ref().and_then(Hold::pixels) {
        blit(
            last,
            &mut writer.pixels_mut(),
            size.rect(),
            MemoryKind::Cached,
        );
    }
    Ok(writer)
}

/// Copies the top left corner that both have, and blackens the rest.
#[cold]
fn copy_overlap(from: Pixels<'_>, to: &mut PixelsMut<'_>) {
    let whole = to.size().rect();
    fill_black(to, whole);
    blit(from, to, whole, MemoryKind::Scanout);
}
