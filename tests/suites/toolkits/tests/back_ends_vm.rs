//! One sign, written for each back end, on a kernel driver.
//!
//! It has a square in three corners, and a mark. A tap or a click puts the mark there, the key x
//! moves it 20 pixels to the right, and a click of the wheel 60 upwards.

#[allow(dead_code)]
#[path = "../../../model/devices.rs"]
mod devices;

use std::process::{Command, ExitCode};

use devices::{Device, HEIGHT, WIDTH};
use evdev::{KeyCode, RelativeAxisCode};
use suite_toolkits::{Running, lvgl_path, python, slint};
use vkms_ci::{Force, Gpu, Guest, Machine, Picture, Suite, Test, wait_until};

/// As a screen of this size shows it when it is turned.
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

fn follows_input_and_a_replug(guest: &Guest, mut program: Command) {
    let card = guest.card(Gpu::Virtio);
    let (screen, small, large) = (card.screen(0), (WIDTH, HEIGHT), (800, 600));
    screen.resize(WIDTH, HEIGHT);
    let (mut glass, mut mouse) = (Device::touchscreen("glass"), Device::mouse("mouse"));
    guest.sh("udevadm settle");
    let settings = [("MODE", "preferred"), ("ROTATE", "90"), ("GL", "off")];
    program.envs(settings.map(|(name, value)| (format!("SCANOUT_{name}"), value)));
    let _running = Running(program.spawn().unwrap());
    screen.wait_for(&sign(small, (60, 60)));

    // The pointer starts in the middle. The first picture does not wait for the input devices.
    wait_until("a click", || {
        mouse.tap(KeyCode::BTN_LEFT);
        screen.capture() == sign(small, (HEIGHT / 2, WIDTH / 2))
    });
    glass.touch(0, (WIDTH - 1 - 400, 150));
    glass.lift(0);
    screen.wait_for(&sign(small, (150, 400)));
    guest.type_text("x");
    screen.wait_for(&sign(small, (170, 400)));
    mouse.turn(RelativeAxisCode::REL_WHEEL, -1);
    screen.wait_for(&sign(small, (170, 340)));

    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    screen.resize(large.0, large.1);
    card.force_connector(connector, Force::Detect);
    screen.wait_for(&sign(large, (170, 340)));
    guest.type_text("x");
    screen.wait_for(&sign(large, (190, 340)));
}

fn main() -> ExitCode {
    let machine = || {
        suite_toolkits::lvgl("tests/suites/toolkits/signs/sign.c", 32);
        suite_toolkits::prepare_python();
        Machine::new().gpu(Gpu::Virtio).keyboard().udev()
    };
    let test = |name, program: fn() -> Command| {
        Test::new(name, move |guest| {
            follows_input_and_a_replug(guest, program())
        })
        .ignored()
    };
    let tests = [
        test("lvgl", || Command::new(lvgl_path("sign", 32))),
        test("slint", || slint("sign")),
        test("python", || python("tests/suites/toolkits/signs/sign.py")),
    ];
    Suite::new().group("signs", machine, tests).run()
}
