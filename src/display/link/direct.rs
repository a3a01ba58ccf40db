//! Drawing straight into a buffer that the screen will scan out, which is scanout's main job.

use super::back::Producer;
use crate::Rect;
use crate::buffer::Hold;
use crate::display::output::Loan;
use crate::display::source::{Canvas, Drawing};
use crate::display::state::Guard;
use crate::pixel::{MemoryKind, Pixels, PixelsMut, blit, fill_black};

/// More repainted areas than this would cut the copy into pieces that cost more than they save.
const MOST_REPAINTED: usize = 32;

impl Producer {
    /// Begins the frame in a buffer of the output at `index`. If something must be done first, this
    /// does that and returns, and the caller chooses again.
    #[inline]
    pub(super) fn begin_direct(&mut self, state: &mut Guard<'_>, index: usize, repaint: &[Rect]) {
        let (output, window) = state.output_and_window(index);
        let (id, card, store) = (output.id, output.card, &window.sources[0].store);
        let is_resized = store.last_size().is_some_and(|size| size != store.size);
        // An interruption may have taken away what the program drew. The swap that follows must
        // then show the last frame, even on a window that is not preserved.
        let keeps_last = store.preserved || is_resized || store.continuity.is_interrupted();
        let mut last = (keeps_last && store.last_size().is_some())
            .then(|| store.last())
            .flatten();
        // The CPU cannot copy from a GL buffer, but it can from the frame's saved copy.
        if last.take_if(|last| last.fds().is_some()).is_some() && !store.save_failed {
            return state.save(self.key);
        }
        let (mut loan, canvas) = if output.view.wall.is_some() {
            let Some(loan) = self.borrow_wall_buffer(state, &mut last) else {
                return;
            };
            let slot = loan.slot;
            (loan, Canvas::Wall(slot, card))
        } else {
            let Some(primary) = output.caught_up_primary(window) else {
                drop(last);
                return state.wait_for_renderer(id);
            };
            let Some(loan) = primary.lend(self.key.source, &mut self.stale) else {
                drop(last);
                state.with_renderer(id, |renderer| renderer.grow());
                return;
            };
            let slot = loan.slot;
            (loan, Canvas::Direct(slot))
        };

        let source = &mut state.output_and_window(index).1.sources[0];
        let age = match loan.frame {
            _ if last.is_some() => 1,
            Some((of, frame)) if of == self.key.source && !source.store.preserved => {
                u32::try_from(source.pacer.swapped() + 1 - frame).unwrap_or(0)
            }
            _ => 0,
        };
        source.store.drawing = Some(Drawing {
            canvas,
            locked_since: None,
            on_card: Some((card, loan.writer.memory().lifeline())),
        });
        if last.is_some() || !loan.was_written {
            state.unlocked(|| match { last }.as_ref().and_then(Hold::pixels) {
                Some(last) if is_resized => copy_overlap(last, &mut loan.writer.pixels_mut()),
                Some(last) => copy_on_flip(last, &mut loan, self.stale.rects(), repaint),
                None => loan.writer.bytes_mut().fill(0),
            });
        }
        self.hold(loan.writer, age);
    }

    /// Borrows a free buffer of the window's wall. If there is none, drops `last`, releases the lock to
    /// add a buffer, and returns `None`.
    #[inline(never)]
    fn borrow_wall_buffer(
        &mut self,
        state: &mut Guard<'_>,
        last: &mut Option<Hold>,
    ) -> Option<Loan> {
        let (low_addresses, source) = (state.settings.low_addresses, state.source(self.key).ok()?);
        let (format, swapped) = (source.store.format, source.pacer.swapped());
        let buffers = state.wall_buffers(self.key.window)?;
        if let Some(loan) = buffers.lend(swapped, &mut self.stale) {
            return Some(loan);
        }
        *last = None;
        let (before, growth) = (
            (buffers.card, buffers.size),
            buffers.growth(format, low_addresses),
        );
        let chain = state.unlocked(growth);
        let buffers = state
            .wall_buffers(self.key.window)
            .filter(|it| (it.card, it.size) == before)?;
        buffers.end_growth(chain);
        None
    }
}

/// Copies the `stale` areas of the last frame, less those that the program will `repaint`.
#[inline]
fn copy_on_flip(last: Pixels<'_>, loan: &mut Loan, stale: &[Rect], repaint: &[Rect]) {
    // A new buffer may hold another program's pixels, so none of it is left uncopied.
    let most = if loan.was_written { MOST_REPAINTED } else { 0 };
    let holes = &repaint[..repaint.len().min(most)];
    let mut buffer = loan.writer.pixels_mut();
    // The program is about to draw here, so the copy should stay in the cache.
    let mut copy = |area: Rect| blit(last, &mut buffer, area, MemoryKind::Cached);
    for area in stale {
        area.each_outside(holes, &mut copy);
    }
}

/// Copies the top left corner that both pictures have, and blackens the rest of `to`.
#[cold]
fn copy_overlap(from: Pixels<'_>, to: &mut PixelsMut<'_>) {
    let whole = to.size().rect();
    fill_black(to, whole);
    blit(from, to, whole, MemoryKind::Scanout);
}
