//! Paces clients by the screen. One frame is in flight at a time. A frame lands when its flips are
//! done; clients then get their frame callbacks and presentation feedback.

use std::rc::Rc;
use std::time::Duration;

use scanout::LayerId;
use smithay::output::Output;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::Kind;
use smithay::wayland::presentation::{PresentationFeedbackCachedState as Feedback, Refresh};
use wayland_server::protocol::wl_callback::WlCallback;
use wayland_server::protocol::wl_surface::WlSurface;

use super::painter::Swapped;
use crate::buffer::Attached;
use crate::clock::{milliseconds, now};

/// What scanout says of a frame that is done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flip {
    pub time: Duration,
    pub is_shown: bool,
    /// The screen's count of refreshes, if it has one.
    pub sequence: Option<u32>,
    pub is_synchronised: bool,
}

/// The frame that is in flight.
struct Flight {
    /// The layers whose flips are still awaited.
    unflipped: Swapped,
    /// When a frame that changed no pixel, and so has no flip, lands. It is a time of a refresh.
    unchanged_until: Option<Duration>,
    feedback: Vec<Feedback>,
}

#[derive(Default)]
pub(crate) struct Pacer {
    /// The screen's refresh period.
    pub period: Duration,
    /// The frame callbacks that have been committed and not yet answered.
    pub callbacks: Vec<WlCallback>,
    /// A replaced buffer. Its release is held back and sent with the callbacks, so that its client
    /// is woken only once a frame.
    retired: Option<Rc<Attached>>,
    feedback: Vec<(WlSurface, Feedback)>,
    flight: Option<Flight>,
    last_flip: Option<Flip>,
    pub landed_at: Duration,
    /// The count of refreshes that clients were last told.
    sequence: u64,
}

impl Pacer {
    /// Takes in an update of `surface` that has been applied, and has `replaced` a buffer. The
    /// feedback of the surface's earlier updates is discarded, since they will never be shown.
    pub(crate) fn queue(
        &mut self,
        surface: &WlSurface,
        callbacks: Vec<WlCallback>,
        feedback: Feedback,
        replaced: Option<Rc<Attached>>,
    ) {
        // Hold back the old buffer's release only if the client waits for its frame callbacks. A
        // client that draws ahead of them needs its buffers back at once.
        self.retired = replaced.filter(|_| self.callbacks.is_empty() && !callbacks.is_empty());
        self.callbacks.extend(callbacks);
        self.feedback.retain(|(it, _)| it != surface);
        if !feedback.callbacks.is_empty() {
            self.feedback.push((surface.clone(), feedback));
        }
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.flight.is_some()
    }

    pub(crate) fn has_flipped(&self) -> bool {
        self.last_flip.is_some()
    }

    /// How many refreshes after the last flip `time` is, to the nearest.
    fn refreshes_until(&self, time: Duration) -> f64 {
        let flipped_at = self.last_flip.unwrap_or_default().time;
        time.saturating_sub(flipped_at)
            .div_duration_f64(self.period)
            .round()
    }

    pub(super) fn start(&mut self, swapped: Swapped, is_shown: impl Fn(&WlSurface) -> bool) {
        let shown = self
            .feedback
            .drain(..)
            .filter(|(surface, _)| is_shown(surface));
        let feedback = Vec::from_iter(shown.map(|(_, feedback)| feedback));
        let next_refresh = || {
            let count = self.refreshes_until(now() + self.period / 2);
            let count = count.max(self.refreshes_until(self.landed_at) + 1.0);
            self.last_flip.unwrap_or_default().time + self.period.mul_f64(count)
        };
        self.flight = Some(Flight {
            unchanged_until: swapped.is_empty().then(next_refresh),
            unflipped: swapped,
            feedback,
        });
    }

    /// Returns whether this was the frame's last flip.
    pub(crate) fn flipped(&mut self, layer: Option<LayerId>, flip: Flip) -> bool {
        let Some(flight) = self
            .flight
            .as_mut()
            .filter(|it| it.unflipped.contains(&layer))
        else {
            return false;
        };
        flight.unflipped.retain(|it| *it != layer);
        self.last_flip = Some(flip);
        flight.unflipped.is_empty()
    }

    /// When to call [`land`](Self::land), if no flip is awaited.
    pub(super) fn deadline(&self) -> Option<Duration> {
        let flight = self.flight.as_ref().filter(|it| it.unflipped.is_empty())?;
        Some(flight.unchanged_until.unwrap_or_default())
    }

    /// Lands the frame if it is due. This also answers the callbacks of commits that came after the
    /// frame started. Otherwise surfaces that commit at different moments would each get only every
    /// other frame.
    pub(super) fn land(&mut self, output: &Output) {
        let is_due = |it: &mut Flight| {
            it.unflipped.is_empty() && it.unchanged_until.is_none_or(|time| time <= now())
        };
        let Some(flight) = self.flight.take_if(is_due) else {
            return;
        };
        let flip = self.last_flip.unwrap_or_default();
        let time = flight.unchanged_until.unwrap_or(flip.time);
        (self.landed_at, self.retired) = (time, None);
        if flip.is_shown && !flight.feedback.is_empty() {
            let mut flags = Kind::empty();
            flags.set(Kind::Vsync, flip.is_synchronised);
            let is_measured = flip.sequence.is_some() && flight.unchanged_until.is_none();
            flags.set(Kind::HwClock | Kind::HwCompletion, is_measured);
            let sequence = flip.sequence.map_or(0, |count| {
                self.widen(count.wrapping_add(self.refreshes_until(time) as u32))
            });
            for mut feedback in flight.feedback {
                for callback in feedback.callbacks.drain(..) {
                    callback.presented(output, time, Refresh::Fixed(self.period), sequence, flags);
                }
            }
        }
        for callback in self.callbacks.drain(..) {
            callback.done(milliseconds(time));
        }
    }

    /// Extends the kernel's 32-bit count of refreshes, so that it never goes back.
    fn widen(&mut self, count: u32) -> u64 {
        self.sequence += u64::from(count.wrapping_sub(self.sequence as u32));
        self.sequence
    }
}
