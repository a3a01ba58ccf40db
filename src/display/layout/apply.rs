//! A *layout* creates, replaces and removes outputs until each window is on the screens that it
//! asks for. It runs on the service thread.
//!
//! An output that is right already is not touched. An old output is removed only once the card has
//! accepted its successor in a test commit.

use std::sync::Arc;
use std::time::Duration;

use super::modes;
use super::targets::assign;
use super::trial::{Accepted, Trial};
use super::wall;
use crate::device::Route;
use crate::display::card::{self, in_use};
use crate::display::event::Event;
use crate::display::id::{OutputId, WindowId};
use crate::display::output::{Basis, OutputState, Power};
use crate::display::source::FrameStore;
use crate::display::state::{Guard, State};
use crate::display::window::{Phase, WindowState};
use crate::error::text::list;
use crate::pixel::MAX_SIDE;
use crate::settings::OutputChoice;
use crate::{Error, Result, Size};

/// Lays every window out, and records any error in the window's `failure`. `scan` is the number of
/// the latest scan of the cards. `in_front` is whether our VT is in front.
pub(crate) fn lay_out(state: &mut Guard<'_>, scan: u64, in_front: bool) {
    if let Some((outputs, _)) = state.parked.take() {
        give_back(state, outputs);
    }
    let State { windows, cards, .. } = &mut **state;
    let screens = assign(windows, cards, scan);
    let strict = |it: &mut WindowState| (it.id, std::mem::take(&mut it.strict), it.phase);
    let wanted: Vec<_> = windows.iter_mut().map(strict).zip(screens).collect();

    let is_wanted_by = |window: WindowId, id: OutputId| {
        (wanted.iter()).any(|((by, ..), screens)| screens.contains(&id) && *by == window)
    };
    let is_over = |state: &State, output: &OutputState| {
        let window = state
            .windows
            .iter()
            .find(|window| window.id == output.window);
        // A window that is moving to another screen keeps its old output until the new one works.
        let is_moving = window
            .is_some_and(|it| it.wanted == OutputChoice::Auto && it.phase != Phase::Closing)
            && card::by_id(&state.cards, output.id).is_some_and(|it| it.connector.has_screen())
            && wanted
                .iter()
                .all(|(_, screens)| !screens.contains(&output.id));
        !is_wanted_by(output.window, output.id) && !is_moving
    };
    let is_last = wanted
        .iter()
        .all(|((.., phase), _)| *phase == Phase::Closing);
    if is_last && !wanted.is_empty() {
        state.wait_for(|state| state.outputs.iter().all(|it| it.renderer.is_some()));
        let outputs = std::mem::take(&mut state.outputs);
        match state.kept_cards.is_empty() {
            true => give_back(state, outputs),
            false => {
                // The picture stays for as long as the keeper would leave it up.
                let keep = state.settings.keep.unwrap_or(Duration::MAX);
                state.parked = Some((outputs, state.now.saturating_add(keep)));
            }
        }
    }
    while let Some(id) = state
        .outputs
        .iter()
        .find(|it| is_over(state, it))
        .map(|it| it.id)
    {
        remove_output(state, id);
    }
    for ((window, strict, phase), screens) in wanted.iter().cloned() {
        if phase == Phase::Closing {
            let closed: Vec<_> = state.windows.extract_if(.., |it| it.id == window).collect();
            state.walls.retain(|it| it.window != window);
            state.unlocked(|| drop(closed));
            continue;
        }
        // A mirrored window keeps its size while any of its screens stays.
        let keeps_size = state.outputs_of(window).any(|it| screens.contains(&it.id));
        let mut failure = None;
        for &id in &screens {
            let request = Request {
                window,
                screen: id,
                leaving: (state.outputs_of(window).map(|it| it.id))
                    .find(|it| !screens.contains(it)),
                strict,
            };
            failure = failure.or(light(state, &request, in_front).err());
        }
        resize(state, window, keeps_size, failure);
        wall::provide_buffers(state, window);
    }
    share_planes(state);
    state.update_power();
}

/// Restores what the cards showed before we started, and only then frees the buffers of `outputs`.
/// Freeing a buffer that is on screen would switch its plane off.
fn give_back(state: &mut Guard<'_>, outputs: Vec<OutputState>) {
    let cards = state.cards.iter().filter(|card| card.master);
    let devices: Vec<_> = cards.map(|card| Arc::clone(&card.device)).collect();
    state.unlocked(|| {
        devices.iter().for_each(|device| device.restore());
        drop(outputs);
    });
}

/// Takes an output out of the state, once its window's frames have been saved out of its buffers.
fn take_output(state: &mut Guard<'_>, id: OutputId) -> Option<OutputState> {
    let window = state.output(id)?.window;
    loop {
        state.save_window(window);
        state.wait_for_renderer(id);
        // Both calls release the lock, so the program may have swapped another frame.
        let is_unsettled = |store: &FrameStore| {
            // A frame that cannot be saved keeps its buffer, and the next output paints from that.
            store.saving || store.holds_output_buffer() && !store.save_failed
        };
        let mut sources = state.window(window).ok()?.sources.iter();
        if !sources.any(|it| is_unsettled(&it.store)) {
            let index = state.outputs.iter().position(|output| output.id == id)?;
            return Some(state.outputs.remove(index));
        }
    }
}

