//! Calls that concern a whole window, and may come from any thread.

use std::sync::Arc;
use std::time::Duration;

use crate::buffer::Buffer;
use crate::display::id::{SourceKey, WindowId};
use crate::display::layout::size_without_screen;
use crate::display::screenshot::Screenshot;
use crate::display::source::{LayerPlacement, Origin, Placement, Posted, Source};
use crate::display::state::{Guard, State};
use crate::display::window::{Phase, WindowState};
use crate::display::{Display, Output, capture, card};
use crate::pixel::Region;
use crate::settings::OutputChoice;
use crate::{Error, Format, Image, Rect, Result, Rotation, Size, sys};

/// The most layers that a window can have.
pub(crate) const MAX_LAYERS: usize = 512;
/// How long `finish` waits for a frame that the card keeps refusing.
const FINISH_LIMIT: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(crate) struct WindowLink {
    pub display: Display,
    pub id: WindowId,
}

impl WindowLink {
    pub(super) fn open(display: &Display, output: OutputChoice, format: Format) -> Result<Self> {
        let mut state = display.state()?;
        let wanted = match output {
            OutputChoice::Auto => state.settings.output.clone(),
            named => named,
        };
        let name = claim(&state, &wanted)?;
        let is_wall = wanted.wall().is_some();
        let window = WindowState::new(wanted, name, size_without_screen(&state.settings), format);
        let id = window.id;
        state.windows.push(window);
        state.request_layout();
        let has_output = state.outputs_of(id).next().is_some();
        if let Some(error) = state
            .window(id)?
            .failure
            .take()
            .filter(|_| !has_output || is_wall)
        {
            close(&mut state, id);
            return Err(error);
        }
        if state.settings.capture.is_some() {
            capture::register(display.shared(), id);
        }
        let display = display.clone();
        Ok(Self { display, id })
    }

    pub(super) fn close(&self) {
        if let Ok(mut state) = self.display.state() {
            if let Ok(window) = state.window(self.id) {
                window.batches = 0;
            }
            state.restack(self.id);
            self.settle(&mut state);
            capture::window_closes(&mut state, self.id);
            close(&mut state, self.id);
        }
    }

    /// The name of the output that the window is on, or was last on.
    pub(crate) fn output(&self) -> Arc<str> {
        let name = |state: &mut State| Ok(Arc::clone(&state.window(self.id)?.output));
        self.display.shared().quietly(name).unwrap_or_default()
    }

    /// The size of the window's screen or wall in pixels and in millimetres, as the viewer sees the screen.
    pub(crate) fn screen_size(&self) -> Option<(Size, Size)> {
        let state = self.display.state().ok()?;
        let output = state.outputs_of(self.id).next()?;
        let connector = card::by_id(&state.cards, output.id)?.connector;
        let millimetres = Output::new(output.device.traits(), connector, None).physical_mm?;
        let view = output.view;
        Some(match view.wall {
            Some(wall) => (wall.size(), view.millimetres_of(wall.size(), millimetres)),
            None => (view.screen, view.rotation.apply(millimetres)),
        })
    }

    pub(crate) fn scale(&self) -> f64 {
        let chosen = self
            .display
            .shared()
            .quietly(|state| Ok((state.settings.scale, state.window(self.id)?.size())));
        match (chosen, self.screen_size()) {
            (Ok((Some(scale), _)), _) => scale,
            (Ok((None, pixels)), Some((_, millimetres))) => scale_for(pixels, millimetres),
            _ => 1.0,
        }
    }

    pub(super) fn add_layer(&self, size: Size, format: Format) -> Result<SourceKey> {
        let mut state = self.display.state()?;
        let window = state.window(self.id)?;
        let is_layer = |source: &&Source| matches!(source.placement, Placement::Layer(_));
        let layers = window.sources.iter().filter(is_layer).count();
        if layers >= MAX_LAYERS {
            let cause = format!("a window can have at most {MAX_LAYERS} layers");
            return Err(Error::Invalid(cause));
        }
        let (key, placement) = (self.new_key(), Placement::Layer(LayerPlacement::default()));
        window
            .sources
            .push(Source::new(key, placement, size, format));
        window.arrange();
        state.events.make_room_for_flips(layers + 2);
        Ok(key)
    }

    fn new_key(&self) -> SourceKey {
        let (window, source) = (self.id, sys::unique());
        SourceKey { window, source }
    }

