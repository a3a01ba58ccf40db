//! Touch with no libinput. `touch-c` paints a dot under each finger.

use std::fs;

use vkms_ci::{Guest, Picture, Screen};

use crate::panels::{Panel, Protocol};
use crate::rig::{Background, HEIGHT, SETTINGS, WIDTH, screen};

const PAPER: [u8; 3] = [0xf0, 0xf0, 0xe0];
/// The ink of the first finger. A finger that was never lifted would give the next one another ink.
const INK: [u8; 3] = [0x20, 0x40, 0xc0];

#[track_caller]
fn wait_for_dot(screen: &Screen, [x, y]: [f64; 2]) {
    let (x, y) = (
        (x * f64::from(WIDTH)) as u32,
        (y * f64::from(HEIGHT)) as u32,
    );
    let has_dot = |it: &Picture| {
        let near = |step: u32| [it.pixel(x - step, y - step), it.pixel(x + step, y + step)];
        near(6) == [INK; 2] && near(10) == [PAPER; 2]
    };
    screen.wait_until("a dot", has_dot);
}

pub fn every_kind_of_panel_reaches_a_supervised_user_when_plugged_in(guest: &Guest) {
    let kiosk = Background::start("scanout supervise --user scanout touch-c");
    screen(guest).wait_until("the paper", |it| it.pixel(100, 100) == PAPER);
    assert_eq!(guest.sh("ps -o user= -C touch-c").trim(), "scanout");
    let all = [
        Protocol::Resistive,
        Protocol::PressureOnly,
        Protocol::Unslotted,
        Protocol::Slotted,
    ];
    for (protocol, x) in all.into_iter().zip([0.25, 0.375, 0.5, 0.625]) {
        let mut panel = Panel::plug(protocol);
        kiosk.wait_for_log(&format!("found {protocol:?}"));
        for at in [[x, 0.25], [x, 0.75]] {
            panel.tap(at);
            wait_for_dot(&screen(guest), at);
        }
    }
}

pub fn calibrate_prints_the_setting_that_corrects_a_panel(guest: &Guest) {
    let miswired = |[x, y]: [f64; 2]| [0.9 - 0.8 * y, 0.05 + 0.85 * x];
    let (screen, mut panel) = (screen(guest), Panel::plug(Protocol::Resistive));
    let mut calibrate = Background::start("SCANOUT_ROTATE=90 scanout calibrate");
    panel.wait_until_opened_by(calibrate.0.id());
    for [x, y] in [
        [0.125, 0.125],
        [0.875, 0.125],
        [0.875, 0.875],
        [0.125, 0.875],
    ] {
        let (left, top) = (
            (x * f64::from(WIDTH)) as u32,
            (y * f64::from(HEIGHT)) as u32,
        );
        screen.wait_until("a cross", |it| it.pixel(left, top) == [255; 3]);
        panel.tap(miswired([x, y]));
    }
    assert!(calibrate.0.wait().unwrap().success());

    fs::write(SETTINGS, calibrate.log()).unwrap();
    let kiosk = Background::start("SCANOUT_ROTATE=90 scanout supervise touch-c");
    kiosk.wait_for_log("found Resistive");
    fs::remove_file(SETTINGS).unwrap();
    panel.tap(miswired([0.3, 0.6]));
    wait_for_dot(&screen, [0.3, 0.6]);
}
