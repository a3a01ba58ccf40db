//! Paces clients by the screen. One frame is in flight at a time. A frame lands when its flips are
//! done; clients then get their frame callbacks and presentation feedback.

use std::rc::Rc;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use scanout::LayerId;
use smithay::output::Output;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::Kind;
use wayland_server::protocol::wl_callback::WlCallback;
use wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::presentation::{PresentationFeedbackCallback as Feedback, Refresh};

use crate::buffer::Attached;

/// The clock of the timestamps in scanout's events.
pub(crate) const CLOCK: ClockId = ClockId::CLOCK_MONOTONIC;

pub(crate) fn now() -> Duration {
    clock_gettime(CLOCK).map_or(Duration::ZERO, Duration::from)
}

/// The frame that is in flight.
struct Flight {
    /// The layers whose flips are still awaited. `None` stands for the window.
    unflipped: Vec<Option<LayerId>>,
    /// When the frame lands. A frame that changed no pixel has no flip, and lands one refresh after
    /// the previous frame.
    time: Duration,
    feedback: Vec<Feedback>,
}

#[derive(Default)]
pub(crate) struct Pacer {
    /// The frame callbacks that have been committed and not yet answered.
    pub callbacks: Vec<WlCallback>,
    /// A replaced buffer. Its release is held back and sent with the callbacks, so that its client
    /// is woken only once a frame.
    pub retired: Option<Rc<Attached>>,
    feedback: Vec<(WlSurface, Feedback)>,
    flight: Option<Flight>,
    pub landed_at: Duration,
    pub has_shown_a_frame: bool,
    is_screen_away: bool,
}

impl Pacer {
    /// Discards the feedback of `surface`'s earlier commits, which will never be shown, and queues
    /// `feedback` in its place.
    pub(crate) fn supersede(&mut self, surface: &WlSurface, feedback: Vec<Feedback>) {
        let old = self.feedback.extract_if(.., |(it, _)| it == surface);
        old.for_each(|(_, feedback)| feedback.discarded());
        (self.feedback).extend(feedback.into_iter().map(|it| (surface.clone(), it)));
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.flight.is_some()
    }

    pub(crate) fn start(
        &mut self,
        swapped: Vec<Option<LayerId>>,
        period: Duration,
        is_shown: impl Fn(&WlSurface) -> bool,
    ) {
        let mut feedback = Vec::new();
        for (surface, callback) in self.feedback.drain(..) {
            match is_shown(&surface) {
                true => feedback.push(callback),
                false => callback.discarded(),
            }
        }
        self.flight = Some(Flight {
            unflipped: swapped,
            time: now().max(self.landed_at + period),
            feedback,
        });
    }

    pub(crate) fn flipped(&mut self, layer: Option<LayerId>, time: Duration, shown: bool) {
        if let Some(flight) = self
            .flight
            .as_mut()
            .filter(|it| it.unflipped.contains(&layer))
        {
            flight.unflipped.retain(|it| *it != layer);
            (flight.time, self.is_screen_away) = (time, !shown);
            self.has_shown_a_frame = true;
        }
    }

    /// When to call [`land`](Self::land), if no flip is awaited.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        let flight = self.flight.as_ref()?;
        flight.unflipped.is_empty().then_some(flight.time)
    }

    /// Lands the frame if it is due. This also answers the callbacks of commits that came after the
    /// frame started. Otherwise surfaces that commit at different moments would each get only every
    /// other frame.
    pub(crate) fn land(&mut self, output: &Output, period: Duration) {
        let is_due = self.deadline().is_some_and(|time| time <= now());
        let Some(Flight { time, feedback, .. }) = self.flight.take_if(|_| is_due) else {
            return;
        };
        self.landed_at = time;
        self.retired = None;
        for feedback in feedback {
            match self.is_screen_away {
                true => feedback.discarded(),
                false => feedback.presented(output, time, Refresh::Fixed(period), 0, Kind::Vsync),
            }
        }
        for callback in self.callbacks.drain(..) {
            callback.done(time.as_millis() as u32);
        }
    }
}