/// Removes an output, and switches its screen off.
pub(crate) fn remove_output(state: &mut Guard<'_>, id: OutputId) {
    if let Some(output) = take_output(state, id) {
        state.unlocked(|| switch_off(output));
    }
}

fn switch_off(output: OutputState) {
    if output.power.actual == Power::On
        && let Err(cause) = output.device.disable(Some(output.route.crtc))
    {
        log::debug!("cannot switch {} off: {cause}", output.name);
    }
}

/// A request to show a window on a screen.
struct Request {
    window: WindowId,
    screen: OutputId,
    /// The output that the window gives up for this one.
    leaving: Option<OutputId>,
    /// Fail rather than fall back from a mode that was named.
    strict: bool,
}

/// Gives the screen an output in the best mode that works, unless it has that already.
fn light(state: &mut Guard<'_>, request: &Request, in_front: bool) -> Result<()> {
    let fault = note_fault(state, request.screen);
    let Some((mut trial, basis)) = prepare(state, request, fault.is_some()) else {
        return Ok(());
    };
    let traits = trial.device.traits();
    if in_front && !trial.master && state.main_card != Some(traits.id) {
        return Err(state.unlocked(|| in_use(&traits.path)));
    }
    let mut outcome = state.unlocked(|| trial.run());
    if matches!(outcome, Err(Error::OutOfMemory(_))) && trial.can_free_memory {
        // The old output's buffers may be what fills the memory. Freeing them darkens the screen
        // for a moment.
        for id in [request.screen].into_iter().chain(request.leaving) {
            remove_output(state, id);
        }
        if let Some(keeper) = state.keeper.clone().filter(|_| state.kept_cards.is_empty()) {
            state.unlocked(|| keeper.hold(&[], None));
        }
        (trial.can_free_memory, trial.shown) = (false, None);
        outcome = state.unlocked(|| trial.run());
    }
    let mut failure = None;
    if let (Err(_), Some(fault)) = (&outcome, fault) {
        // Every mode has failed. Go back to the best one and keep retrying, in case the card recovers.
        let tried = list(trial.refused.drain(..).map(|(mode, _)| mode));
        failure = Some(Error::Unsupported(format!("{fault}; tried {tried}")));
        outcome = state.unlocked(|| trial.run());
    }
    let mut accepted = outcome?.into_iter();
    if let Some(own) = accepted.next() {
        accepted.for_each(|moved| install(state, &trial, moved, None));
        install(state, &trial, own, Some(request));
    }
    if let Some(output) = state.output(request.screen) {
        (output.selection.basis, output.selection.is_last_resort) =
            (Some(basis), failure.is_some());
    }
    failure.map_or(Ok(()), Err)
}

/// If the output's mode passed its test and then could not be set, excludes that mode from later
/// trials and returns the error.
fn note_fault(state: &mut State, id: OutputId) -> Option<Error> {
    let output = state
        .output(id)
        .filter(|output| !output.selection.is_last_resort)?;
    let (fault, refused) = (
        output.selection.fault.take()?,
        (output.mode, output.route.crtc),
    );
    let mut ports = state.cards.iter_mut().flat_map(|card| &mut card.ports);
    ports.find(|port| port.id == id)?.refused.push(refused);
    Some(fault)
}

/// Collects what a [`Trial`] needs from the state. `None` if the screen's output is right already.
fn prepare(state: &State, request: &Request, has_fault: bool) -> Option<(Trial, Basis)> {
    let screen = card::by_id(&state.cards, request.screen)?;
    let (card, mut connector) = (screen.card, screen.connector.clone());
    let choice = state.mode_request(&connector.name);
    let basis = Basis {
        modes: connector.modes.clone(),
        choice,
        rotation: state.settings.rotate.unwrap_or(connector.orientation),
    };
    let own = state
        .outputs
        .iter()
        .find(|output| output.id == request.screen);
    if own.is_some_and(|own| own.selection.basis.as_ref() == Some(&basis))
        && !has_fault
        && !request.strict
    {
        return None;
    }
    let current = own
        .map(|own| own.mode)
        .or(card.topology.current_mode(&connector));
    connector.crtc = own.map(|own| own.route.crtc).or(connector.crtc);
    let mut modes = modes::candidates(&connector, choice, current);
    let is_named = match modes::check(&connector, choice) {
        Ok(()) => choice.is_named(),
        Err(error) => {
            log::warn!("{error}; using its preferred mode");
            false
        }
    };
    if is_named && request.strict {
        modes.truncate(1);
    }
    let works = |own: &&OutputState| !has_fault && own.view.rotation == basis.rotation;
    let shown = own.filter(works).map(|own| own.mode);
    let can_stay = shown.is_some_and(|shown| modes.iter().any(|mode| mode.same_timing(&shown)));
    let format = |id: WindowId| {
        Some(
            state.windows.iter().find(|it| it.id == id)?.sources[0]
                .store
                .format,
        )
    };
    let others = (state.outputs.iter())
        .filter(|it| {
            it.card == card.id && it.id != request.screen && Some(it.id) != request.leaving
        })
        .filter_map(|it| Some((it.route, it.mode, format(it.window)?)));
    let leaving = state
        .outputs
        .iter()
        .find(|it| Some(it.id) == request.leaving);
    let trial = Trial {
        device: Arc::clone(&card.device),
        gpu: Arc::clone(&card.gpu),
        topology: card.topology.clone(),
        settings: state.settings.clone(),
        master: card.master,
        connector,
        format: format(request.window)?,
        modes,
        refused: screen.port.refused.clone(),
        shown,
        others: others.collect(),
        can_free_memory: state.keeper.is_some() && state.kept_cards.is_empty()
            || !can_stay && own.or(leaving).is_some_and(|it| it.card == card.id),
    };
    Some((trial, basis))
}

