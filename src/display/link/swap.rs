//! A swap: works out the damage and posts the frame.

use super::back::{BackBuffer, Producer};
use super::changes::{ChangeFinder, unreported};
use super::source::SourceLink;
use crate::buffer::Hold;
use crate::display::source::{Origin, Posted};
use crate::display::state::Guard;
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
            let shown_on = state
                .sole_output(key.window)
                .map(|index| state.outputs[index].card);
            let checks = state.settings.debug_damage;
            let store = &state.source(key)?.store;
            let drawn_on = store
                .drawing
                .as_ref()
                .and_then(|it| Some(it.on_card.as_ref()?.0));
            if drawn_on.is_some() && drawn_on != shown_on {
                // The screens have changed since the frame began.
                producer.move_to_shadow(&mut state, back)?;
                continue;
            }
            damage.reset(store.size);
            // A screen that was lit while the last frame was drawn over lacks that frame.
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
        let now = state.now;
        state.post(key, frame, damage, now)?;
        window.send(&mut state)
    }
}

/// Comparing two dumb buffers pays only if they read fast and the screen pays by the pixel.
#[inline]
fn pays_to_compare(state: &Guard<'_>, producer: &Producer, back: &BackBuffer) -> bool {
    let mut outputs = state.outputs_of(producer.key.window);
    !back.writer.is_dumb() || outputs.any(|it| it.takes_damage && !it.slow_reads)
}

/// The last frame, saved first if it cannot be read where it is or `always`.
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
