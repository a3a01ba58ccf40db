//! The scenes in the pixels that virtio-gpu scans out.

use vkms_ci::{Force, Gpu, Guest, Picture};

use crate::demo::{AMBER, Demo, HEIGHT, PAGE, PANEL, WIDTH, has_our_mode, keep, upright};

/// Waits until the scene shows and then moves, and returns the surface's picture.
fn moving_scene(
    guest: &Guest,
    scene: &str,
    degrees: u32,
    is_it: impl Fn(&Picture) -> bool,
) -> Picture {
    let demo = Demo::start(Demo::command(guest, Gpu::Virtio, degrees).args([scene]));
    let screen = guest.card(Gpu::Virtio).screen(0);
    let shows_it = |shown: &Picture| has_our_mode(shown) && is_it(&upright(shown, degrees));
    let foot = |shown: &Picture| {
        let surface = upright(shown, degrees);
        surface.bytes()[surface.bytes().len() * 19 / 20..].to_vec()
    };
    let first = foot(&screen.wait_until(scene, shows_it));
    let later = screen.wait_until("movement", |shown| shows_it(shown) && foot(shown) != first);
    keep(guest, scene, degrees, &later);
    demo.stop();
    upright(&later, degrees)
}

pub fn is_dashboard(board: &Picture) -> bool {
    [0, board.height() / 2, board.height() - 1].map(|y| board.pixel(0, y)) == [PANEL, PAGE, AMBER]
}

pub fn dashboard(guest: &Guest, degrees: u32) {
    moving_scene(guest, "dashboard", degrees, is_dashboard);
}

pub fn pattern(guest: &Guest, degrees: u32) {
    let card = moving_scene(guest, "pattern", degrees, |card| {
        card.pixel(card.width() - 1, card.height() - 1) == [255; 3]
    });
    let bars = [0b111, 0b110, 0b011, 0b010, 0b101, 0b100, 0b001, 0b000];
    for (index, bits) in (0..).zip(bars) {
        let colour = [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { 255 });
        assert_eq!(
            card.pixel(card.width() * (2 * index + 1) / 16, 3),
            colour,
            "bar {index}"
        );
    }
}

pub fn slides(guest: &Guest, degrees: u32) {
    let folder = tempfile::tempdir().unwrap();
    let demo = Demo::start(Demo::command(guest, Gpu::Virtio, degrees).args([
        "slides",
        folder.path().to_str().unwrap(),
        "--fade",
        "0.2",
    ]));
    let screen = guest.card(Gpu::Virtio).screen(0);
    let notice = screen.wait_until("the notice", |shown| {
        has_our_mode(shown) && shown.pixel(0, 0) == PAGE
    });
    keep(guest, "slides-empty", degrees, &notice);

    // A square as large as the screen is high needs no scaling, so every pixel is known.
    let colour = |x: u32, y: u32| [(x / 2) as u8, (y / 2) as u8, ((x ^ y) & 0x20) as u8 * 6];
    Picture::from_fn(HEIGHT, HEIGHT, colour)
        .write_png(folder.path().join("Square.PNG"))
        .unwrap();
    let expected = Picture::from_fn(WIDTH, HEIGHT, |x, y| {
        match x.wrapping_sub((WIDTH - HEIGHT) / 2) {
            HEIGHT.. => [0; 3],
            x if degrees == 0 => colour(x, y),
            x => colour(y, HEIGHT - 1 - x),
        }
    });
    screen.wait_for(&expected);
    keep(guest, "slides", degrees, &screen.capture());
    demo.stop();
}

pub fn a_signal_ends_the_wait_for_a_screen(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    let connector = &card.connectors()[0];
    card.force_connector(connector, Force::Off);
    let demo = Demo::start(Demo::command(guest, Gpu::Vkms, 0).env("SCANOUT_WAIT", "forever"));
    demo.wait_for_log("no screen");
    demo.stop();
    card.force_connector(connector, Force::Detect);
}
