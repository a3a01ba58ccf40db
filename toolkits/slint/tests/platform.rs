//! The platform on the headless device. A process can have only one Slint platform, so this file is
//! a single test.

use std::time::{Duration, Instant};

use scanout_slint::scanout::headless::Headless;
use scanout_slint::scanout::{
    Display, InputEvent, KeyEvent, KeyState, Modifiers, Size, TouchEvent, TouchPhase,
};
use slint::{Color, ComponentHandle, Timer, TimerMode};

slint::slint! {
    export component Page inherits Window {
        in property <color> ground;
        in property <length> slide;
        out property <int> clicks;
        out property <string> typed: field.text;
        background: ground;
        forward-focus: field;
        field := TextInput { y: 150px; height: 30px; }
        TouchArea { x: 0; y: 0; width: 100px; height: 100px; clicked => { clicks += 1; } }
        Rectangle { x: slide; y: 110px; width: 10px; height: 10px; background: #fff; animate x { duration: 100ms; } }
    }
}

const OUTPUT: &str = "HEADLESS-1";

/// Runs the event loop with no timer, so that only what is being tested can wake it.
#[track_caller]
fn run_until(is_done: impl Fn() -> bool + Send + 'static) {
    let watcher = std::thread::spawn(move || {
        let start = Instant::now();
        while !is_done() && start.elapsed() < Duration::from_secs(60) {
            std::thread::sleep(Duration::from_millis(5));
        }
        slint::invoke_from_event_loop(|| slint::quit_event_loop().unwrap()).unwrap();
        is_done()
    });
    slint::run_event_loop().unwrap();
    assert!(watcher.join().unwrap(), "it never came about");
}

#[track_caller]
fn run_until_shown(card: &Headless, (x, y): (u32, u32), colour: [u8; 3]) {
    let card = card.clone();
    run_until(move || card.screen(OUTPUT).is_some_and(|it| it.rgb(x, y) == colour));
}

/// Sets this process's soft limit on address space.
fn limit_memory(bytes: &str) {
    let mut prlimit = std::process::Command::new("prlimit");
    prlimit.args([
        format!("--pid={}", std::process::id()),
        format!("--as={bytes}:"),
    ]);
    assert!(prlimit.status().unwrap().success());
}

fn address_space_in_use() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let mut words = status.split_whitespace().skip_while(|it| *it != "VmSize:");
    words.nth(1).unwrap().parse::<u64>().unwrap() * 1024
}

fn page(red: u8, green: u8, blue: u8) -> Page {
    let page = Page::new().unwrap();
    page.set_ground(Color::from_rgb_u8(red, green, blue));
    page.show().unwrap();
    page
}

#[test]
fn it_draws_animates_and_takes_input_timers_and_calls() {
    let card = Headless::builder()
        .screen(Size::new(320, 200))
        .damage_only(true)
        .build();
    scanout_slint::init_with(Display::builder().headless(&card).open().unwrap()).unwrap();
    let first = page(255, 0, 0);
    run_until_shown(&card, (319, 0), [255, 0, 0]);

    // An animation runs to its end on flips alone, and sends little more than what moves.
    first.set_slide(20.0);
    run_until_shown(&card, (29, 115), [255; 3]);
    let (sent, commits) = (card.pixels_sent(), card.commits());
    first.set_slide(100.0);
    run_until_shown(&card, (109, 115), [255; 3]);
    let each = (card.pixels_sent() - sent) / (card.commits() - commits);
    assert!(each < 320 * 200 / 10, "{each} pixels a frame");

    let (timer, weak) = (Timer::default(), first.as_weak());
    timer.start(
        TimerMode::SingleShot,
        Duration::from_millis(30),
        move || {
            let green = |page: Page| page.set_ground(Color::from_rgb_u8(0, 255, 0));
            let weak = weak.clone();
            std::thread::spawn(move || weak.upgrade_in_event_loop(green).unwrap());
        },
    );
    run_until_shown(&card, (319, 0), [0, 255, 0]);

    // A cancelled touch does not click, and a second finger does not move the pointer.
    use TouchPhase::{Cancelled, Down, Up};
    for (id, phase, at) in [
        (0, Down, 50.0),
        (0, Cancelled, 50.0),
        (3, Down, 50.0),
        (4, Down, 130.0),
        (4, Up, 130.0),
        (3, Up, 50.0),
    ] {
        card.inject(InputEvent::Touch(TouchEvent::new(id, phase, at, at)));
    }
    let key = |code, state, keysym, text: &str, modifiers| {
        let key = KeyEvent::new(code, state).with_keysym(keysym);
        card.inject(InputEvent::Key(
            key.with_text(text).with_modifiers(modifiers),
        ));
    };
    let strike = |keysym, text, modifiers| {
        key(30, KeyState::Pressed, keysym, text, modifiers);
        key(30, KeyState::Released, keysym, "", modifiers);
    };
    for (keysym, text) in [(0xdf, "ß"), (0x61, "a"), (0xff08, "")] {
        strike(keysym, text, Modifiers::NONE);
    }
    key(29, KeyState::Pressed, 0xffe3, "", Modifiers::NONE);
    for letter in *b"axvv" {
        strike(letter.into(), "", Modifiers::CTRL);
    }
    key(29, KeyState::Released, 0xffe3, "", Modifiers::CTRL);
    let (weak, poll) = (first.as_weak(), Timer::default());
    let start = Instant::now();
    poll.start(TimerMode::Repeated, Duration::from_millis(5), move || {
        if weak.unwrap().get_typed() == "ßß" || start.elapsed() > Duration::from_secs(60) {
            slint::quit_event_loop().unwrap();
        }
    });
    slint::run_event_loop().unwrap();
    drop(poll);
    assert_eq!((first.get_clicks(), first.get_typed().as_str()), (1, "ßß"));

    let second = page(0, 0, 255);
    run_until_shown(&card, (319, 0), [0, 0, 255]);
    second.hide().unwrap();
    run_until_shown(&card, (319, 0), [0, 255, 0]);

    // With no screen a frame needs 8 MB of ordinary memory, which is refused for a while.
    let large = Size::new(1920, 1080);
    card.plug(OUTPUT, large);
    run_until_shown(&card, (0, 0), [0, 255, 0]);
    card.unplug(OUTPUT);
    limit_memory(&(address_space_in_use() + (4 << 20)).to_string());
    first.set_ground(Color::from_rgb_u8(255, 0, 255));
    Timer::single_shot(Duration::from_millis(100), || {
        slint::quit_event_loop().unwrap()
    });
    slint::run_event_loop().unwrap();
    limit_memory("unlimited");
    card.plug(OUTPUT, large);
    run_until_shown(&card, (1919, 0), [255, 0, 255]);
}
