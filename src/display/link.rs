//! A window's hold on its canvas: each call takes the lock, waits if it must, and keeps frames moving.

use std::sync::Arc;
use std::time::Duration;

use super::canvas::{BackBuffer, Canvas};
use super::choose::{describe, screen};
use super::head::Head;
use super::layout::size_without_screen;
use super::shared::Guard;
use super::state::State;
use super::{Display, capture};
use crate::device::{CardId, Foreign};
use crate::settings::OutputChoice;
use crate::{Error, Format, Image, Rect, Result, Size};

/// How long to wait for a last frame that the card keeps refusing.
const FINISH_LIMIT: Duration = Duration::from_secs(3);

pub(crate) struct CanvasLink {
    display: Display,
    id: u64,
}

impl CanvasLink {
    pub(crate) fn open(display: &Display, output: OutputChoice, format: Format) -> Result<Self> {
        let mut state = display.state();
        let target = match output {
            OutputChoice::Auto => state.context.settings.output.clone(),
            named => named,
        };
        let name = claim(&state, &target)?;
        let canvas = Canvas::new(
            target,
            name,
            size_without_screen(&state.context.settings),
            format,
        );
        let id = canvas.id;
        state.canvases.push(canvas);
        let failure = state
            .lay_out()
            .into_iter()
            .find(|&(failed, _)| failed == id);
        let has_head = !state.canvas(id).0.heads.is_empty();
        let captures = state.context.settings.capture.is_some();
        state.advance();
        drop(state);

        let link = Self {
            display: display.clone(),
            id,
        };
        match failure {
            Some((_, error)) if !has_head => return Err(error),
            Some((_, error)) => log::warn!("{error}"),
            None => {}
        }
        if captures {
            capture::register(&display.handle.shared, id);
        }
        Ok(link)
    }

    pub(crate) fn read<T>(&self, look: impl FnOnce(&Canvas) -> T) -> T {
        self.quietly(|canvas| look(canvas))
    }

    /// For a change that matters only to the program's next call.
    pub(crate) fn quietly<T>(&self, work: impl FnOnce(&mut Canvas) -> T) -> T {
        let shared = &self.display.handle.shared;
        shared.quietly(|state| work(state.canvas(self.id).0))
    }

    pub(crate) fn change(&self, change: impl FnOnce(&mut Canvas)) {
        let mut state = self.display.state();
        change(state.canvas(self.id).0);
        if state.heads().any(Head::has_backlog) {
            state.collect();
            state.advance();
        }
    }