    /// `cursor` is an image and its hotspot. `None` hides the cursor. With `is_for_mouse`,
    /// `SCANOUT_CURSOR` says when the cursor shows.
    pub(crate) fn set_cursor(
        &self,
        cursor: Option<(&Buffer, (i32, i32))>,
        is_for_mouse: bool,
    ) -> Result<()> {
        let mut state = self.display.state()?;
        let (now, is_hidden) = (state.now, is_for_mouse && !state.shows_mouse_cursors());
        let source = cursor.and_then(|(image, hotspot)| {
            let (buffer, position) = (image.hold()?, None);
            let placement = Placement::Cursor { hotspot, position };
            let mut source =
                Source::new(self.new_key(), placement, buffer.size(), Format::Argb8888);
            let frame = Posted {
                buffer,
                origin: Origin::Presented,
                fence: None,
            };
            source.store.post(frame, &Region::new(Size::default()), now);
            Some(source)
        });
        let window = state.window(self.id)?;
        let was_shown = window.take_cursor().is_some();
        window.is_cursor_for_mouse = is_for_mouse;
        window.put_cursor(source, is_hidden);
        if was_shown || window.cursor().is_some() {
            state.move_cursor(self.id, true);
        }
        Ok(())
    }

    pub(crate) fn confine_pointer(&self, area: Option<Rect>) -> Result<()> {
        self.display.state()?.confine_pointer(self.id, area)
    }

    pub(crate) fn move_cursor(&self, x: i32, y: i32) -> Result<()> {
        let mut state = self.display.state()?;
        let window = state.window(self.id)?;
        (window.pointer, window.pointer_away) = (Some((x, y)), false);
        state.move_cursor(self.id, false);
        Ok(())
    }

    /// Opens a batch. This first waits until earlier changes have been committed, or a series of
    /// batches could hold them back for ever.
    pub(crate) fn begin_batch(&self) -> Result<()> {
        let mut state = self.display.state()?;
        state.advance_until(self.id, None, |state| {
            let lead = state
                .outputs_of(self.id)
                .find(|it| it.keeps_time(state.now));
            lead.is_none_or(|lead| !lead.has_waiting())
        });
        state.window(self.id)?.batches += 1;
        state.restack(self.id);
        Ok(())
    }

    pub(crate) fn end_batch(&self) -> Result<()> {
        let mut state = self.display.state()?;
        let window = state.window(self.id)?;
        window.batches = window.batches.saturating_sub(1);
        state.restack(self.id);
        self.send(&mut state)
    }

    /// Commits what has just changed, unless a flip is still in flight.
    #[inline]
    pub(super) fn send(&self, state: &mut Guard<'_>) -> Result<()> {
        state.collect();
        state.advance(Some(self.id));
        // Only a refusal of the first picture is reported. Later the service thread keeps trying.
        match state.window(self.id)?.phase {
            Phase::Shown => Ok(()),
            _ => self.report_first_refusal(state),
        }
    }

