//! The calls with which a test inspects and disturbs the simulated card.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use super::hardware::Hardware;
use super::listener::{self, Happening, Listener, Wire};
use super::{HeadlessBuilder, Screen};
use crate::input::TimedEvent;
use crate::sys::{clock, lock};
use crate::{BufferFormat, Image, InputEvent, Size};

/// A handle on a simulated card. Clones refer to the same card.
///
/// A call that changes the card returns once every display on the card has handled the change.
#[derive(Clone)]
pub struct Headless(Arc<Simulation>);

struct Simulation {
    hardware: Mutex<Hardware>,
    wires: Mutex<Vec<Wire>>,
}

impl HeadlessBuilder {
    /// Makes the card.
    pub fn build(self) -> Headless {
        Headless(Arc::new(Simulation {
            hardware: Mutex::new(Hardware::new(self)),
            wires: Mutex::default(),
        }))
    }
}

impl Headless {
    /// A card with a 60 Hz screen on `HEADLESS-1`. The screen prefers `size`, and also takes
    /// 1280x720, 1024x768, 800x600 and 640x480.
    pub fn new(size: Size) -> Self {
        let others =
            [(1280, 720), (1024, 768), (800, 600), (640, 480)].map(|(w, h)| Size::new(w, h));
        let sizes: Vec<Size> = [size]
            .into_iter()
            .chain(others.into_iter().filter(|&other| other != size))
            .collect();
        Self::builder().screen(sizes.as_slice()).build()
    }

    /// Starts building a card with other screens, planes or abilities.
    pub fn builder() -> HeadlessBuilder {
        HeadlessBuilder::new()
    }

    /// What the screen on `output` shows now, cursor included, in XRGB8888. `None` if it is dark.
    pub fn screen(&self, output: &str) -> Option<Image> {
        self.hardware().port(output)?.picture(clock::now())
    }

    /// The format on each plane that `output` uses now, bottom to top, without the cursor's.
    pub fn planes(&self, output: &str) -> Vec<BufferFormat> {
        let mut hardware = self.hardware();
        let signal = hardware.port(output).and_then(|port| port.signal.as_mut());
        signal.map_or(Vec::new(), |signal| signal.formats(clock::now()))
    }

    /// The backlight's level on `output`, from 0 to 1. `None` if there is no such connector.
    pub fn brightness(&self, output: &str) -> Option<f32> {
        Some(self.hardware().port(output)?.brightness)
    }

    /// How many pixels have been sent to screens: the damaged ones on a `damage_only` card, else
    /// whole frames.
    pub fn pixels_sent(&self) -> u64 {
        self.hardware().pixels_sent
    }

    /// How many mode sets and flips the card has accepted.
    pub fn commits(&self) -> u64 {
        self.hardware().commits
    }

    /// How many allocated or imported buffers exist now.
    pub fn buffers(&self) -> usize {
        self.hardware().live_buffers()
    }

    /// Plugs a screen into `output`, replacing any screen that is there. An unknown name adds a
    /// connector. Only the first four connectors can be lit.
    pub fn plug(&self, output: &str, screen: impl Into<Screen>) {
        let screen = screen.into();
        self.cause(Happening::Hotplug, |hardware| hardware.plug(output, screen));
    }

    /// Unplugs the screen on `output`, if there is one.
    pub fn unplug(&self, output: &str) {
        self.cause(Happening::Hotplug, |hardware| {
            if let Some(port) = hardware.port(output) {
                (port.screen, port.signal) = (None, None);
            }
        });
    }

    /// Makes the link to `output` fail. The screen is dark until its mode is set again.
    pub fn break_link(&self, output: &str) {
        self.cause(Happening::Hotplug, |hardware| {
            if let Some(port) = hardware.port(output) {
                port.link_bad = true;
            }
        });
    }

    /// Simulates a switch to another VT, which takes DRM master away.
    pub fn pause(&self) {
        self.cause(Happening::Pause, |hardware| {
            (hardware.paused, hardware.master) = (true, None);
            hardware.darken();
        });
    }

    /// Simulates the switch back to the program's VT.
    pub fn resume(&self) {
        self.cause(Happening::Resume, |hardware| hardware.paused = false);
    }

    /// Simulates a suspend and a resume. Every screen is dark until its mode is set again.
    pub fn suspend(&self) {
        self.cause(Happening::Woke, Hardware::darken);
    }

    /// Removes the card, which wipes its buffers.
    pub fn remove_card(&self) {
        self.cause(Happening::Hotplug, |hardware| {
            for video in hardware
                .buffers
                .drain(..)
                .filter_map(|(_, video)| video.upgrade())
            {
                video.wipe();
            }
            (hardware.inserted, hardware.master) = (false, None);
            hardware.generation += 1;
            hardware.darken();
        });
    }

    /// Puts the card back after [`remove_card`](Self::remove_card).
    pub fn insert_card(&self) {
        self.cause(Happening::Hotplug, |hardware| hardware.inserted = true);
    }

    /// Refuses the next `count` commits with EBUSY.
    pub fn refuse_commits(&self, count: u32) {
        self.hardware().refusals = count;
    }

    /// Sends no event for the next `count` flips.
    pub fn lose_flips(&self, count: u32) {
        self.hardware().losses = count;
    }

    /// Makes each probe of the connectors take `duration`, as reading EDIDs does. This also applies
    /// to a probe that is in progress.
    pub fn slow_probes(&self, duration: Duration) {
        self.hardware().probe_time = duration;
    }

    /// Makes allocations fail once `limit` buffers exist. `None` lifts the limit.
    pub fn limit_buffers(&self, limit: Option<usize>) {
        self.hardware().buffer_limit = limit;
    }

    /// Delivers input as if it came from a device on the main output. The event's time is the
    /// time of this call.
    pub fn inject(&self, event: InputEvent) {
        let time = clock::now();
        self.cause(Happening::Input(TimedEvent::new(event, time)), |_| {});
    }

    pub(crate) fn listen(&self) -> std::io::Result<Listener> {
        let (wire, listener) = listener::pair()?;
        let mut wires = lock(&self.0.wires);
        wires.retain(Wire::is_open);
        wires.push(wire);
        Ok(listener)
    }

    pub(crate) fn is_inserted(&self) -> bool {
        self.hardware().inserted
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.hardware().paused
    }

    pub(super) fn hardware(&self) -> MutexGuard<'_, Hardware> {
        lock(&self.0.hardware)
    }

    /// Applies `change`, tells every display of `happening`, and waits until all have handled it.
    fn cause(&self, happening: Happening, change: impl FnOnce(&mut Hardware)) {
        change(&mut self.hardware());
        let receipts: Vec<_> = lock(&self.0.wires)
            .iter()
            .map(|wire| wire.send(&happening))
            .collect();
        for receipt in receipts {
            receipt.take();
        }
    }
}

impl fmt::Debug for Headless {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Headless").finish_non_exhaustive()
    }
}
