//! What the screen should show.

use suite_unattended::colour;
use vkms_ci::{Picture, Screen};

pub type Size = (u32, u32);

/// The mode that the tests run in.
pub const SMALL: Size = (640, 480);

/// The puppet's picture `number`, drawn at `drawn` and lying in the middle of a mode of `mode`.
pub fn centred(number: u32, drawn: Size, mode: Size) -> Picture {
    Picture::from_fn(mode.0, mode.1, |x, y| {
        let x = (x + drawn.0 / 2).wrapping_sub(mode.0 / 2);
        let y = (y + drawn.1 / 2).wrapping_sub(mode.1 / 2);
        match x < drawn.0 && y < drawn.1 {
            true => colour(number, x, y),
            false => [0; 3],
        }
    })
}

pub fn picture(number: u32) -> Picture {
    centred(number, SMALL, SMALL)
}

/// Waits for kms-demo's dashboard, and then for its ticker to move.
pub fn wait_for_demo(screen: &Screen) {
    let is_dashboard = |it: &Picture| {
        let colours = [0, it.height() / 2, it.height() - 1].map(|y| it.pixel(0, y));
        colours == [[0x12, 0x20, 0x3c], [0x09, 0x11, 0x22], [0xff, 0xc2, 0x33]]
    };
    let first = screen.wait_until("the dashboard", is_dashboard);
    screen.wait_until("the dashboard to move", |it| {
        is_dashboard(it) && *it != first
    });
}