    #[cold]
    fn report_first_refusal(&self, state: &mut Guard<'_>) -> Result<()> {
        while state.layouts_made < state.layouts_wanted {
            let ticket = state.layouts_wanted;
            state.wait_for(|state| state.layouts_made >= ticket);
        }
        state.note_frame_in_the_dark(self.id);
        let refused = state
            .outputs_of(self.id)
            .any(|it| it.selection.is_last_resort && it.selection.fault.is_some());
        let window = state.window(self.id)?;
        match window
            .failure
            .take_if(|_| refused && window.phase != Phase::Shown)
        {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    pub(crate) fn finish(&self) -> Result<()> {
        let mut state = self.display.state()?;
        if state.window(self.id)?.batches > 0 {
            let cause = "nothing reaches the screen until the batch ends";
            return Err(Error::Invalid(cause.into()));
        }
        if self.settle(&mut state) {
            return Ok(());
        }
        let mut outputs = state.outputs.iter_mut().filter(|it| it.window == self.id);
        let fault = outputs.find_map(|output| {
            output
                .selection
                .fault
                .take_if(|_| output.selection.is_last_resort)
        });
        let name = &state.window(self.id)?.output;
        Err(fault.unwrap_or_else(|| {
            Error::Busy(format!("the card has not taken the last frame for {name}"))
        }))
    }

    /// Waits until no presented frame waits for its fence.
    pub(crate) fn wait_for_fences(&self) -> Result<()> {
        let mut state = self.display.state()?;
        let limit = state.now + FINISH_LIMIT;
        let is_ready = |state: &mut State| {
            (state.window(self.id))
                .map_or(true, |it| it.sources.iter().all(|it| it.fenced.is_empty()))
        };
        if !is_ready(&mut state) {
            state.advance_until(self.id, Some(limit), is_ready);
        }
        let late = || {
            Error::Busy("the GPU or decoder has not finished a buffer that was presented".into())
        };
        is_ready(&mut state).then_some(()).ok_or_else(late)
    }

    /// The rotation that turns the window's picture into its screen's.
    pub(crate) fn rotation(&self) -> Rotation {
        let rotation =
            |state: &mut State| Ok(state.outputs_of(self.id).next().map(|it| it.view.rotation));
        self.display
            .shared()
            .quietly(rotation)
            .ok()
            .flatten()
            .unwrap_or_default()
    }

    /// Waits until every lit screen shows the last frame. Returns false if a card keeps refusing it.
    fn settle(&self, state: &mut Guard<'_>) -> bool {
        let Ok(window) = state.window(self.id) else {
            return true;
        };
        let interval = window.sources.iter().map(|it| it.pacer.interval).max();
        let patience = FINISH_LIMIT + window.period * interval.unwrap_or(1) * 2;
        let is_settled = |state: &mut State| state.outputs_of(self.id).all(|it| it.is_settled());
        loop {
            let limit = state.now + patience;
            state.advance_until(self.id, Some(limit), is_settled);
            // A slow panel is waited for as long as its driver is still sending the frame.
            let now = state.now;
            if !state.outputs_of(self.id).any(|it| it.is_at_work(now)) {
                return is_settled(state);
            }
        }
    }

    pub(crate) fn screenshot(&self) -> Result<Image> {
        let mut state = self.display.state()?;
        state.save_window(self.id);
        let screenshot = Screenshot::take(&mut state, self.id, None)?;
        state.unlocked(|| screenshot.compose())
    }
}

/// The scale, in quarters, that makes a unit of a layout about as large as a pixel at 96 dots an inch.
fn scale_for(pixels: Size, millimetres: Size) -> f64 {
    let dots_an_inch = pixels.width * 254 / (millimetres.width * 10).max(1);
    f64::from((dots_an_inch * 4 / 96).clamp(4, 16)) / 4.0
}

fn close(state: &mut Guard<'_>, id: WindowId) {
    if let Ok(window) = state.window(id) {
        window.closes_after_showing = window.phase == Phase::Shown;
        window.phase = Phase::Closing;
        state.request_layout();
    }
}

/// Checks that no other window has the `wanted` output, and returns the name of the output that a
/// new window starts on.
fn claim(state: &State, wanted: &OutputChoice) -> Result<Arc<str>> {
    let taken = |name: &str| {
        Error::Busy(format!(
            "{name} has a window already; drop that one or name another output"
        ))
    };
    let is_taken = |name: &str| {
        state.windows.iter().any(|window| {
            let named = card::known(&state.cards, &window.wanted);
            window.output.eq_ignore_ascii_case(name)
                || named.iter().any(|it| *it.connector.name == *name)
        })
    };
    let Some(first) = wanted.names().first() else {
        if let Some(main) = state.windows.iter().find(|it| it.wanted.names().is_empty()) {
            return Err(taken(&main.output));
        }
        let screens = card::screens(&state.cards);
        let mut names = screens.iter().map(|screen| &screen.connector.name);
        return match (names.clone().find(|name| !is_taken(name)), names.next()) {
            (None, Some(name)) => Err(taken(name)),
            (free, _) => Ok(free.cloned().unwrap_or_else(|| "auto".into())),
        };
    };
    let connectors = match state.cards.is_empty() {
        true => vec![first.connector.as_str().into()],
        false => Vec::from_iter(
            card::all_named(&state.cards, wanted)?
                .iter()
                .map(|it| Arc::clone(&it.connector.name)),
        ),
    };
    match connectors.iter().find(|name| is_taken(name)) {
        Some(name) => Err(taken(name)),
        None => Ok(Arc::clone(&connectors[0])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_automatic_scale_follows_the_density() {
        let scale =
            |pixels, millimetres| scale_for(Size::new(pixels, 1), Size::new(millimetres, 1));
        // A 55 inch 4K TV, a 27 inch 4K monitor, and a 10 inch panel.
        assert_eq!(
            [scale(3840, 1210), scale(3840, 597), scale(1920, 217)],
            [1.0, 1.5, 2.25]
        );
    }
}
