//! Everything that the program's threads and the service thread share, behind one lock.

mod input;
mod screens;

use std::sync::Arc;
use std::time::Duration;

use super::canvas::Canvas;
use super::card::Card;
use super::event::EventQueue;
use super::head::{Attention, Head};
use crate::clock::{Time, earlier};
use crate::input::WakeFilter;
use crate::settings::{ModeChoice, Settings};

/// What a window needs from its display.
pub(super) struct Context {
    pub settings: Settings,
    pub card: Option<Card>,
    pub events: EventQueue,
    /// Whether our VT is in front and we are master.
    pub active: bool,
    /// Modes chosen with `set_mode`, by output.
    pub modes: Vec<(Arc<str>, ModeChoice)>,
}

pub(super) struct State {
    pub context: Context,
    pub canvases: Vec<Canvas>,
    /// Outputs that the program switched off.
    pub switched_off: Vec<Arc<str>>,
    pub idle_timeout: Option<Duration>,
    pub last_input: Time,
    asleep: bool,
    wake_filter: WakeFilter,
    /// The last one, once the program has opted in.
    pub heartbeat: Option<Time>,
    /// The program waits for events, so they must not be late.
    pub watched: bool,
    /// Set when the service thread should describe the screens again, to libinput and to systemd.
    pub news: bool,
    pub stopping: bool,
}

impl Context {
    pub(super) fn card_is_present(&self) -> bool {
        self.card
            .as_ref()
            .is_some_and(|card| card.device.is_present())
    }

    pub(super) fn card_can_vanish(&self) -> bool {
        self.card
            .as_ref()
            .is_some_and(|card| card.device.traits().can_vanish)
    }

    pub(super) fn mode_choice(&self, output: &str) -> ModeChoice {
        self.modes
            .iter()
            .find(|(name, _)| **name == *output)
            .map_or(self.settings.mode, |&(_, choice)| choice)
    }
}

impl State {
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            context: Context {
                settings,
                card: None,
                events: EventQueue::new(),
                active: true,
                modes: Vec::new(),
            },
            canvases: Vec::new(),
            switched_off: Vec::new(),
            idle_timeout: None,
            last_input: Time::ZERO,
            asleep: false,
            wake_filter: WakeFilter::default(),
            heartbeat: None,
            watched: false,
            news: false,
            stopping: false,
        }
    }

    /// A window's canvas, which lives as long as the window.
    pub(super) fn canvas(&mut self, id: u64) -> (&mut Canvas, &mut Context) {
        let canvas = self.canvases.iter_mut().find(|canvas| canvas.id == id);
        (
            canvas.expect("a canvas is removed only when its window is dropped"),
            &mut self.context,
        )
    }

    pub(super) fn heads(&self) -> impl Iterator<Item = &Head> {
        self.canvases.iter().flat_map(|canvas| &canvas.heads)
    }

    pub(super) fn ever_shown(&self) -> bool {
        self.canvases.iter().any(|canvas| canvas.ever_shown)
    }

    /// Takes in the flip events that are waiting.
    #[inline]
    pub(super) fn read_flips(&mut self) {
        let Some(card) = &mut self.context.card else {
            return;
        };
        let vblank = card.device.traits().vblank;
        card.device.read_flips(&mut |done| {
            for canvas in &mut self.canvases {
                canvas
                    .heads
                    .iter_mut()
                    .for_each(|head| head.flipped(done, vblank, canvas.interval));
            }
        });
    }

    /// On a card without vblank, the time before which no flip of the only window can land.
    ///
    /// `None` for a program that watches the fd, which an unread event would keep readable.
    pub(super) fn paced_until(&self) -> Option<Time> {
        let ([canvas], Some(card)) = (&self.canvases[..], &self.context.card) else {
            return None;
        };
        let times = canvas
            .heads
            .iter()
            .map(|head| head.paced_until(canvas.interval));
        times
            .min()
            .filter(|_| !card.device.traits().vblank && !self.watched)
    }

    /// Does whatever is due for every window. Any thread may.
    pub(super) fn advance(&mut self, now: Time) {
        if self.heads().any(|head| head.is_overdue(now)) {
            // The event may only be unread.
            self.read_flips();
        }
        for canvas in &mut self.canvases {
            let was_shown = canvas.ever_shown;
            canvas.advance(&mut self.context, now);
            self.news |= canvas.ever_shown != was_shown;
        }
    }

    #[inline]
    pub(super) fn deadline(&self, attention: Attention, now: Time) -> Option<Time> {
        self.canvases
            .iter()
            .map(|canvas| canvas.deadline(attention, now))
            .fold(None, earlier)
    }

    /// Does what only the service thread has time for.
    pub(super) fn do_chores(&mut self, now: Time) {
        for canvas in &mut self.canvases {
            canvas.save_if_idle(&mut self.context, now);
        }
        if self.sleep_time().is_some_and(|time| time <= now) {
            self.set_asleep(true);
        }
    }

    /// When the service thread next has something to do here.
    #[inline]
    pub(super) fn service_deadline(&self, now: Time) -> Option<Time> {
        if self.news || self.stopping || self.context.card.as_ref().is_some_and(|card| card.suspect)
        {
            return Some(Time::ZERO);
        }
        let attention = if self.watched {
            Attention::Watched
        } else {
            Attention::Nobody
        };
        let saves = self.canvases.iter().map(Canvas::save_deadline);
        saves
            .chain([self.sleep_time()])
            .fold(self.deadline(attention, now), earlier)
    }
}
