//! A simulated card with a window on it.

use std::fs::File;
use std::io::Write;
use std::os::fd::OwnedFd;
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};
use scanout::headless::{Headless, HeadlessBuilder, Screen};
use scanout::{Buffer, BufferLayout, Display, DisplayBuilder, Event, Size, Window};
use suite_support::{
    model::Model,
    pictures::{Picture, distance},
};

pub const MAIN: &str = "HEADLESS-1";
pub const SECOND: &str = "HEADLESS-2";
pub const SMALL: Size = Size::new(96, 64);
pub const LARGE: Size = Size::new(128, 80);
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A 1000 Hz screen, so that tests do not wait for vblank.
pub fn fast(sizes: &[Size]) -> Screen {
    sizes
        .iter()
        .fold(Screen::new(), |screen, &size| screen.mode(size, 1_000_000))
}

pub fn card() -> HeadlessBuilder {
    Headless::builder().screen(fast(&[SMALL, LARGE]))
}

pub fn builder(card: &Headless) -> DisplayBuilder {
    Display::builder().headless(card).wait(Some(Duration::ZERO))
}

pub struct Rig {
    pub card: Headless,
    pub display: Display,
    pub window: Window,
}

impl Rig {
    pub fn new(card: HeadlessBuilder) -> Self {
        Self::with(card, |builder| builder)
    }

    pub fn with(
        card: HeadlessBuilder,
        settings: impl FnOnce(DisplayBuilder) -> DisplayBuilder,
    ) -> Self {
        let card = card.build();
        let display = settings(builder(&card)).open().unwrap();
        let window = display.create_window().unwrap();
        Self {
            card,
            display,
            window,
        }
    }

    /// Every queued event but the flips.
    pub fn news(&self) -> Vec<Event> {
        std::iter::from_fn(|| self.display.next_event())
            .filter(|event| !matches!(event, Event::Flipped { .. }))
            .collect()
    }
}

/// Waits for a screen to show `expected`, with no call that could help it along.
#[track_caller]
pub fn expect_on(card: &Headless, output: &str, expected: &Model) {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let shown = card.screen(output).map(|image| Model::of_image(&image));
        let Some(difference) =
            shown.map_or(Some("dark".into()), |shown| expected.difference(&shown))
        else {
            return;
        };
        assert!(Instant::now() < deadline, "{output}: {difference}");
        std::thread::sleep(Duration::from_micros(300));
    }
}

#[track_caller]
pub fn expect(card: &Headless, expected: &Model) {
    expect_on(card, MAIN, expected);
}

/// As [`expect`], for pictures that are blended, scaled or converted.
#[track_caller]
pub fn expect_close(card: &Headless, expected: &Model, tolerance: u8) {
    let (deadline, mut last) = (Instant::now() + PATIENCE, None);
    while last.is_none_or(|distance| distance > tolerance) {
        assert!(Instant::now() < deadline, "the screen is off by {last:?}");
        let shown = card.screen(MAIN).map(|image| Model::of_image(&image));
        last = shown
            .filter(|it| it.size == expected.size)
            .map(|it| distance(&it, expected));
        std::thread::sleep(Duration::from_micros(300));
    }
}

/// A file of `bytes`, which stands in for a dma-buf once it has the seal against shrinking.
pub fn memfd(bytes: &[u8], seals: SealFlag) -> OwnedFd {
    let mut file = File::from(memfd_create("pixels", MFdFlags::MFD_ALLOW_SEALING).unwrap());
    file.write_all(bytes).unwrap();
    fcntl(&file, FcntlArg::F_ADD_SEALS(seals)).unwrap();
    file.into()
}

pub fn in_a_file(picture: &Picture, layout: BufferLayout) -> Buffer {
    Buffer::from_dma_buf([memfd(&picture.bytes, SealFlag::F_SEAL_SHRINK)], layout).unwrap()
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

struct Recorder(Mutex<Vec<(log::Level, String)>>);

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let line = (record.level(), record.args().to_string());
        self.0.lock().unwrap().push(line);
    }

    fn flush(&self) {}
}

/// The warnings that contain `text`. See [`logged`].
pub fn warnings(text: &str) -> Vec<String> {
    logged(log::Level::Warn, text)
}

/// The log lines of `level` or a more severe level that contain `text`. The lines are those of every
/// test, since the first call.
pub fn logged(level: log::Level, text: &str) -> Vec<String> {
    static RECORDER: Recorder = Recorder(Mutex::new(Vec::new()));
    static START: Once = Once::new();
    START.call_once(|| {
        log::set_logger(&RECORDER).unwrap();
        log::set_max_level(log::LevelFilter::Debug);
    });
    let lines = RECORDER.0.lock().unwrap();
    let found = lines
        .iter()
        .filter(|it| it.0 <= level && it.1.contains(text));
    found.map(|it| it.1.clone()).collect()
}
