//! The shared state, and how to find things in it.

use std::sync::Arc;
use std::time::Duration;

use crate::buffer::Buffer;
use crate::display::card::{self, Card};
use crate::display::event::EventQueue;
use crate::display::gpu::CardGpu;
use crate::display::id::{OutputId, SourceKey, WindowId};
use crate::display::output::{ModeRequest, OutputState, Power, WallBuffers};
use crate::display::source::{ShadowReason, Source};
use crate::display::timing::Recorder;
use crate::display::window::{Phase, WindowState};
use crate::input::DarkFilter;
use crate::session::{Keeper, PowerReports, Switches};
use crate::settings::{OutputChoice, Settings};
use crate::sys::clock::Time;
use crate::{Error, Result};

/// Counts the disruptions after which the picture was brought back, for `scanout status`.
#[derive(Default)]
pub(crate) struct Recoveries {
    pub replugs: u64,
    pub lost_cards: u64,
    pub vt_switches: u64,
}

/// What is known of the pointer, apart from its place in each window.
#[derive(Default)]
pub(super) struct Pointer {
    /// When `SCANOUT_CURSOR=auto` hides the cursor. `None` while no mouse is in use.
    pub rests_at: Option<Time>,
    /// The position in the last event that moved the pointer, before any confinement.
    pub reported: Option<(f64, f64)>,
    /// Where a confinement has moved the pointer, until the input reader has been told.
    pub warp: Option<(Arc<str>, (f64, f64))>,
}

/// Only the service thread adds and removes cards and outputs, and removes windows.
pub(crate) struct State {
    /// The time at which the lock was last taken, or a wait ended. Reading the clock is a system
    /// call on some boards, so it is read once for many uses.
    pub now: Time,
    pub settings: Settings,
    pub cards: Vec<Card>,
    /// The card that has the main output, or that last had it.
    pub main_card: Option<u64>,
    /// Of a window's outputs, the first in this list gives the window its size.
    pub outputs: Vec<OutputState>,
    pub windows: Vec<WindowState>,
    /// The buffers of the windows on walls whose screens are all on one card.
    pub walls: Vec<WallBuffers>,
    pub events: EventQueue,
    /// The caller's buffers that have been presented and not yet released.
    pub presented: Vec<Buffer>,
    /// Released buffers. They are dropped after the lock is released, since dropping a buffer may
    /// run the caller's code.
    pub(super) spent: Vec<Buffer>,
    /// The modes chosen with `set_mode`, each with its output's name.
    pub modes: Vec<(Arc<str>, ModeRequest)>,
    /// What the program has switched off with `set_power`.
    pub(super) program_switches: Switches,
    /// What `scanout power` or the opening hours have switched off. The program cannot undo that.
    pub(super) owner_switches: Switches,
    pub(super) power_reports: Option<PowerReports>,
    /// Another VT or DRM master has the screens.
    pub paused: bool,
    pub idle_timeout: Option<Duration>,
    pub(super) last_input: Time,
    /// The idle timeout has switched the screens off.
    pub(super) asleep: bool,
    pub(super) dark_filter: DarkFilter,
    pub(super) pointer: Pointer,
    /// When the program last called `Display::heartbeat`. `None` if it never has.
    pub heartbeat: Option<Time>,
    /// When the program was first told that its GL context is lost. `None` once it has reacted.
    pub context_lost_since: Option<Time>,
    /// The program polls the display's fd, so events must be queued as soon as they happen.
    pub watched: bool,
    /// How many layouts the service thread has been asked for, and how many of them it has made.
    pub layouts_wanted: u64,
    pub layouts_made: u64,
    /// The service thread must describe the screens again, to the input reader and to systemd.
    pub screens_changed: bool,
    /// A commit failed as if the card or DRM master were gone, so the service thread must scan the cards.
    pub suspect: bool,
    pub stopping: bool,
    /// Why the service thread's last scan of the cards did not light every screen.
    pub trouble: Option<String>,
    pub recoveries: Recoveries,
    pub recorder: Recorder,
    pub keeper: Option<Arc<Keeper>>,
    /// The ids of the cards whose files the keeper holds.
    pub kept_cards: Vec<u64>,
    /// The outputs of the last window, after it has closed, and the time until which they stay lit.
    /// If the program ends by then, the keeper takes their picture over.
    pub parked: Option<(Vec<OutputState>, Time)>,
}

