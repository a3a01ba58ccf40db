//! Configures cards, runs a kiosk on them and keeps the kiosk's log.

use std::{sync::Mutex, time::Duration};

use scanout::{Display, DisplayBuilder, Event, Kms, Size, Window};
use suite_support::model::Model;
use vkms_ci::{Card, Connector, Edid, Gpu, Guest, Hardware, Picture, Screen, wait_until};

pub const FLAVOURS: [Kms; 2] = [Kms::Atomic, Kms::Legacy];

/// A small screen, because every pixel goes through the emulator.
pub const SMALL: Size = Size::new(400, 240);

pub fn small_edid() -> Edid {
    Edid::with_modes(&[(SMALL.width, SMALL.height)])
}

pub fn small_monitor() -> Connector {
    Connector::hdmi(small_edid())
}

/// Makes a card with `hardware` the machine's only card.
pub fn only_card(guest: &Guest, hardware: Hardware) -> Card {
    keep_log();
    let (card, other) = (guest.card(Gpu::TestKms), guest.card(Gpu::SecondTestKms));
    if other.is_bound() {
        other.unbind();
    }
    card.replace(&hardware);
    card
}

/// A card with one connector, whose screen is off.
pub fn dark_card(guest: &Guest, connector: Connector) -> Card {
    only_card(guest, Hardware::new([connector]).without_console())
}

/// A program that has shown one frame.
pub struct Kiosk {
    pub window: Window,
    pub display: Display,
    pub model: Model,
    seed: u32,
}

impl Kiosk {
    #[track_caller]
    pub fn start() -> Kiosk {
        Kiosk::start_with(Display::builder())
    }

    #[track_caller]
    pub fn start_with(builder: DisplayBuilder) -> Kiosk {
        let display = builder.open().unwrap();
        let window = display.create_window().unwrap();
        Kiosk::in_window(display, window)
    }

    #[track_caller]
    pub fn in_window(display: Display, mut window: Window) -> Kiosk {
        let model = Model::show_new(&mut window, 1);
        window.finish().unwrap();
        Kiosk {
            window,
            display,
            model,
            seed: 1,
        }
    }

    pub fn draw(&mut self) {
        self.seed += 1;
        self.model = Model::show_new(&mut self.window, self.seed);
    }

    /// Waits for the newest frame to fill the screen.
    #[track_caller]
    pub fn expect_on(&self, screen: &Screen) {
        screen.wait_for(&picture(&self.model));
    }

    #[track_caller]
    pub fn wait_for_event(&self, wanted: impl FnMut(&Event) -> bool) {
        let mut events =
            std::iter::from_fn(|| self.display.wait_event(Some(Duration::from_secs(60))));
        assert!(events.find(wanted).is_some(), "the event never came");
    }

    /// Waits for the window to get this size, and for a frame drawn then to fill the screen.
    #[track_caller]
    pub fn follow_to(&mut self, screen: &Screen, size: Size) {
        wait_until(&format!("a mode of {size}"), || {
            size_on(screen) == Some(size)
        });
        self.wait_for_event(
            |event| matches!(event, Event::Resized { size: new, .. } if *new == size),
        );
        self.draw();
        assert_eq!(self.model.size, size);
        self.expect_on(screen);
    }
}

pub fn picture(model: &Model) -> Picture {
    Picture::from_fn(model.size.width, model.size.height, |x, y| model.at(x, y))
}

/// The size of the mode that is sent to the screen.
pub fn size_on(screen: &Screen) -> Option<Size> {
    let signal = screen.link().signal?;
    Some(Size::new(signal.width, signal.height))
}

/// How many times the screen's link has been enabled, and how many times disabled.
pub fn blanks(screen: &Screen) -> (u32, u32) {
    let link = screen.link();
    (link.enables, link.disables)
}

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Installs a logger that prints scanout's log, which a failed test then shows, and that remembers
/// the warnings.
fn keep_log() {
    struct Keeper;
    impl log::Log for Keeper {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }

        fn log(&self, record: &log::Record<'_>) {
            println!("{}: {}", record.level(), record.args());
            if record.level() <= log::Level::Warn {
                WARNINGS.lock().unwrap().push(record.args().to_string());
            }
        }

        fn flush(&self) {}
    }
    if log::set_logger(&Keeper).is_ok() {
        log::set_max_level(log::LevelFilter::Debug);
    }
}

/// Waits for a warning that has all these words, and forgets every warning so far.
#[track_caller]
pub fn wait_for_warning(words: &[&str]) {
    wait_until(&format!("a warning with {words:?}"), || {
        let warnings = std::mem::take(&mut *WARNINGS.lock().unwrap());
        warnings
            .iter()
            .any(|warning| words.iter().all(|word| warning.contains(word)))
    });
}
