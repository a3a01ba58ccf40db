//! Everything that the program's threads and the service thread share, behind one lock.

use std::sync::Arc;
use std::time::Duration;

use super::canvas::Canvas;
use super::card::Card;
use super::event::{Event, EventQueue};
use super::head::{Attention, Head, Light};
use crate::clock::{Time, earlier};
use crate::device::Topology;
use crate::input::{self, WakeFilter};
use crate::settings::{ModeChoice, Settings};
use crate::{Error, InputEvent};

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

    pub(super) fn screens_changed(&mut self) {
        self.news = true;
    }

    /// Takes in the flip events that are waiting.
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

    fn sleep_time(&self) -> Option<Time> {
        self.last_input.checked_add(
            self.idle_timeout
                .filter(|_| !self.asleep && self.context.active)?,
        )
    }

    /// Restarts the idle timeout, and wakes the screens if it had run out.
    pub(super) fn stir(&mut self, now: Time) {
        self.last_input = now;
        self.set_asleep(false);
    }

    fn set_asleep(&mut self, asleep: bool) {
        if std::mem::replace(&mut self.asleep, asleep) != asleep {
            self.update_lights();
        }
    }

    pub(super) fn set_active(&mut self, active: bool) {
        if std::mem::replace(&mut self.context.active, active) != active {
            self.context.events.push(if active {
                Event::Resumed
            } else {
                Event::Paused
            });
            self.update_lights();
        }
    }

    pub(super) fn update_lights(&mut self) {
        self.news = true;
        let Some(card) = &mut self.context.card else {
            return;
        };
        for head in self
            .canvases
            .iter_mut()
            .flat_map(|canvas| &mut canvas.heads)
        {
            let off = self.asleep || self.switched_off.contains(&head.output);
            head.set_light(
                card,
                match self.context.active {
                    false => Light::Away,
                    true if off => Light::Off,
                    true => Light::On,
                },
            );
        }
    }

    /// For when the hardware may have forgotten its state.
    pub(super) fn set_modes_again(&mut self) {
        for head in self
            .canvases
            .iter_mut()
            .flat_map(|canvas| &mut canvas.heads)
        {
            head.set_mode(head.mode());
        }
    }

    /// Looks at the connectors again. Returns false if the card has gone.
    pub(super) fn probe(&mut self) -> bool {
        let Some(card) = self
            .context
            .card
            .as_mut()
            .filter(|card| card.device.is_present())
        else {
            return false;
        };
        match card.device.probe() {
            Ok(new) => {
                let old = std::mem::replace(&mut card.topology, new);
                report_screens(&old, &card.topology, &mut self.context.events);
                for head in self
                    .canvases
                    .iter_mut()
                    .flat_map(|canvas| &mut canvas.heads)
                {
                    let edid =
                        |topology: &Topology| topology.named(&head.output).map(|c| c.edid.clone());
                    if edid(&old) != edid(&card.topology) {
                        // Another screen, swapped in between two looks.
                        head.set_mode(head.mode());
                    }
                }
            }
            Err(cause) if card.device.is_present() => {
                log::warn!("{}", Error::io(format!("probe {}", card.name()), cause))
            }
            Err(_) => return false,
        }
        true
    }

    /// Moves to another card, or to none. Returns the old one.
    pub(super) fn replace_card(&mut self, new: Option<Card>) -> Option<Card> {
        for canvas in &mut self.canvases {
            canvas.lose_card(&mut self.context);
        }
        let old = std::mem::replace(&mut self.context.card, new);
        let Context { card, events, .. } = &mut self.context;
        let none = Topology::default();
        report_screens(
            old.as_ref().map_or(&none, |card| &card.topology),
            &none,
            events,
        );
        report_screens(
            &none,
            card.as_ref().map_or(&none, |card| &card.topology),
            events,
        );
        self.news = true;
        old
    }

    /// The screens as libinput needs them: each window's first, then the copies of a mirror.
    pub(super) fn input_screens(&self) -> Vec<input::Screen> {
        let screens = self.canvases.iter().flat_map(|canvas| {
            canvas
                .heads
                .iter()
                .enumerate()
                .map(|(index, head)| input::Screen {
                    output: Arc::clone(&head.output),
                    internal: head.internal,
                    mirror: index > 0,
                    mode: head.mode().size(),
                    projection: head.projection(canvas.size(), canvas.size()),
                    surface: canvas.size(),
                })
        });
        let mut screens: Vec<input::Screen> = screens.collect();
        screens.sort_by_key(|screen| screen.mirror);
        screens
    }

    /// Delivers an event as if its device were on the first window's screen.
    pub(super) fn inject(&mut self, event: InputEvent, now: Time) {
        use InputEvent::{DeviceAdded, DeviceRemoved, Key};
        let has_position = !matches!(event, Key(_) | DeviceAdded { .. } | DeviceRemoved { .. });
        let output = self
            .canvases
            .first()
            .filter(|_| has_position)
            .map(|canvas| Arc::clone(&canvas.output));
        self.deliver(output, event, now);
    }

    pub(super) fn deliver(&mut self, output: Option<Arc<str>>, event: InputEvent, now: Time) {
        let from_a_person = !matches!(
            event,
            InputEvent::DeviceAdded { .. } | InputEvent::DeviceRemoved { .. }
        );
        let passes = self
            .wake_filter
            .passes(&event, self.asleep && from_a_person);
        if from_a_person {
            self.stir(now);
        }
        let shows = |canvas: &&mut Canvas| {
            canvas
                .heads
                .iter()
                .any(|head| Some(&head.output) == output.as_ref())
        };
        let canvas = self.canvases.iter_mut().find(shows);
        // A mirror's input belongs to its window, on whichever screen it happened.
        let output = canvas
            .as_ref()
            .map(|canvas| Arc::clone(&canvas.output))
            .or(output);
        if let (Some(canvas), &InputEvent::PointerMoved { x, y }) = (canvas, &event) {
            canvas.move_cursor(x as i32, y as i32);
            let id = canvas.id;
            self.canvases
                .iter_mut()
                .for_each(|canvas| canvas.set_pointer_away(canvas.id != id));
        }
        if passes {
            self.context.events.push(Event::Input { output, event });
        }
    }
}

fn report_screens(old: &Topology, new: &Topology, events: &mut EventQueue) {
    let only_in = |these: &Topology, those: &Topology| -> Vec<Arc<str>> {
        let screens = these.connectors.iter().filter(|c| c.has_screen());
        screens
            .filter(|c| !those.named(&c.name).is_some_and(|c| c.has_screen()))
            .map(|c| Arc::clone(&c.name))
            .collect()
    };
    only_in(old, new)
        .into_iter()
        .for_each(|output| events.push(Event::OutputRemoved { output }));
    only_in(new, old)
        .into_iter()
        .for_each(|output| events.push(Event::OutputAdded { output }));
}
