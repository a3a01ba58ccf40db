//! A simulated card, for trying scanout and for testing programs without a screen.
//!
//! It holds callers to the kernel's rules, and can be made to misbehave as real boards do.
//!
//! ```
//! use scanout::headless::Headless;
//! use scanout::{Display, Size};
//!
//! let card = Headless::new(Size::new(800, 480));
//! let display = Display::builder().headless(&card).open()?;
//! let mut window = display.create_window()?;
//! let mut frame = window.lock()?;
//! frame.rows::<u32>().for_each(|row| row.fill(0x00ff_8000));
//! frame.unlock()?;
//! window.swap()?;
//!
//! card.unplug("HEADLESS-1");
//! card.plug("HEADLESS-1", Size::new(800, 480));
//! assert_eq!(card.screen("HEADLESS-1").unwrap().rgb(0, 0), [255, 128, 0]);
//! # Ok::<(), scanout::Error>(())
//! ```

mod builder;
mod card;
mod hardware;
mod listener;
mod screen;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use builder::HeadlessBuilder;
pub(crate) use card::HeadlessCard;
pub(crate) use listener::{Happening, Listener};
pub use screen::Screen;

use self::hardware::{Hardware, view};
use self::listener::Wire;
use crate::{Image, InputEvent, Size, clock};

const FIRST_OUTPUT: &str = "HEADLESS-1";

/// A handle on a simulated card. Clones are the same card.
///
/// A call that changes the card returns once every display on it has dealt with the change.
#[derive(Clone)]
pub struct Headless(Arc<Inner>);

struct Inner {
    hardware: Mutex<Hardware>,
    wires: Mutex<Vec<Wire>>,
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

    /// Describes a card with other traits.
    pub fn builder() -> HeadlessBuilder {
        HeadlessBuilder::new()
    }

    /// What the screen on `output` shows now, cursor included, in XRGB8888. `None` if it is dark.
    pub fn screen(&self, output: &str) -> Option<Image> {
        self.hardware().port(output)?.picture(clock::now())
    }

    /// The backlight's level on `output`, from 0 to 1.
    pub fn brightness(&self, output: &str) -> Option<f32> {
        Some(self.hardware().port(output)?.brightness)
    }

    /// Pixels sent to screens so far: the damage on a `damage_only` card, else whole frames.
    pub fn pixels_sent(&self) -> u64 {
        self.hardware().pixels_sent
    }

    /// Mode sets and flips accepted so far.
    pub fn commits(&self) -> u64 {
        self.hardware().commits
    }

    /// Buffers allocated now.
    pub fn buffers(&self) -> usize {
        self.hardware().live_buffers()
    }

    /// Plugs a screen into `output`, in place of any that is there. A new name adds a connector;
    /// the card can light the first four at once.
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

    /// Makes the link to `output` fail, which darkens it until its mode is set again.
    pub fn break_link(&self, output: &str) {
        self.cause(Happening::Hotplug, |hardware| {
            if let Some(port) = hardware.port(output) {
                port.link_bad = true;
            }
        });
    }

    /// Switches to another VT.
    pub fn pause(&self) {
        self.cause(Happening::Pause, |hardware| {
            (hardware.paused, hardware.master) = (true, None);
            hardware.darken();
        });
    }

    /// Switches back.
    pub fn resume(&self) {
        self.cause(Happening::Resume, |hardware| hardware.paused = false);
    }

    /// Suspends the machine and wakes it, which leaves every screen dark until its mode is set.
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
                view(&video).bytes_mut().fill(0);
            }
            (hardware.inserted, hardware.master) = (false, None);
            hardware.generation += 1;
            hardware.darken();
        });
    }

    /// Puts the card back.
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

    /// Makes memory run out once this many buffers exist. `None` lifts the limit.
    pub fn limit_buffers(&self, limit: Option<usize>) {
        self.hardware().buffer_limit = limit;
    }

    /// Delivers input as if it came from a device on the main output.
    pub fn inject(&self, event: InputEvent) {
        self.cause(Happening::Input(event), |_| {});
    }

    fn from_builder(builder: HeadlessBuilder) -> Self {
        Self(Arc::new(Inner {
            hardware: Mutex::new(Hardware::new(builder)),
            wires: Mutex::default(),
        }))
    }

    pub(crate) fn listen(&self) -> std::io::Result<Listener> {
        let (wire, listener) = listener::pair()?;
        let mut wires = self.wires();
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

    fn hardware(&self) -> MutexGuard<'_, Hardware> {
        self.0
            .hardware
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn wires(&self) -> MutexGuard<'_, Vec<Wire>> {
        self.0.wires.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn cause(&self, happening: Happening, change: impl FnOnce(&mut Hardware)) {
        change(&mut self.hardware());
        let receipts: Vec<_> = self
            .wires()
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
