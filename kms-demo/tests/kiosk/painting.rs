//! `kms-demo paint`: what is under the finger and the cursor, in the pixels that vkms scans out.

use evdev::{KeyCode, RelativeAxisCode};
use suite_support::devices::Device;
use vkms_ci::{Gpu, Guest, Picture};

use crate::demo::{AMBER, Demo, HEIGHT, PAGE, PANEL, WIDTH, has_our_mode, keep, upright};

const BLUE: [u8; 3] = [0x4c, 0xb5, 0xff];
const RED: [u8; 3] = [0xff, 0x6b, 0x6b];
const GREEN: [u8; 3] = [0x4f, 0xd9, 0x9a];
/// Only the cursor's ring is pure white.
const RING: [u8; 3] = [0xff; 3];

/// The middle of the pixels that have this colour.
fn middle(screen: &Picture, colour: [u8; 3]) -> Option<(f64, f64)> {
    let (mut count, mut sum_x, mut sum_y) = (0, 0, 0);
    for (index, _) in (0..)
        .zip(screen.bytes().as_chunks::<3>().0)
        .filter(|(_, pixel)| **pixel == colour)
    {
        (count, sum_x, sum_y) = (count + 1, sum_x + index % WIDTH, sum_y + index / WIDTH);
    }
    (count > 0).then(|| {
        (
            f64::from(sum_x) / f64::from(count),
            f64::from(sum_y) / f64::from(count),
        )
    })
}

fn is_at(screen: &Picture, colour: [u8; 3], (x, y): (f64, f64)) -> bool {
    middle(screen, colour)
        .is_some_and(|found| (found.0 - x).abs() <= 1.25 && (found.1 - y).abs() <= 1.25)
}

const TABLET: (f64, f64) = (250.0, 300.0);

fn start(guest: &Guest, degrees: u32, kms: &str) -> Demo {
    let demo = Demo::start(
        Demo::command(guest, Gpu::Vkms, degrees)
            .arg("paint")
            // A slow guest may take more than the five seconds after which the cursor would hide.
            .env("SCANOUT_CURSOR", "on")
            .env("SCANOUT_KMS", kms),
    );
    for device in ["glass", "mouse", "QEMU Virtio Tablet"] {
        demo.wait_for_log(&format!("listening to {device}"));
    }
    demo
}

fn draw_with_two_fingers(glass: &mut Device) {
    glass.touch(0, (130, 90));
    glass.touch(1, (400, 330));
    glass.touch(1, (500, 390));
    glass.lift(0);
    glass.lift(1);
}

fn click_with_the_tablet(guest: &Guest) {
    // The kernel drops a move to the tablet's current position, so move elsewhere first.
    guest.move_pointer(0.9, 0.1);
    guest.move_pointer(
        (TABLET.0 + 0.5) / f64::from(WIDTH),
        (TABLET.1 + 0.5) / f64::from(HEIGHT),
    );
    guest.button("left", true);
    guest.button("left", false);
}

pub fn touch_pointer_and_cursor_agree(guest: &Guest, degrees: u32) {
    let (mut glass, mut mouse) = (Device::touchscreen("glass"), Device::mouse("mouse"));
    // Legacy KMS rotates in software.
    let demo = start(guest, degrees, "legacy");
    let screen = guest.card(Gpu::Vkms).screen(0);
    let empty = screen.wait_until("the empty sheet", |shown| {
        has_our_mode(shown) && shown.pixel(320, 240) == PAGE
    });
    let sheet = upright(&empty, degrees);
    assert_eq!(
        [
            sheet.pixel(0, 0),
            sheet.pixel(sheet.width() - 1, 0),
            sheet.pixel(0, 100)
        ],
        [PANEL, PANEL, PAGE]
    );
    assert_eq!(
        middle(&empty, RING),
        None,
        "no cursor before a pointer moves"
    );

    draw_with_two_fingers(&mut glass);
    let touched = screen.wait_until("a dot and a line under the fingers", |shown| {
        shown.pixel(130, 90) == AMBER
            && is_at(shown, AMBER, (130.0, 90.0))
            && is_at(shown, BLUE, (450.0, 360.0))
    });
    click_with_the_tablet(guest);
    let clicked = screen.wait_until("the tablet's dot inside the cursor", |shown| {
        is_at(shown, RED, TABLET) && is_at(shown, RING, TABLET)
    });

    // A mouse pushed to the right moves the cursor to the right, as the viewer of the turned screen
    // sees it.
    mouse.turn(RelativeAxisCode::REL_X, 40);
    mouse.tap(KeyCode::BTN_LEFT);
    let shown = screen.wait_until("the mouse's dot inside the cursor", |shown| {
        middle(shown, GREEN).is_some_and(|dot| is_at(shown, RING, dot))
    });
    let dot = middle(&shown, GREEN).unwrap();
    let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
    let (dx, dy) = (dot.0 - TABLET.0, dot.1 - TABLET.1);
    assert!(
        dx * cos + dy * sin > 8.0 && (dy * cos - dx * sin).abs() < 2.0,
        "it moved by ({dx}, {dy})"
    );
    keep(guest, "paint", degrees, &shown);
    demo.stop();

    // Atomic KMS rotates on the plane. The kernel's checksum must come out the same.
    let demo = start(guest, degrees, "atomic");
    let expect = |what, picture: &Picture| {
        let crc = picture.vkms_crc();
        vkms_ci::wait_until(what, || screen.crc() == Some(crc));
    };
    draw_with_two_fingers(&mut glass);
    expect("the same strokes on a rotated plane", &touched);
    click_with_the_tablet(guest);
    expect("the same dot and cursor on a rotated plane", &clicked);
    demo.stop();
}
