//! Events, and the bounded queue that holds them until the program asks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::id::{LayerId, OutputId, WindowId};
use crate::{BufferId, InputEvent, Size};

/// Something that happened to a display. The picture stays up whether or not the program reads
/// events.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A swapped frame is done, so the next lock of its window or layer will not wait.
    #[non_exhaustive]
    Flipped {
        /// The window's output.
        output: Arc<str>,
        /// The window.
        window: WindowId,
        /// The layer that was swapped. `None` if the window itself was.
        layer: Option<LayerId>,
        /// Counts the swaps of the window or layer from 1. A frame that a newer one replaced has no event.
        frame: u64,
        /// When the frame reached the screen, on `CLOCK_MONOTONIC`.
        time: Duration,
        /// Whether the frame really reached a screen. While the screen is off, unplugged or with
        /// another VT, a timer paces the frames and this is false.
        shown: bool,
        /// The screen's count of refreshes at `time`. Its rise from one frame to the next says how
        /// many refreshes the earlier frame lasted. The count wraps around, and may jump after a
        /// mode set. `None` if the card has no vblank, or the frame was shown by a mode set.
        sequence: Option<u32>,
        /// Whether the frame appeared during a vblank, and so cannot have torn. This is false for
        /// an asynchronous flip, for an update in place and whenever `sequence` is `None`.
        synchronised: bool,
    },
    /// A screen was plugged in.
    #[non_exhaustive]
    OutputAdded {
        /// Its connector.
        output: Arc<str>,
        /// The connector's id.
        output_id: OutputId,
    },
    /// A screen was unplugged.
    #[non_exhaustive]
    OutputRemoved {
        /// Its connector.
        output: Arc<str>,
        /// The connector's id.
        output_id: OutputId,
    },
    /// A window's next frame has another size. Until that frame, the screen shows the previous
    /// frame, centred.
    #[non_exhaustive]
    Resized {
        /// The window's output.
        output: Arc<str>,
        /// The window.
        window: WindowId,
        /// The new size.
        size: Size,
    },
    /// The card went away before a window's newest pixels were saved. Draw everything again.
    #[non_exhaustive]
    ContentsLost {
        /// The window's output.
        output: Arc<str>,
        /// The window.
        window: WindowId,
        /// The layer that lost its pixels. `None` if the window itself did.
        layer: Option<LayerId>,
    },
    /// A buffer that was presented has left the screen, and may be written again.
    #[non_exhaustive]
    Released {
        /// The buffer.
        buffer: BufferId,
    },
    /// [`Waker::wake`](crate::Waker::wake) was called, once or more.
    Woken,
    /// Another VT took the screen. Drawing still works.
    Paused,
    /// The program's VT has the screen again.
    Resumed,
    /// A key, pointer or touch event.
    #[non_exhaustive]
    Input {
        /// The output of the window to which the event's position refers. `None` for an event
        /// without a position.
        output: Option<Arc<str>>,
        /// The window to which the event's position refers.
        window: Option<WindowId>,
        /// What happened.
        event: InputEvent,
        /// When the event happened, on `CLOCK_MONOTONIC` like the time of a flip.
        ///
        /// This is the kernel's timestamp, however late the program reads the event. An event
        /// that scanout makes itself, such as a key repeat or the release of an unplugged
        /// keyboard's keys, has the time at which it was made. The queue is not sorted by time, so
        /// take differences with [`Duration::saturating_sub`].
        time: Duration,
        /// For [`InputEvent::PointerMoved`], how many pixels to the right and down the device
        /// moved. Neither the screen's edge nor [`Window::confine_pointer`](crate::Window::confine_pointer)
        /// limits this distance. It is zero for other events.
        motion: (f64, f64),
    },
}

/// The most flip events that are queued, unless a window has more sources than this. The oldest is
/// dropped to make room.
const MAX_FLIPS: usize = 32;
/// The most `Released` events that are queued.
const MAX_RELEASES: usize = 256;
const MAX_EVENTS: usize = 4096;

pub(super) struct EventQueue {
    events: VecDeque<Event>,
    flips: usize,
    max_flips: usize,
    releases: usize,
}

fn is_flip(event: &Event) -> bool {
    matches!(event, Event::Flipped { .. })
}

fn is_release(event: &Event) -> bool {
    matches!(event, Event::Released { .. })
}

impl EventQueue {
    pub(super) fn new() -> Self {
        // Fill the memory once now, so that a steady frame neither allocates nor faults a page in.
        let mut events = VecDeque::from(vec![Event::Paused; 2 * MAX_FLIPS]);
        events.clear();
        Self {
            events,
            flips: 0,
            max_flips: MAX_FLIPS,
            releases: 0,
        }
    }

    /// Lets the queue hold one flip event for each of `sources`, since a batch flips them together.
    pub(super) fn make_room_for_flips(&mut self, sources: usize) {
        self.max_flips = self.max_flips.max(sources);
    }

    #[inline]
    pub(super) fn push(&mut self, event: Event) {
        if is_flip(&event) && self.flips == self.max_flips {
            self.drop_oldest(is_flip);
        } else if is_release(&event) && self.releases == MAX_RELEASES {
            self.drop_oldest(is_release);
        } else if self.events.len() == MAX_EVENTS {
            self.drop_oldest(|event| matches!(event, Event::Input { .. }));
        }
        self.flips += usize::from(is_flip(&event));
        self.releases += usize::from(is_release(&event));
        self.events.push_back(event);
    }

    /// Queues `event` unless an equal event is already waiting.
    pub(super) fn push_once(&mut self, event: Event) {
        if !self.events.contains(&event) {
            self.push(event);
        }
    }

    pub(super) fn pop(&mut self) -> Option<Event> {
        self.remove(0)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// Drops the oldest event for which `kind` holds, or else the oldest of all.
    fn drop_oldest(&mut self, kind: fn(&Event) -> bool) {
        self.remove(self.events.iter().position(kind).unwrap_or(0));
    }

    #[inline]
    fn remove(&mut self, index: usize) -> Option<Event> {
        let event = match index {
            0 => self.events.pop_front(),
            _ => self.events.remove(index),
        }?;
        self.flips -= usize::from(is_flip(&event));
        self.releases -= usize::from(is_release(&event));
        Some(event)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_flips_and_input_is_bounded_and_pushes_out_nothing_else() {
        let mut queue = EventQueue::new();
        queue.push(Event::Paused);
        for frame in 1..=10_000 {
            queue.push(Event::Flipped {
                output: "A".into(),
                window: WindowId(1),
                layer: None,
                frame,
                time: Duration::ZERO,
                shown: true,
                sequence: None,
                synchronised: false,
            });
            queue.push(Event::Input {
                output: None,
                window: None,
                event: InputEvent::PointerMoved { x: 0.0, y: 0.0 },
                time: Duration::ZERO,
                motion: (0.0, 0.0),
            });
        }
        let events: Vec<Event> = std::iter::from_fn(|| queue.pop()).collect();
        assert_eq!(events.len(), MAX_EVENTS);
        assert_eq!(events[0], Event::Paused);
        assert_eq!(
            events.iter().filter(|event| is_flip(event)).count(),
            MAX_FLIPS
        );
        assert!(matches!(
            events[MAX_EVENTS - 2],
            Event::Flipped { frame: 10_000, .. }
        ));
    }
}
