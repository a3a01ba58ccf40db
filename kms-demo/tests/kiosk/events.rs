//! The events that a program gets from real devices.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use evdev::{KeyCode, RelativeAxisCode};
use scanout::{Display, Event, InputEvent, KeyEvent, KeyState, Modifiers, TouchPhase, Window};
use suite_support::devices::{Device, set_property};
use vkms_ci::{Gpu, Guest, wait_until};

/// A touch's output, phase and pixel.
type Touch = (Arc<str>, TouchPhase, (u32, u32));

/// A program with a picture on the screen.
struct Kiosk {
    display: Display,
    window: Window,
}

fn show_white(window: &mut Window) {
    window.lock().unwrap().bytes_mut().fill(0xff);
    window.swap().unwrap();
}

impl Kiosk {
    fn open(guest: &Guest, gpu: Gpu) -> Self {
        let card = guest.card(gpu).path();
        let display = Display::builder()
            .device(card.to_str().unwrap())
            .mode("640x480")
            .open()
            .unwrap();
        let mut window = display.create_window().unwrap();
        show_white(&mut window);
        Self { display, window }
    }

    /// Waits for the first event that `pick` accepts, and drops the earlier events.
    fn next<T>(&self, what: &str, mut pick: impl FnMut(Event) -> Option<T>) -> T {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            let event = self
                .display
                .wait_event(Some(deadline.saturating_duration_since(Instant::now())));
            if let Some(picked) =
                pick(event.unwrap_or_else(|| panic!("timed out waiting for {what}")))
            {
                return picked;
            }
        }
    }

    fn next_input<T>(&self, what: &str, mut pick: impl FnMut(InputEvent) -> Option<T>) -> T {
        self.next(what, |event| {
            if let Event::Input { event, .. } = event {
                pick(event)
            } else {
                None
            }
        })
    }

    fn await_device(&self, name: &str) {
        self.next_input(name, |event| {
            (event == InputEvent::DeviceAdded { name: name.into() }).then_some(())
        });
    }

    fn plug(&self, make: fn(&str) -> Device, name: &str) -> Device {
        let device = make(name);
        self.await_device(name);
        device
    }

    fn key(&self) -> KeyEvent {
        self.next_input("a key", |event| {
            if let InputEvent::Key(key) = event {
                Some(key)
            } else {
                None
            }
        })
    }

    /// The next press or release. Repeats are skipped, because on a loaded machine any key may be
    /// down for long enough to repeat.
    fn key_change(&self) -> KeyEvent {
        std::iter::repeat_with(|| self.key())
            .find(|key| key.state != KeyState::Repeated)
            .unwrap()
    }

    fn touch(&self) -> Touch {
        self.next("a touch", |event| match event {
            Event::Input {
                output,
                event: InputEvent::Touch(touch),
                ..
            } => Some((
                output.unwrap(),
                touch.phase,
                (touch.x as u32, touch.y as u32),
            )),
            _ => None,
        })
    }

    fn on_main(&self, phase: TouchPhase, at: (u32, u32)) -> Touch {
        (self.window.output(), phase, at)
    }
}

pub fn a_device_plugged_in_later_works_and_may_leave(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    for corner in [(0, 0), (639, 479)] {
        let mut glass = kiosk.plug(Device::touchscreen, "late");
        glass.touch(0, corner);
        assert_eq!(kiosk.touch(), kiosk.on_main(TouchPhase::Down, corner));
        drop(glass);
        // When a device goes away, either the kernel lifts its fingers or scanout cancels them.
        assert!(matches!(
            kiosk.touch().1,
            TouchPhase::Up | TouchPhase::Cancelled
        ));
        kiosk.next_input("its removal", |event| {
            (event
                == InputEvent::DeviceRemoved {
                    name: "late".into(),
                })
            .then_some(())
        });
    }
}

