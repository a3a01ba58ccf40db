//! Decides which screens show which window in which mode, and makes the heads for that.

use std::sync::Arc;

use super::canvas::Canvas;
use super::card::Card;
use super::event::Event;
use super::head::{Head, Plan};
use super::modes;
use super::state::{Context, State};
use crate::device::{Connector, Mode, Route, Topology};
use crate::settings::{DEFAULT_SIZE, ModeChoice, OutputChoice, Settings};
use crate::{Error, Result, Size};

/// How many smaller modes to try when the card refuses the preferred one.
const FALLBACK_MODES: usize = 8;

impl State {
    /// Brings every window's heads in line with the screens that are there. A head that is right
    /// already is not touched. Returns the windows for which something failed.
    pub(super) fn lay_out(&mut self) -> Vec<(u64, Error)> {
        let topology = self
            .context
            .card
            .as_ref()
            .map(|card| card.topology.clone())
            .unwrap_or_default();
        let screens = assign(&self.canvases, &topology);
        for (canvas, screens) in self.canvases.iter_mut().zip(&screens) {
            while let Some(index) = canvas
                .heads
                .iter()
                .position(|head| screens.iter().all(|s| s.id != head.route().connector))
            {
                canvas.save(&mut self.context);
                let head = canvas.heads.remove(index);
                if let Some(card) = &mut self.context.card {
                    head.leave(card);
                }
            }
        }
        let mut failures = Vec::new();
        for (index, screens) in screens.iter().enumerate() {
            // A mirror keeps its size while any of its screens stays.
            let keeps_size = !self.canvases[index].heads.is_empty();
            for connector in screens {
                let taken: Vec<Route> = self.heads().map(Head::route).collect();
                let canvas = &mut self.canvases[index];
                if let Err(error) = fit_head(&mut self.context, canvas, connector, &taken) {
                    failures.push((canvas.id, error));
                }
            }
            resize(&mut self.context, &mut self.canvases[index], keeps_size);
        }
        self.update_lights();
        failures
    }
}

/// The connectors for each window. A window that names its output has first claim on it.
fn assign<'a>(canvases: &[Canvas], topology: &'a Topology) -> Vec<Vec<&'a Connector>> {
    let is_claimed = |connector: &Connector| {
        canvases.iter().any(|c| matches!(&c.target, OutputChoice::Named(name) if name.eq_ignore_ascii_case(&connector.name)))
    };
    let screens_for = |canvas: &Canvas| -> Vec<&Connector> {
        let mut free: Vec<&Connector> = topology
            .screens()
            .filter(|connector| !is_claimed(connector))
            .collect();
        // A window stays on its screen for as long as that is there.
        free.sort_by_key(|connector| connector.name != canvas.output);
        match &canvas.target {
            OutputChoice::Named(name) => topology
                .named(name)
                .filter(|c| c.has_screen())
                .into_iter()
                .collect(),
            OutputChoice::Auto => free.into_iter().take(1).collect(),
            OutputChoice::All => free,
        }
    };
    canvases.iter().map(screens_for).collect()
}

fn fit_head(
    context: &mut Context,
    canvas: &mut Canvas,
    connector: &Connector,
    taken: &[Route],
) -> Result<()> {
    let Some(card) = &context.card else {
        return Ok(());
    };
    let existing = canvas
        .heads
        .iter()
        .find(|head| head.route().connector == connector.id);
    let route = existing
        .map(Head::route)
        .or_else(|| card.topology.route(connector, taken))
        .ok_or_else(|| {
            Error::Busy(format!(
                "{} has no CRTC and plane left for {}",
                card.name(),
                connector.name
            ))
        })?;
    let rotation = context.settings.rotate.unwrap_or(connector.orientation);
    let mut first_error = None;
    for mode in candidate_modes(context, connector, existing.map(Head::mode)) {
        let plan = Plan {
            connector,
            route,
            mode,
            rotation,
            format: canvas.format,
            active: context.active,
        };
        match apply(context, canvas, &plan) {
            Err(error @ Error::Unsupported(_)) => {
                log::info!("{error}");
                first_error.get_or_insert(error);
            }
            outcome => return outcome,
        }
    }
    first_error.map_or(Ok(()), Err)
}

