//! The pointer: where it may go, and when its cursor shows.

use std::sync::Arc;
use std::time::Duration;

use super::State;
use crate::sys::clock::Time;
use crate::{CursorMode, InputEvent, Rect, Result, WindowId};

/// How long after a mouse's last event `SCANOUT_CURSOR=auto` hides the cursor.
const REST: Duration = Duration::from_secs(5);

/// The point of `area` that is nearest to (`x`, `y`).
fn nearest(area: Rect, (x, y): (f64, f64)) -> (f64, f64) {
    let within = |at: f64, start: i32, length: i32| {
        let end = f64::from(start) + f64::from(length);
        if at >= end {
            end - 1.0
        } else {
            at.max(start.into())
        }
    };
    (
        within(x, area.x, area.width),
        within(y, area.y, area.height),
    )
}

impl State {
    /// How far `event` moves the pointer, for a device that reports positions and not distances.
    pub(super) fn motion_to(&mut self, event: &InputEvent) -> (f64, f64) {
        let &InputEvent::PointerMoved { x, y } = event else {
            return (0.0, 0.0);
        };
        let (from_x, from_y) = self.pointer.reported.replace((x, y)).unwrap_or((x, y));
        (x - from_x, y - from_y)
    }

    pub(crate) fn confine_pointer(&mut self, id: WindowId, area: Option<Rect>) -> Result<()> {
        let window = self.window(id)?;
        let whole = window.size().rect();
        window.confinement = area
            .map(|it| it.intersect(whole))
            .filter(|it| !it.is_empty());
        let (x, y) = (window.pointer).unwrap_or((whole.width / 2, whole.height / 2));
        if let Some(area) = window
            .confinement
            .filter(|it| window.pointer_away || !it.contains(x, y))
        {
            let to = nearest(area, (x.into(), y.into()));
            self.pointer.warp = Some((Arc::clone(&self.window(id)?.output), to));
            self.point_at(id, to);
        }
        Ok(())
    }

    /// If a window confines the pointer, moves the position in a pointer's event into that
    /// window's area, and returns the window and its output. `over` is the window that the event came for.
    pub(super) fn confine(
        &mut self,
        over: Option<WindowId>,
        event: &mut InputEvent,
    ) -> Option<(WindowId, Arc<str>)> {
        let (InputEvent::PointerMoved { x, y } | InputEvent::Button { x, y, .. }) = event else {
            return None;
        };
        let (window, area) = (self.windows.iter()).find_map(|it| Some((it, it.confinement?)))?;
        (*x, *y) = match window.pointer.filter(|_| over != Some(window.id)) {
            Some((last_x, last_y)) => (last_x.into(), last_y.into()),
            None => nearest(area, (*x, *y)),
        };
        self.pointer.warp = Some((Arc::clone(&window.output), (*x, *y)));
        Some((window.id, Arc::clone(&window.output)))
    }

    /// The output and the position from which the input reader must continue the pointer's moves.
    pub(crate) fn take_pointer_warp(&mut self) -> Option<(Arc<str>, (f64, f64))> {
        self.pointer.warp.take()
    }

    /// Moves, shows or hides the cursors for an event in `window`.
    pub(super) fn follow_with_cursor(
        &mut self,
        window: Option<WindowId>,
        event: &InputEvent,
        now: Time,
    ) {
        if let (Some(id), &InputEvent::PointerMoved { x, y }) = (window, event) {
            self.point_at(id, (x, y));
        }
        match event {
            InputEvent::PointerMoved { .. }
            | InputEvent::Button { .. }
            | InputEvent::Scroll { .. } => {
                self.set_mouse_rest(Some(now + REST));
            }
            InputEvent::Touch(_) => self.set_mouse_rest(None),
            _ => {}
        }
    }

    fn point_at(&mut self, id: WindowId, (x, y): (f64, f64)) {
        for index in 0..self.windows.len() {
            let window = &mut self.windows[index];
            let (other, away) = (window.id, window.id != id);
            if !away {
                window.pointer = Some((x as i32, y as i32));
            }
            if !(std::mem::replace(&mut window.pointer_away, away) && away) {
                self.move_cursor(other, false);
            }
        }
    }

    /// Whether `SCANOUT_CURSOR` lets a mouse's cursor show now.
    pub(crate) fn shows_mouse_cursors(&self) -> bool {
        match self.settings.cursor {
            CursorMode::Auto => self.pointer.rests_at.is_some(),
            CursorMode::On => true,
            CursorMode::Off => false,
        }
    }

    /// When to call [`hide_resting_cursors`](Self::hide_resting_cursors).
    pub(crate) fn mouse_rest_time(&self) -> Option<Time> {
        self.pointer.rests_at
    }

    pub(crate) fn hide_resting_cursors(&mut self) {
        if self.pointer.rests_at.is_some_and(|time| time <= self.now) {
            self.set_mouse_rest(None);
        }
    }

    fn set_mouse_rest(&mut self, time: Option<Time>) {
        let were_shown = self.shows_mouse_cursors();
        self.pointer.rests_at = time;
        if self.shows_mouse_cursors() == were_shown {
            return;
        }
        for index in 0..self.windows.len() {
            let window = &mut self.windows[index];
            if window.is_cursor_for_mouse {
                let (id, cursor) = (
                    window.id,
                    window.take_cursor().or(window.hidden_cursor.take()),
                );
                window.put_cursor(cursor, were_shown);
                self.move_cursor(id, true);
            }
        }
    }
}
