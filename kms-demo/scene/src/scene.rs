//! What the frame loop asks of a scene.

use std::time::Duration;

use scanout::{Display, Event, Rect, Size, Window};

use crate::draw::Canvas;

/// The time that a frame shows.
pub struct Moment {
    /// Local time.
    pub time: jiff::civil::DateTime,
    /// The time since the scene started.
    pub elapsed: Duration,
    /// Sixtieths of a second since the start, in step with the screen's refresh.
    pub tick: u64,
}

/// Whether a scene has something to draw.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Progress {
    /// The scene cannot draw its first frame yet.
    Loading,
    /// Nothing has changed since the last frame.
    Still,
    /// Only the scene's layers have changed.
    LayersChanged,
    /// The window itself has changed.
    Changed,
}

/// A picture that the CPU draws in a preserved window.
pub trait Scene {
    /// Called before the first frame, and again whenever the screen may have changed.
    fn attach(&mut self, _display: &Display, _window: &Window) {}

    /// Called with each of the display's events.
    fn handle(&mut self, _event: &Event, _window: &mut Window) -> scanout::Result<()> {
        Ok(())
    }

    /// Called when the window is new or has lost its contents. The next `draw` must draw
    /// everything.
    fn restart(&mut self, size: Size);

    /// Called before each frame, and several times a second between frames.
    fn advance(&mut self, _elapsed: Duration) -> Progress {
        Progress::Changed
    }

    /// How soon after `elapsed` the scene needs its next `advance`, if several times a second is not enough.
    fn due_in(&self, _elapsed: Duration) -> Option<Duration> {
        None
    }

    /// An area that the next `draw` will overwrite completely, without reading it.
    fn will_repaint(&self) -> Rect {
        Rect::default()
    }

    /// Brings the window up to date, and lists what changed in `damage`, which arrives empty.
    fn draw(&mut self, canvas: &mut Canvas, now: &Moment, damage: &mut Vec<Rect>);

    /// Whether `draw_layers` has anything to do for the coming frame.
    fn has_layers(&self) -> bool {
        false
    }

    /// Brings the layers over the window up to date. Their changes appear in the same frame as the
    /// changes of `draw`.
    fn draw_layers(&mut self, _window: &Window, _now: &Moment) -> scanout::Result<()> {
        Ok(())
    }
}
