//! Updates the state after a card's connectors have been probed, and after a card has been removed.

use std::sync::Arc;
use std::time::Duration;

use crate::device::{Connector, Topology};
use crate::display::card::{Card, Port};
use crate::display::event::Event;
use crate::display::id::{OutputId, SourceKey};
use crate::display::layout::remove_output;
use crate::display::output::Next;
use crate::display::source::FrameStore;
use crate::display::state::{Guard, State};
use crate::sys::clock::Time;

/// No uevent says that an unreadable EDID has become readable, so the connector is probed again
/// after pauses that double from the first of these values to the second.
const REPROBE_FIRST: Duration = Duration::from_millis(500);
const REPROBE_LAST: Duration = Duration::from_secs(16);

/// Gives a card its new topology, and queues events for the screens that have come and gone. `scan`
/// is the number of the present scan of the cards.
pub(super) fn update(state: &mut State, id: u64, mut new: Topology, scan: u64, now: Time) {
    let Some(card) = state.cards.iter_mut().find(|card| card.id == id) else {
        return;
    };
    let mut ports = Vec::new();
    let mut added = Vec::new();
    for connector in &mut new.connectors {
        let id = OutputId::of(&card.device.traits().address, &connector.name);
        let before = card.connectors().find(|it| it.port.id == id);
        let was_unread = before.is_some_and(|it| it.connector.edid_unread);
        let before = before.filter(|it| it.connector.has_screen());
        if let Some(before) = before {
            connector.remember(before.connector);
        }
        if connector.edid_unread && !was_unread {
            log::warn!(
                "cannot read the EDID of the screen on {}; trying again",
                connector.name
            );
        }
        let is_same = before.is_some_and(|it| it.connector.edid == connector.edid);
        // The link must be set up anew if it has failed, or if the screen was exchanged for another
        // between two scans.
        if let Some(output) = state.outputs.iter_mut().find(|output| output.id == id)
            && (connector.link_bad || !is_same)
        {
            output.pipe.require(Next::Restart);
            output.selection.is_last_resort &= is_same;
        }
        if before.is_none() && connector.has_screen() {
            let output = Arc::clone(&connector.name);
            added.push(Event::OutputAdded {
                output,
                output_id: id,
            });
        }
        ports.push(Port {
            id,
            since: before.map_or(scan, |it| it.port.since),
            refused: (before.filter(|_| is_same)).map_or(Vec::new(), |it| it.port.refused.clone()),
        });
    }
    for gone in card.connectors().filter(|it| it.connector.has_screen()) {
        if !new
            .named(&gone.connector.name)
            .is_some_and(Connector::has_screen)
        {
            let (output, output_id) = (Arc::clone(&gone.connector.name), gone.port.id);
            state
                .events
                .push(Event::OutputRemoved { output, output_id });
        }
    }
    if !card.ports.is_empty() {
        state.recoveries.replugs += added.len() as u64;
    }
    added.into_iter().for_each(|event| state.events.push(event));

    let pause = match card.reprobe {
        Some((at, pause)) if at <= now => (pause * 2).min(REPROBE_LAST),
        _ => REPROBE_FIRST,
    };
    let any_unread = new.connectors.iter().any(|connector| connector.edid_unread);
    card.reprobe = any_unread.then(|| (now + pause, pause));
    new.lent = std::mem::take(&mut card.topology.lent);
    (card.topology, card.ports, card.stale) = (new, ports, !card.master);
}

/// Takes a card out of the state, with its outputs and whatever was being drawn in its memory.
pub(super) fn remove_card(state: &mut Guard<'_>, id: u64) -> Option<Card> {
    state.walls.retain(|it| it.card != id);
    // This comes early, since the program may be writing to memory that now faults.
    let mut lost = detach_frames(state, id);
    let mut darkened = Vec::new();
    while let Some(output) = state.outputs.iter().find(|output| output.card == id) {
        let (output, window) = (output.id, output.window);
        darkened.push(window);
        remove_output(state, output);
    }
    lost.extend(detach_frames(state, id));
    darkened.retain(|&window| state.outputs_of(window).next().is_none());
    for window in state
        .windows
        .iter_mut()
        .filter(|it| darkened.contains(&it.id))
    {
        for source in &mut window.sources {
            let store = &mut source.store;
            if store.is_saved() {
                store.front.take_if(|front| front.is_on_card());
            }
            if store.is_locked() {
                store.invalidate();
            }
        }
    }
    lost.into_iter().for_each(|key| state.report_loss(key));
    for key in stranded_frames(state) {
        state.lose_frame(key, true);
    }
    let now = state.now;
    update(state, id, Topology::default(), 0, now);
    state.screens_changed = true;
    state.cards.extract_if(.., |card| card.id == id).next()
}

/// The sources with no screen whose last frame could not be saved out of a card's memory.
fn stranded_frames(state: &State) -> Vec<SourceKey> {
    let unseen = (state.windows.iter()).filter(|it| state.outputs_of(it.id).next().is_none());
    let is_stranded = |store: &FrameStore| {
        let is_on_card = store.front.as_ref().is_some_and(|front| front.is_on_card());
        is_on_card && store.save_failed && !store.saving
    };
    let sources = unseen.flat_map(|window| &window.sources);
    sources
        .filter(|it| is_stranded(&it.store))
        .map(|it| it.key)
        .collect()
}

/// Invalidates the frames that have begun in the card's memory, and maps ordinary memory in its place.
///
/// A locked frame's unlock will fail, which tells the program. Returns the sources whose frames
/// were not locked, because the caller must report those losses by an event.
fn detach_frames(state: &mut State, card: u64) -> Vec<SourceKey> {
    let mut lost = Vec::new();
    for source in state
        .windows
        .iter_mut()
        .flat_map(|window| &mut window.sources)
    {
        let store = &mut source.store;
        if let Some(drawing) = &mut store.drawing
            && let Some((_, memory)) = drawing.on_card.take_if(|(id, _)| *id == card)
        {
            memory.back_with_ordinary_memory();
            if drawing.locked_since.is_none() {
                store.drawing = None;
                lost.push(source.key);
            }
            store.invalidate();
        }
    }
    lost
}