impl State {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            now: Time::ZERO,
            settings,
            cards: Vec::new(),
            main_card: None,
            outputs: Vec::new(),
            windows: Vec::new(),
            walls: Vec::new(),
            events: EventQueue::new(),
            presented: Vec::new(),
            spent: Vec::new(),
            modes: Vec::new(),
            program_switches: Switches::default(),
            owner_switches: Switches::default(),
            power_reports: None,
            paused: false,
            idle_timeout: None,
            last_input: Time::ZERO,
            asleep: false,
            dark_filter: DarkFilter::default(),
            pointer: Pointer::default(),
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
            recorder: Recorder::default(),
            keeper: None,
            kept_cards: Vec::new(),
            parked: None,
        }
    }

    /// Fails if the window has been closed, since a layer or a cursor handle may outlive its window.
    #[inline]
    pub(crate) fn window(&mut self, id: WindowId) -> Result<&mut WindowState> {
        (self.windows.iter_mut().find(|window| window.id == id)).ok_or_else(closed)
    }

    #[inline]
    pub(crate) fn source(&mut self, key: SourceKey) -> Result<&mut Source> {
        let sources = &mut self.window(key.window)?.sources;
        (sources.iter_mut().find(|it| it.key.source == key.source)).ok_or_else(closed)
    }

    pub(crate) fn wall_buffers(&mut self, window: WindowId) -> Option<&mut WallBuffers> {
        self.walls.iter_mut().find(|it| it.window == window)
    }

    pub(crate) fn card(&self, id: u64) -> Option<&Card> {
        self.cards.iter().find(|card| card.id == id)
    }

    /// Whether we must stay the card's DRM master.
    pub(crate) fn needs_card(&self, id: u64) -> bool {
        let has_lessees = self.card(id).is_some_and(|it| !it.topology.lent.is_empty());
        self.settings.only_leases
            || has_lessees
            || self.main_card == Some(id)
            || self.outputs.iter().any(|it| it.card == id)
    }

    /// The GL driver of the main output's card, or of the first card while there is no main output.
    pub(crate) fn main_gpu(&self) -> Option<Arc<CardGpu>> {
        let card = self
            .main_card
            .and_then(|id| self.card(id))
            .or(self.cards.first())?;
        Some(Arc::clone(&card.gpu))
    }

    #[inline]
    pub(crate) fn output(&mut self, id: OutputId) -> Option<&mut OutputState> {
        self.outputs.iter_mut().find(|output| output.id == id)
    }

    #[inline]
    pub(crate) fn outputs_of(&self, window: WindowId) -> impl Iterator<Item = &OutputState> {
        (self.outputs.iter()).filter(move |output| output.window == window)
    }

    /// The output that a person calls `name`, where `auto` is the first window's. Fails unless one of
    /// our windows shows there, or would if the screen were switched on.
    pub(crate) fn shown_on(&self, name: &str) -> Result<&OutputState> {
        let id = match OutputChoice::from_argument(name)?.names().first() {
            Some(name) => card::named(&self.cards, name).map(|it| it.port.id),
            None => (self.windows.first()).and_then(|it| Some(self.outputs_of(it.id).next()?.id)),
        };
        (self
            .outputs
            .iter()
            .find(|it| Some(it.id) == id && it.power.wanted != Power::Away))
        .ok_or_else(|| Error::NoScreen("it shows no picture there".into()))
    }

    /// The index of the window's only output. Fails if the window has no output, or several.
    #[inline]
    pub(crate) fn sole_output(&self, window: WindowId) -> std::result::Result<usize, ShadowReason> {
        let mut indices = (0..self.outputs.len()).filter(|&it| self.outputs[it].window == window);
        match (indices.next(), indices.next()) {
            (None, _) => Err(ShadowReason::NoScreen),
            (Some(only), None) => Ok(only),
            _ => Err(ShadowReason::Mirrored),
        }
    }

    #[inline]
    pub(crate) fn output_and_window(
        &mut self,
        index: usize,
    ) -> (&mut OutputState, &mut WindowState) {
        let output = &mut self.outputs[index];
        let window = self.windows.iter_mut().find(|it| it.id == output.window);
        (output, window.expect("a window outlasts its outputs"))
    }

    /// The CRTCs that our other outputs use on the same card as `output`.
    pub(crate) fn other_crtcs(&self, output: &OutputState) -> Vec<u32> {
        let others =
            (self.outputs.iter()).filter(|it| it.card == output.card && it.id != output.id);
        others.map(|other| other.route.crtc).collect()
    }

    /// Whether any window has had a frame on a screen. A closed window counts until the next layout.
    pub(crate) fn ever_shown(&self) -> bool {
        self.windows
            .iter()
            .any(|window| window.phase == Phase::Shown || window.closes_after_showing)
    }

    pub(crate) fn mode_request(&self, output: &str) -> ModeRequest {
        let chosen = self.modes.iter().find(|(name, _)| **name == *output);
        chosen.map_or(ModeRequest::Described(self.settings.mode), |it| it.1)
    }
}

#[cold]
fn closed() -> Error {
    Error::Invalid("the window has been closed".into())
}