/// Puts an accepted output in place of the connector's old output. `request` is `None` for an
/// output that keeps its window and mode, and only moves to another CRTC.
fn install(state: &mut Guard<'_>, trial: &Trial, accepted: Accepted, request: Option<&Request>) {
    let Some(connector) = trial.topology.connector(accepted.route.connector) else {
        return;
    };
    let id = OutputId::of(&trial.device.traits().address, &connector.name);
    let mut leaving = request.and_then(|it| take_output(state, it.leaving?));
    let mut old = take_output(state, id);
    let Some(window) = request
        .map(|it| it.window)
        .or(old.as_ref().map(|it| it.window))
    else {
        return;
    };
    let mut output = OutputState::new(id, connector, window, accepted.renderer, accepted.primary);
    if let Some(old) = &mut old {
        output.succeed(old);
    }
    let is_reused =
        |it: &mut OutputState| (it.card, it.route.crtc) == (output.card, output.route.crtc);
    let mut replaced = leaving.take_if(is_reused);
    if let Some(replaced) = &mut replaced {
        output.succeed(replaced);
    }
    // The new output does nothing until the end of the layout sets the wanted power.
    output.power.wanted = output.power.actual;
    output.view.wall = old.as_ref().and_then(|it| it.view.wall);
    state.outputs.push(output);
    if request.is_none() {
        // The layout may have dealt with this output's window already, so restack it here.
        state.move_cursor(window, false);
    }
    state.unlocked(|| {
        leaving.into_iter().for_each(switch_off);
        drop((old, replaced));
    });
}

/// Gives a window the size of its wall or its first output, and records the layout's `failure`. With
/// `keeps_size`, a window whose first output has gone keeps its size.
fn resize(state: &mut State, id: WindowId, keeps_size: bool, mut failure: Option<Error>) {
    let first_of_wall = wall::place_outputs(state, id);
    let Some(window) = state.windows.iter_mut().find(|window| window.id == id) else {
        return;
    };
    let own = (state.outputs.iter()).position(|it| it.window == id && it.name == window.output);
    let first = state.outputs.iter().position(|it| it.window == id);
    let mut size = window.size();
    if let (Some(index), Some(first)) = (
        first_of_wall.or(own).or(first.filter(|_| !keeps_size)),
        first,
    ) {
        state.outputs[first..=index].rotate_right(1);
        let output = &state.outputs[first];
        (window.output, window.period) = (Arc::clone(&output.name), output.mode.period());
        size = state
            .settings
            .size
            .unwrap_or(output.view.window_bounds().size());
        if !size.has_valid_sides() {
            failure = Some(Error::Setting(format!(
                "the wall is {size}, but a window's sides are at most {MAX_SIDE}; set SCANOUT_SIZE"
            )));
            size = Size::new(MAX_SIDE, MAX_SIDE).rect().fit(size).size();
        }
    }
    let store = &mut window.sources[0].store;
    if window.phase == Phase::New {
        store.size = size;
    } else if store.resize(size) {
        state.events.push(Event::Resized {
            output: Arc::clone(&window.output),
            window: id,
            size,
        });
    }
    (window.phase, window.failure) = (window.phase.max(Phase::LaidOut), failure);
    state.move_cursor(id, false);
}

/// Divides each card's overlay planes among the outputs that it now has.
pub(crate) fn share_planes(state: &mut Guard<'_>) {
    for index in 0..state.outputs.len() {
        let OutputState {
            id, card, route, ..
        } = state.outputs[index];
        let on_card = state.outputs.iter().filter(|output| output.card == card);
        let in_use: Vec<Route> = on_card.map(|output| output.route).collect();
        let planes = state
            .card(card)
            .map(|it| it.topology.plane_stack(route, &in_use));
        state.wait_for_renderer(id);
        state.outputs[index].set_planes(planes.unwrap_or_default());
    }
}
