//! One sign, written for each back end, on a kernel driver.
//!
//! The sign has a square in each of three corners, and a mark. A tap or a click moves the mark to
//! that place. The key x moves the mark 20 pixels to the right, and a click of the wheel 60 pixels
//! up.

mod service;

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use evdev::{KeyCode, RelativeAxisCode};
use suite_support::devices::{Device, HEIGHT, WIDTH};
use suite_toolkits::{Running, lvgl_path, python, slint};
use vkms_ci::{Card, Force, Gpu, Guest, Machine, Picture, Suite, Test, tests, wait_until};

/// The sign as a screen of this size shows it under a quarter turn.
fn sign((width, height): (u32, u32), mark: (u32, u32)) -> Picture {
    Picture::from_fn(width, height, |column, row| {
        let (x, y) = (row, width - 1 - column);
        let is_near = |at: u32, centre: u32| (centre - 10..centre + 10).contains(&at);
        match (x < 40, x >= height - 40, y < 40, y >= width - 40) {
            (true, _, true, _) => [255, 0, 0],
            (_, true, true, _) => [0, 255, 0],
            (true, _, _, true) => [0, 0, 255],
            _ if is_near(x, mark.0) && is_near(y, mark.1) => [255, 255, 0],
            _ => [0x10, 0x20, 0x40],
        }
    })
}

fn turned(program: &mut Command) -> &mut Command {
    let settings = [("MODE", "preferred"), ("ROTATE", "90"), ("GL", "off")];
    program.envs(settings.map(|(name, value)| (format!("SCANOUT_{name}"), value)))
}

fn replug(card: &Card, (width, height): (u32, u32)) {
    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    card.screen(0).resize(width, height);
    card.force_connector(connector, Force::Detect);
}