    /// Waits until `ready` holds of the canvas.
    fn when(&self, ready: fn(&Canvas, Duration) -> bool) -> Guard<'_> {
        let mut state = self.display.state();
        let now = state.now;
        let canvas = state.canvas(self.id).0;
        if !canvas.is_between_frames() && ready(canvas, now) {
            return state;
        }
        if canvas.interval == 0 {
            // Nothing will wait, so this is the moment to learn which buffers are free again.
            state.collect();
        }
        state.wait(None, |state, now| ready(state.canvas(self.id).0, now));
        state
    }

    /// Begins the frame without locking it, and shows its buffer to `look`.
    pub(crate) fn inspect<T>(&self, look: impl FnOnce(&BackBuffer) -> T) -> Result<T> {
        let mut state = self.when(Canvas::is_ready);
        let (canvas, context) = state.canvas(self.id);
        canvas.acquire(context, look)
    }

    pub(crate) fn lock(&self) -> Result<BackBuffer> {
        let mut state = self.when(Canvas::is_ready);
        let now = state.now;
        let (canvas, context) = state.canvas(self.id);
        canvas.lock(context, now)
    }

    pub(crate) fn unlock(&self, back: BackBuffer) -> Result<()> {
        self.quietly(|canvas| canvas.unlock(back))
    }

    pub(crate) fn swap(&self, damage: Option<&[Rect]>) -> Result<()> {
        let mut state = self.when(Canvas::is_ready);
        let now = state.now;
        let (canvas, context) = state.canvas(self.id);
        canvas.swap(context, damage, now)?;
        self.send(state)
    }

    /// Commits what was just swapped, if it can go now.
    fn send(&self, mut state: Guard<'_>) -> Result<()> {
        if state.canvas(self.id).0.heads.iter().any(Head::awaits_event) {
            state.collect();
        }
        state.advance();
        // Once a picture has shown, the service thread keeps trying and the program is spared.
        let canvas = state.canvas(self.id).0;
        let fault = canvas.heads.iter_mut().find_map(Head::take_fault);
        fault.filter(|_| !canvas.ever_shown).map_or(Ok(()), Err)
    }

    pub(crate) fn takes_foreign(&self, card: CardId, size: Size) -> bool {
        let mut state = self.display.state();
        let (canvas, context) = state.canvas(self.id);
        canvas.takes_foreign(context, card, size)
    }

    pub(crate) fn swap_foreign(
        &self,
        buffer: &Arc<dyn Foreign>,
        damage: Option<&[Rect]>,
    ) -> Result<bool> {
        let mut state = self.when(Canvas::may_swap);
        let now = state.now;
        let (canvas, context) = state.canvas(self.id);
        if !canvas.swap_foreign(context, buffer, damage, now)? {
            return Ok(false);
        }
        self.send(state).map(|()| true)
    }

    pub(crate) fn finish(&self) -> Result<()> {
        let mut state = self.finished();
        let canvas = state.canvas(self.id).0;
        if canvas.is_settled() {
            return Ok(());
        }
        let fault = canvas.heads.iter_mut().find_map(Head::take_fault);
        Err(fault.unwrap_or_else(|| {
            Error::Busy(format!(
                "the card has not taken the last frame for {}",
                canvas.output
            ))
        }))
    }

    fn finished(&self) -> Guard<'_> {
        let mut state = self.display.state();
        let canvas = state.canvas(self.id).0;
        let patience = FINISH_LIMIT + canvas.period * canvas.interval * 2;
        let limit = state.now + patience;
        state.wait(Some(limit), |state, _| state.canvas(self.id).0.is_settled());
        state
    }

    pub(crate) fn screenshot(&self) -> Result<Image> {
        let mut state = self.display.state();
        let (canvas, context) = state.canvas(self.id);
        canvas.screenshot(context)
    }
}

/// Checks that a new window may have `target`, and names the output that it starts on.
fn claim(state: &State, target: &OutputChoice) -> Result<Arc<str>> {
    let card = state.context.card.as_ref();
    let taken = |name: &str| {
        Error::Busy(format!(
            "{name} has a window already; drop that one or name another output"
        ))
    };
    let OutputChoice::Named(name) = target else {
        if let Some(main) = state
            .canvases
            .iter()
            .find(|canvas| !matches!(canvas.target, OutputChoice::Named(_)))
        {
            return Err(taken(&main.output));
        }
        let is_free = |name: &Arc<str>| state.canvases.iter().all(|canvas| canvas.output != *name);
        let first = card
            .and_then(|card| screen(&card.topology, target))
            .map(|connector| &connector.name);
        let free = card.and_then(|card| {
            card.topology
                .screens()
                .map(|connector| &connector.name)
                .find(|name| is_free(name))
        });
        return match (free, first) {
            (None, Some(name)) => Err(taken(name)),
            (free, _) => Ok(free.cloned().unwrap_or_else(|| "auto".into())),
        };
    };
    if state
        .canvases
        .iter()
        .any(|canvas| canvas.output.eq_ignore_ascii_case(name))
    {
        return Err(taken(name));
    }
    match card.map(|card| (card, card.topology.named(name))) {
        Some((_, Some(connector))) => Ok(Arc::clone(&connector.name)),
        Some((card, None)) => Err(Error::UnknownOutput(format!(
            "there is no output {name}; {} has {}",
            card.name(),
            describe(&card.topology)
        ))),
        None => Ok(name.as_str().into()),
    }
}

impl Drop for CanvasLink {
    fn drop(&mut self) {
        let mut state = self.finished();
        capture::window_closes(&mut state, self.id);
        let closing: Vec<Canvas> = state
            .canvases
            .extract_if(.., |canvas| canvas.id == self.id)
            .collect();
        for head in closing.into_iter().flat_map(|canvas| canvas.heads) {
            if let Some(card) = &mut state.context.card {
                head.close(card);
            }
        }
        // A mirror may take the screen over.
        for (_, error) in state.lay_out() {
            log::warn!("{error}");
        }
        state.advance();
    }
}
