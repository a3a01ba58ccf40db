//! A small update never copies the whole frame.
//!
//! These tests paint more than they report as damage. If the unreported paint shows up in another
//! buffer, scanout has copied more than the damage.

use scanout::{Rect, Shadow, Window};
use suite_cost::paint;
use vkms_ci::{Gpu, Guest, Picture};

use crate::display_on;

const REPORTED: Rect = Rect::new(101, 53, 64, 64);
const BLUE: [u8; 3] = [0, 0, 255];
const WHITE: [u8; 3] = [255; 3];

/// A window whose buffers are all blue, after a frame painted white that reported only a square.
fn window_with_unreported_paint(shadow: Shadow) -> Window {
    let mut window = display_on(Gpu::Vkms)
        .shadow(shadow)
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let whole = [window.size().rect()];
    for (colour, damage) in [
        (BLUE, whole[0]),
        (BLUE, REPORTED),
        (BLUE, REPORTED),
        (WHITE, REPORTED),
    ] {
        paint(&mut window, &whole, colour);
        window.swap_with_damage(&[damage]).unwrap();
    }
    window
}

fn only_the_square(x: u32, y: u32) -> [u8; 3] {
    if REPORTED.contains(x as i32, y as i32) {
        WHITE
    } else {
        BLUE
    }
}

pub fn a_lock_copies_only_what_is_stale(_: &Guest) {
    let mut window = window_with_unreported_paint(Shadow::Off);
    let mut frame = window.lock().unwrap();
    for (y, row) in (0..).zip(frame.rows::<u32>()) {
        for (x, pixel) in (0..).zip(row) {
            assert_eq!(
                pixel.to_be_bytes()[1..],
                only_the_square(x, y),
                "at {x}, {y}"
            );
        }
    }
}

pub fn a_shadow_writes_only_damage(guest: &Guest) {
    let _window = window_with_unreported_paint(Shadow::On);
    guest
        .card(Gpu::Vkms)
        .screen(0)
        .wait_for(&Picture::from_fn(640, 480, only_the_square));
}