fn follows_input_and_a_replug(guest: &Guest, mut program: Command) {
    let card = guest.card(Gpu::Virtio);
    let (screen, small, large) = (card.screen(0), (WIDTH, HEIGHT), (800, 600));
    screen.resize(WIDTH, HEIGHT);
    let (mut glass, mut mouse) = (Device::touchscreen("glass"), Device::mouse("mouse"));
    guest.sh("udevadm settle");
    let _running = Running(turned(&mut program).spawn().unwrap());
    screen.wait_for(&sign(small, (60, 60)));

    // The pointer starts in the middle. The first picture does not wait for the input devices.
    wait_until("a click", || {
        for is_down in [true, false] {
            mouse.key(KeyCode::BTN_LEFT, is_down);
            // libinput holds back a change that comes within 25 ms, as a bounce, and later events overtake it.
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        screen.capture() == sign(small, (HEIGHT / 2, WIDTH / 2))
    });
    // More clicks may be on their way. Another device's events could overtake them, but the wheel's cannot.
    mouse.turn(RelativeAxisCode::REL_WHEEL, -1);
    screen.wait_for(&sign(small, (HEIGHT / 2, WIDTH / 2 - 60)));
    glass.touch(0, (WIDTH - 1 - 400, 150));
    glass.lift(0);
    screen.wait_for(&sign(small, (150, 400)));
    guest.type_text("x");
    screen.wait_for(&sign(small, (170, 400)));

    replug(&card, large);
    screen.wait_for(&sign(large, (170, 400)));
    guest.type_text("x");
    screen.wait_for(&sign(large, (190, 400)));

    card.unbind();
    card.bind();
    guest.type_text("x");
    screen.wait_for(&sign(large, (210, 400)));
}

/// Each round of signs/gaps.py has three gaps: before the lock, during it and after the swap. The
/// rounds give each gap a replug and a card's removal, in a seeded order.
fn python_redraws_after_a_change_of_screen_in_any_gap(guest: &Guest) {
    let (card, mut size) = (guest.card(Gpu::Virtio), (WIDTH, HEIGHT));
    let screen = card.screen(0);
    screen.resize(size.0, size.1);
    let mut program = python("tests/suites/toolkits/signs/gaps.py");
    program.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut running = Running(turned(&mut program).spawn().unwrap());
    let mut answers = running.0.stdin.take().unwrap();
    let mut lines = BufReader::new(running.0.stdout.take().unwrap()).lines();
    let mut expect = |line| assert_eq!(lines.next().unwrap().unwrap(), line);
    expect("idle");
    screen.wait_for(&sign(size, (60, 60)));

    let mut random = fastrand::Rng::with_seed(64);
    let mut rounds = [0, 1, 2].map(|gap| [(gap, false), (gap, true)]).concat();
    random.shuffle(&mut rounds);
    for (number, (chosen, is_removal)) in (1..).zip(rounds) {
        for gap in 0..3 {
            writeln!(answers).unwrap();
            expect("gap");
            if gap != chosen {
                continue;
            } else if is_removal {
                card.unbind();
                card.bind();
            } else {
                size = (8 * random.u32(40..80), 8 * random.u32(40..60));
                replug(&card, size);
            }
            // The program is held until its display has switched to the new screen.
            wait_until("the display to follow", || {
                let mut status = Command::new(suite_package::artifact_path("scanout"));
                let said = status.arg("status").output().unwrap().stdout;
                String::from_utf8_lossy(&said).contains(&format!("{}x{}@", size.0, size.1))
            });
        }
        writeln!(answers).unwrap();
        expect("idle");
        screen.wait_for(&sign(size, (60 + 20 * number, 60)));
    }
}

fn lvgl_locks_draws_and_flips_on_vkms(guest: &Guest) {
    let mut program = Command::new(lvgl_path("sign", 32));
    program
        .env("SCANOUT_MODE", "640x480")
        .env("SCANOUT_GL", "off");
    let (screen, mut glass) = (
        guest.card(Gpu::Vkms).screen(0),
        Device::touchscreen("glass"),
    );
    guest.sh("udevadm settle");
    let running = Running(program.spawn().unwrap());
    let upright = |mark| {
        let turned = sign((HEIGHT, WIDTH), mark);
        Picture::from_fn(WIDTH, HEIGHT, |x, y| turned.pixel(HEIGHT - 1 - y, x))
    };
    screen.wait_for(&upright((60, 60)));
    glass.wait_until_opened_by(running.0.id());
    // Three frames, so that each of the two buffers is drawn over.
    for mark in [(300, 200), (100, 400), (500, 100)] {
        glass.touch(0, mark);
        glass.lift(0);
        screen.wait_for(&upright(mark));
    }
}

/// The guest's clock counts instructions, so a busy host cannot make the finger stand still.
fn lvgl_takes_swipes_and_a_flick_from_a_touchscreen(guest: &Guest) {
    let mut glass = Device::touchscreen("glass");
    guest.sh("udevadm settle");
    let mut program = Command::new(lvgl_path("behaviour", 32));
    program
        .env("SCANOUT_MODE", "640x480")
        .env("SCANOUT_GL", "off");
    let mut running = Running(
        program
            .arg("report")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut lines = BufReader::new(running.0.stdout.take().unwrap()).lines();
    let mut number = |unit: &str| -> u32 {
        let line = lines.next().unwrap().unwrap();
        line.strip_suffix(unit).expect(&line).parse().unwrap()
    };
    // A stroke covers 200 pixels, at 600 pixels a second.
    let mut stroke = |at: fn(u32) -> (u32, u32)| {
        let start = Instant::now();
        for step in 0..=40 {
            let due = start + Duration::from_secs(5) * step / 600;
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            glass.touch(0, at(5 * step));
        }
        glass.lift(0);
    };
    number(" ready");
    for count in 1..=10 {
        stroke(|way| (20 + way, 200));
        assert_eq!(number(" gestures"), count);
    }
    stroke(|way| (510, 450 - way));
    // After the flick, momentum scrolls the list further than the finger moved.
    let scrolled = number(" scrolled");
    assert!((400..700).contains(&scrolled), "{scrolled}");
}

fn main() -> ExitCode {
    let machine = || {
        suite_toolkits::lvgl("tests/suites/toolkits/signs/sign.c", 32);
        suite_toolkits::prepare_python();
        suite_package::artifact("scanout-cli", "scanout");
        Machine::new().gpu(Gpu::Virtio).keyboard().udev()
    };
    let vkms = || {
        suite_toolkits::lvgl("tests/suites/toolkits/signs/sign.c", 32);
        suite_toolkits::lvgl_behaviour();
        Machine::new().gpu(Gpu::Vkms).udev().count_instructions()
    };
    let test = |name, program: fn() -> Command| {
        Test::new(name, move |guest| {
            follows_input_and_a_replug(guest, program())
        })
    };
    let mut signs = tests![python_redraws_after_a_change_of_screen_in_any_gap];
    signs.extend([
        test("lvgl", || Command::new(lvgl_path("sign", 32))),
        test("slint", || slint("sign")),
        test("python", || python("tests/suites/toolkits/signs/sign.py")),
    ]);
    let on_vkms = tests![
        lvgl_locks_draws_and_flips_on_vkms,
        lvgl_takes_swipes_and_a_flick_from_a_touchscreen,
    ];
    let slow = |tests: Vec<Test>| tests.into_iter().map(Test::ignored);
    Suite::new()
        .group("signs", machine, slow(signs))
        .group("vkms", vkms, slow(on_vkms))
        .group("service", service::machine, slow(service::tests()))
        .run()
}