fn apply(context: &mut Context, canvas: &mut Canvas, plan: &Plan<'_>) -> Result<()> {
    let existing = canvas
        .heads
        .iter()
        .position(|head| head.route() == plan.route);
    let fits =
        |head: &Head| head.mode().size() == plan.mode.size() && head.rotation == plan.rotation;
    let kept = existing.filter(|&index| fits(&canvas.heads[index]));
    if kept.is_none() {
        canvas.save(context);
    }
    let Some(card) = &mut context.card else {
        return Ok(());
    };
    let Some(head) = kept.map(|index| &mut canvas.heads[index]) else {
        return replace_head(card, &context.settings, &mut canvas.heads, existing, plan);
    };
    if plan.connector.link_bad || !head.mode().same_timing(&plan.mode) {
        head.test_timing(card, plan)?;
        head.set_mode(plan.mode);
    }
    Ok(())
}

fn replace_head(
    card: &mut Card,
    settings: &Settings,
    heads: &mut Vec<Head>,
    old: Option<usize>,
    plan: &Plan<'_>,
) -> Result<()> {
    match (Head::new(card, plan, settings), old) {
        (Ok(head), Some(index)) => {
            let old = std::mem::replace(&mut heads[index], head);
            heads[index].succeed(old);
        }
        (Ok(head), None) => heads.push(head),
        (Err(Error::OutOfMemory(_)), Some(index)) => {
            // There may be room once the old buffers are gone, at the price of a dark moment.
            heads.remove(index).leave(card);
            heads.insert(index, Head::new(card, plan, settings)?);
        }
        (Err(error), _) => return Err(error),
    }
    Ok(())
}

/// The modes to try, best first. A screen that lacks the mode asked for gets its own.
fn candidate_modes(context: &Context, connector: &Connector, ours: Option<Mode>) -> Vec<Mode> {
    let choice = context.mode_choice(&connector.name);
    let current = ours.or_else(|| context.card.as_ref()?.topology.current_mode(connector));
    let best = match modes::choose(connector, choice, current) {
        Ok(mode) if matches!(choice, ModeChoice::Exact { .. }) => return vec![mode],
        Ok(mode) => Some(mode),
        Err(error) => {
            let fallback = modes::preferred(connector);
            if fallback != ours {
                log::warn!("{error}; using its preferred mode");
            }
            fallback
        }
    };
    let clock = best.map_or(0, |mode| mode.0.clock);
    let slower = connector
        .modes
        .iter()
        .copied()
        .filter(|mode| mode.0.clock < clock && !mode.is_interlaced());
    best.into_iter()
        .chain(slower.take(FALLBACK_MODES))
        .collect()
}

fn resize(context: &mut Context, canvas: &mut Canvas, keeps_size: bool) {
    let own = canvas
        .heads
        .iter()
        .position(|head| head.output == canvas.output);
    let sizing = own.or((!keeps_size && !canvas.heads.is_empty()).then_some(0));
    let size = match sizing {
        Some(index) => {
            canvas.heads[..=index].rotate_right(1);
            let head = &canvas.heads[0];
            (canvas.output, canvas.period) = (Arc::clone(&head.output), head.mode().period());
            head.upright_size()
        }
        None => canvas.size(),
    };
    if canvas.follow(size) {
        context.events.push(Event::Resized {
            output: Arc::clone(&canvas.output),
            size,
        });
    }
}

/// The size of a window that has never had a screen.
pub(super) fn size_without_screen(settings: &Settings) -> Size {
    let size = match settings.mode {
        ModeChoice::Exact { size, .. } => size,
        _ => DEFAULT_SIZE,
    };
    settings.rotate.unwrap_or_default().apply(size)
}
