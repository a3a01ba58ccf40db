//! The shared state, and how to find things in it.

use std::sync::Arc;
use std::time::Duration;

use crate::buffer::Buffer;
use crate::display::card::Card;
use crate::display::event::EventQueue;
use crate::display::id::{OutputId, SourceKey, WindowId};
use crate::display::output::OutputState;
use crate::display::source::Source;
use crate::display::window::{Phase, WindowState};
use crate::input::WakeFilter;
use crate::session::Keeper;
use crate::settings::{ModeChoice, Settings};
use crate::sys::clock::Time;
use crate::{Error, Result};

/// How often the picture has had to be brought back.
#[derive(Default)]
pub(crate) struct Recoveries {
    pub replugs: u64,
    pub lost_cards: u64,
    pub vt_switches: u64,
}

/// Only the service thread adds and removes cards and outputs, and removes windows.
pub(crate) struct State {
    pub settings: Settings,
    pub cards: Vec<Card>,
    /// The card of the main output, or that last had it.
    pub main_card: Option<u64>,
    /// A window's first is the one that gives it its size.
    pub outputs: Vec<OutputState>,
    pub windows: Vec<WindowState>,
    pub events: EventQueue,
    /// The caller's buffers that are in use.
    pub presented: Vec<Buffer>,
    /// Buffers to drop once the lock is released, since that may run the caller's code.
    pub(super) spent: Vec<Buffer>,
    /// Modes chosen with `set_mode`, by output.
    pub modes: Vec<(Arc<str>, ModeChoice)>,
    /// Outputs that the program switched off.
    pub switched_off: Vec<Arc<str>>,
    pub paused: bool,
    pub idle_timeout: Option<Duration>,
    pub(super) last_input: Time,
    pub(super) asleep: bool,
    pub(super) wake_filter: WakeFilter,
    /// The last one, once the program has opted in.
    pub heartbeat: Option<Time>,
    /// Since when the program has been told that its GL context is lost, and has kept it.
    pub context_lost_since: Option<Time>,
    /// The program waits for events, so they must not be late.
    pub watched: bool,
    /// How many layouts the service thread has been asked for, and how many of them it has made.
    pub layouts_wanted: u64,
    pub layouts_made: u64,
    /// The service thread should describe the screens again, to libinput and to systemd.
    pub screens_changed: bool,
    /// A call failed as if a card or its master had gone, so the service thread should look.
    pub suspect: bool,
    pub stopping: bool,
    /// Why the service thread's last look fell short.
    pub trouble: Option<String>,
    pub recoveries: Recoveries,
    pub keeper: Option<Arc<Keeper>>,
    /// The cards that it holds for us.
    pub kept_cards: Vec<u64>,
    /// The last window's outputs, which stay lit until then in case the program is about to end.
    pub parked: Option<(Vec<OutputState>, Time)>,
}

impl State {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            cards: Vec::new(),
            main_card: None,
            outputs: Vec::new(),
            windows: Vec::new(),
            events: EventQueue::new(),
            presented: Vec::new(),
            spent: Vec::new(),
            modes: Vec::new(),
            switched_off: Vec::new(),
            paused: false,
            idle_timeout: None,
            last_input: Time::ZERO,
            asleep: false,
            wake_filter: WakeFilter::default(),
            heartbeat: None,
            context_lost_since: None,
            watched: false,
            layouts_wanted: 0,
            layouts_made: 0,
            screens_changed: false,
            suspect: false,
            stopping: false,
            trouble: None,
            recoveries: Recoveries::default(),
            keeper: None,
            kept_cards: Vec::new(),
            parked: None,
        }
    }

    /// A layer or a cursor handle may outlive its window.
    #[inline]
    pub(crate) fn window(&mut self, id: WindowId) -> Result<&mut WindowState> {
        (self.windows.iter_mut().find(|window| window.id == id)).ok_or_else(closed)
    }

    #[inline]
    pub(crate) fn source(&mut self, key: SourceKey) -> Result<&mut Source> {
        let sources = &mut self.window(key.window)?.sources;
        (sources.iter_mut().find(|it| it.key.source == key.source)).ok_or_else(closed)
    }

    pub(crate) fn card(&self, id: u64) -> Option<&Card> {
        self.cards.iter().find(|card| card.id == id)
    }

    #[inline]
    pub(crate) fn output(&mut self, id: OutputId) -> Option<&mut OutputState> {
        self.outputs.iter_mut().find(|output| output.id == id)
    }

    #[inline]
    pub(crate) fn outputs_of(&self, window: WindowId) -> impl Iterator<Item = &OutputState> {
        (self.outputs.iter()).filter(move |output| output.window == window)
    }

    /// The index of the window's output, unless it has none or is mirrored.
    #[inline]
    pub(crate) fn sole_output(&self, window: WindowId) -> Option<usize> {
        let mut indices = (0..self.outputs.len()).filter(|&it| self.outputs[it].window == window);
        indices.next().filter(|_| indices.next().is_none())
    }

    pub(crate) fn ever_shown(&self) -> bool {
        self.windows
            .iter()
            .any(|window| window.phase == Phase::Shown)
    }

    pub(crate) fn mode_choice(&self, output: &str) -> ModeChoice {
        let chosen = self.modes.iter().find(|(name, _)| **name == *output);
        chosen.map_or(self.settings.mode, |&(_, choice)| choice)
    }
}

#[cold]
fn closed() -> Error {
    Error::Invalid("the window has been closed".into())
}