pub fn a_german_layout_types_umlauts(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut keyboard = kiosk.plug(Device::keyboard, "german");
    keyboard.tap(KeyCode::KEY_APOSTROPHE);
    let key = kiosk.key();
    assert_eq!(
        (key.text.as_str(), key.keysym, key.code, key.state),
        ("ä", 0xe4, 40, KeyState::Pressed)
    );

    keyboard.key(KeyCode::KEY_LEFTSHIFT, true);
    keyboard.tap(KeyCode::KEY_APOSTROPHE);
    keyboard.key(KeyCode::KEY_LEFTSHIFT, false);
    // In German, Z is where Y is in English, and the key beside Backspace is a dead acute accent.
    [KeyCode::KEY_Y, KeyCode::KEY_EQUAL, KeyCode::KEY_E]
        .into_iter()
        .for_each(|key| keyboard.tap(key));
    let typed = std::iter::repeat_with(|| kiosk.key_change()).filter(|key| !key.text.is_empty());
    let typed: Vec<_> = typed
        .take(3)
        .map(|key| (key.text, key.modifiers.contains(Modifiers::SHIFT)))
        .collect();
    assert_eq!(
        typed,
        [("Ä".into(), true), ("z".into(), false), ("é".into(), false)]
    );
}

pub fn a_held_key_repeats_until_it_is_released(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut keyboard = kiosk.plug(Device::keyboard, "repeating");
    keyboard.key(KeyCode::KEY_A, true);
    for state in [
        KeyState::Pressed,
        KeyState::Repeated,
        KeyState::Repeated,
        KeyState::Repeated,
    ] {
        let key = kiosk.key();
        assert_eq!((key.state, key.text.as_str()), (state, "a"));
    }
    keyboard.key(KeyCode::KEY_A, false);
    assert_eq!(kiosk.key_change().state, KeyState::Released);
    // Shift never repeats, so any other key in the next quarter of a second is a stray repeat.
    keyboard.key(KeyCode::KEY_LEFTSHIFT, true);
    assert_eq!(kiosk.key().code, u32::from(KeyCode::KEY_LEFTSHIFT.0));
    while let Some(event) = kiosk.display.wait_event(Some(Duration::from_millis(250))) {
        assert!(
            !matches!(
                event,
                Event::Input {
                    event: InputEvent::Key(_),
                    ..
                }
            ),
            "{event:?}"
        );
    }
}

pub fn a_wheel_scrolls(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut mouse = kiosk.plug(Device::mouse, "wheel");
    for (clicks, dy) in [(-1, 15.0), (2, -30.0)] {
        mouse.turn(RelativeAxisCode::REL_WHEEL, clicks);
        let scroll = kiosk.next_input("a scroll", |event| {
            matches!(event, InputEvent::Scroll { .. }).then_some(event)
        });
        assert_eq!(scroll, InputEvent::Scroll { dx: 0.0, dy });
    }
}

pub fn the_calibration_matrix_moves_touches(guest: &Guest) {
    // The touchscreen is mirrored from left to right, and covers the lower half of the picture.
    set_property(
        guest,
        "calibrated",
        "LIBINPUT_CALIBRATION_MATRIX",
        "-1 0 1 0 0.5 0.5",
    );
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut glass = kiosk.plug(Device::touchscreen, "calibrated");
    glass.touch(0, (100, 201));
    assert_eq!(kiosk.touch(), kiosk.on_main(TouchPhase::Down, (539, 340)));
}

pub fn a_touchscreen_is_tied_to_its_output(guest: &Guest) {
    let card = guest.card(Gpu::Virtio);
    let second: Arc<str> = card.connectors()[1].as_str().into();
    set_property(guest, "tied", "WL_OUTPUT", &second);
    let kiosk = Kiosk::open(guest, Gpu::Virtio);
    card.screen(1).resize(800, 600);
    kiosk.next("the second screen", |event| {
        matches!(event, Event::OutputAdded { output, .. } if output == second).then_some(())
    });
    let mut window = kiosk.display.window().output(&second).build().unwrap();
    kiosk.display.set_mode(&second, "800x600").unwrap();
    show_white(&mut window);

    let (mut tied, mut plain) = (
        kiosk.plug(Device::touchscreen, "tied"),
        kiosk.plug(Device::touchscreen, "plain"),
    );
    tied.touch(0, (160, 360));
    assert_eq!(kiosk.touch(), (second, TouchPhase::Down, (200, 450)));
    plain.touch(0, (160, 360));
    assert_eq!(kiosk.touch(), kiosk.on_main(TouchPhase::Down, (160, 360)));
    card.screen(1).unplug();
}

