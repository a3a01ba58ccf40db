//! A swap: works out the frame's damage, makes the frame the source's last, and commits it.

use super::back::{BackBuffer, Producer};
use super::changes::{ChangeFinder, unreported};
use super::source_link::SourceLink;
use crate::buffer::Hold;
use crate::display::source::{Origin, Posted};
use crate::display::state::{Guard, State};
use crate::display::timing::Stage;
use crate::pixel::Region;
use crate::{Rect, Result};

impl SourceLink {
    /// `reported` is `None` when the program does not say what changed.
    #[inline]
    pub(crate) fn swap(&mut self, reported: Option<&[Rect]>) -> Result<()> {
        let Self {
            window,
            producer,
            damage,
            changes,
            ..
        } = self;
        let key = producer.key;
        let mut state = window.display.state()?;
        producer.wait_for_turn(&mut state);
        let back = loop {
            let back = producer.acquire(&mut state, &[])?;
            let shown_on =
                (state.sole_output(key.window).ok()).map(|index| state.outputs[index].card);
            let checks = state.settings.debug_damage;
            let store = &state.source(key)?.store;
            let drawn_on = store
                .drawing
                .as_ref()
                .and_then(|it| Some(it.on_card.as_ref()?.0));
            let wall_card = |state: &State| {
                state
                    .walls
                    .iter()
                    .find(|it| it.window == key.window)
                    .map(|it| it.card)
            };
            if drawn_on.is_some() && drawn_on != shown_on && drawn_on != wall_card(&state) {
                // Since the frame began, the window has left the card whose memory the frame is in.
                producer.move_to_shadow(&mut state, back)?;
                continue;
            }
            let store = &state.source(key)?.store;
            damage.reset(store.size);
            // Damage is enough only if every screen has the last frame. A screen that was lit while
            // that frame was being drawn over does not have it.
            let follows_on = store.continuity.trusts_damage()
                && store.last_size() == Some(store.size)
                && !store.is_drawn_over();
            match reported {
                _ if !follows_on => {
                    damage.fill();
                    break back;
                }
                None if !pays_to_compare(&state, producer, &back) || !changes.is_due() => {
                    damage.fill();
                    break back;
                }
                None => find_damage(&mut state, producer, &back, changes, damage),
                Some(rects) => {
                    rects.iter().for_each(|&rect| damage.add(rect));
                    if !checks {
                        break back;
                    }
                    check_damage(&mut state, producer, &back, rects);
                }
            }
            // Comparing released the lock, so the screens may have changed.
            let store = producer.store(&mut state)?;
            if store.generation == back.generation && store.drawing.is_some() {
                if !store.continuity.trusts_damage() {
                    damage.fill();
                }
                break back;
            }
            producer.held = Some(back);
        };
        producer.compares = reported.is_none() && !changes.is_resting();
        let frame = Posted {
            buffer: back.writer.into_hold(),
            origin: Origin::Drawn,
            fence: None,
        };
        producer.mark(&mut state, Stage::Swapping);
        state.post(key, frame, damage)?;
        let sent = window.send(&mut state);
        producer.mark(&mut state, Stage::Outside);
        sent
    }
}

/// Whether finding the damage by comparison saves more than it costs. For a shadow it always does.
/// Dumb buffers must be fast to read, and be on a screen for which fewer pixels cost less.
#[inline]
fn pays_to_compare(state: &Guard<'_>, producer: &Producer, back: &BackBuffer) -> bool {
    let mut outputs = state.outputs_of(producer.key.window);
    !back.writer.is_dumb() || outputs.any(|it| it.primary.takes_damage && !it.primary.slow_reads)
}

/// The last frame. It is saved first if the CPU cannot read it where it is, or if `always` is set.
fn readable_last(state: &mut Guard<'_>, producer: &Producer, always: bool) -> Option<Hold> {
    let last = |state: &mut Guard<'_>| state.source(producer.key).ok()?.store.last();
    if always || last(state)?.pixels().is_none() {
        state.save(producer.key);
    }
    last(state)
}

#[inline(never)]
fn find_damage(
    state: &mut Guard<'_>,
    producer: &Producer,
    back: &BackBuffer,
    changes: &mut ChangeFinder,
    damage: &mut Region,
) {
    let last = readable_last(state, producer, !back.writer.is_dumb());
    state.unlocked(move || {
        let last = last.as_ref().and_then(Hold::pixels);
        match last.filter(|last| last.size() == back.writer.size()) {
            Some(last) => changes.find(last, back.writer.pixels(), damage),
            None => damage.fill(),
        }
    });
}

/// `SCANOUT_DEBUG=damage`: warns if the frame has changed outside the reported `damage`.
#[cold]
fn check_damage(state: &mut Guard<'_>, producer: &Producer, back: &BackBuffer, damage: &[Rect]) {
    let last = readable_last(state, producer, false);
    let frame = (state.source(producer.key)).map_or(0, |source| source.pacer.swapped() + 1);
    let output = state
        .window(producer.key.window)
        .map(|it| it.output.clone());
    state.unlocked(move || {
        let last = last.as_ref().and_then(Hold::pixels);
        if let Some(area) = last.and_then(|last| unreported(last, back.writer.pixels(), damage)) {
            let (output, size, x, y) = (output.unwrap_or_default(), area.size(), area.x, area.y);
            log::warn!("frame {frame} on {output} changed pixels outside its damage, within {size} at {x},{y}");
        }
    });
}