pub fn a_pause_releases_keys_and_touches(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let (mut keyboard, mut glass) = (
        kiosk.plug(Device::keyboard, "held"),
        kiosk.plug(Device::touchscreen, "pressed"),
    );
    keyboard.key(KeyCode::KEY_LEFTSHIFT, true);
    assert_eq!(kiosk.key().state, KeyState::Pressed);
    glass.touch(0, (50, 60));
    assert_eq!(kiosk.touch(), kiosk.on_main(TouchPhase::Down, (50, 60)));

    guest.sh("chvt 2");
    let (mut released, mut cancelled, mut paused) = (false, false, false);
    kiosk.next("the pause and both releases", |event| {
        match event {
            Event::Paused => paused = true,
            Event::Input {
                event: InputEvent::Key(key),
                ..
            } => released = key.state == KeyState::Released,
            Event::Input {
                event: InputEvent::Touch(touch),
                ..
            } => cancelled = touch.phase == TouchPhase::Cancelled,
            _ => {}
        }
        (released && cancelled && paused).then_some(())
    });
    keyboard.key(KeyCode::KEY_LEFTSHIFT, false);
    keyboard.tap(KeyCode::KEY_X);
    glass.lift(0);

    guest.sh("chvt 1");
    kiosk.next_input("the keyboard's return", |event| {
        assert!(
            !matches!(event, InputEvent::Key(_)),
            "{event:?} was meant for the other VT"
        );
        (event
            == InputEvent::DeviceAdded {
                name: "held".into(),
            })
        .then_some(())
    });
    keyboard.tap(KeyCode::KEY_A);
    assert_eq!(kiosk.key().text, "a", "Shift is stuck");
}

pub fn the_waking_touch_is_not_delivered(guest: &Guest) {
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut glass = kiosk.plug(Device::touchscreen, "waking");
    let screen = guest.card(Gpu::Vkms).screen(0);
    let is_white = |shown: &vkms_ci::Picture| shown.pixel(320, 240) == [255; 3];
    screen.wait_until("the picture", is_white);
    kiosk.display.set_idle_timeout(Some(Duration::from_secs(3)));
    wait_until("the screen to go dark", || screen.crc().is_none());

    // The second touch follows at once, so that the idle timeout cannot switch the screen off
    // again.
    glass.touch(0, (10, 10));
    glass.touch(0, (20, 20));
    glass.lift(0);
    glass.touch(0, (300, 200));
    assert_eq!(kiosk.touch(), kiosk.on_main(TouchPhase::Down, (300, 200)));
    kiosk.display.set_idle_timeout(None);
    screen.wait_until("the picture's return", is_white);
}

pub fn a_key_has_the_kernels_timestamp(guest: &Guest) {
    let now = || Duration::from(nix::time::ClockId::CLOCK_MONOTONIC.now().unwrap());
    let kiosk = Kiosk::open(guest, Gpu::Vkms);
    let mut keyboard = kiosk.plug(Device::keyboard, "timed");
    let before = now() - Duration::from_micros(1);
    keyboard.tap(KeyCode::KEY_A);
    let pressed = before..=now();
    let time = kiosk.next("the key", |event| match event {
        Event::Input {
            event: InputEvent::Key(_),
            time,
            ..
        } => Some(time),
        _ => None,
    });
    assert!(pressed.contains(&time), "{time:?} is outside {pressed:?}");
    // The kernel's input events count microseconds, whereas the clock counts nanoseconds.
    assert_eq!(time.subsec_nanos() % 1000, 0);
}
