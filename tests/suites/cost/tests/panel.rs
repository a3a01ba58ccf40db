//! Automatic damage on a headless panel that counts the pixels that it is sent.

use scanout::headless::Headless;
use scanout::{Display, Rotation, Shadow, Size};
use suite_cost::PlainSwapper;

const PANEL: Size = Size::new(800, 480);
const PIXELS: u64 = 800 * 480;

fn open(shadow: Shadow, slow_reads: bool, rotation: Rotation) -> (Headless, PlainSwapper) {
    let panel = Headless::builder()
        .screen(PANEL)
        .damage_only(true)
        .slow_reads(slow_reads)
        .build();
    let display = Display::builder()
        .headless(&panel)
        .shadow(shadow)
        .rotate(rotation)
        .open()
        .unwrap();
    (panel, PlainSwapper::new(display.create_window().unwrap()))
}

fn sent_for_a_small_change(panel: &Headless, program: &mut PlainSwapper) -> u64 {
    let before = panel.pixels_sent();
    program.change_a_little();
    panel.pixels_sent() - before
}

#[test]
fn a_small_change_with_a_plain_swap_sends_under_two_percent() {
    for (shadow, slow_reads, rotation) in [
        (Shadow::Auto, false, Rotation::Upright),
        (Shadow::Auto, true, Rotation::Upright),
        (Shadow::On, false, Rotation::Upright),
        (Shadow::Auto, false, Rotation::Right),
    ] {
        let (panel, mut program) = open(shadow, slow_reads, rotation);
        for _ in 0..10 {
            let sent = sent_for_a_small_change(&panel, &mut program);
            assert!(
                sent < PIXELS / 50,
                "{sent} pixels with {shadow:?}, {slow_reads}, {rotation:?}"
            );
        }
        let screen = panel.screen("HEADLESS-1").unwrap();
        for (x, y) in (0..PANEL.height).flat_map(|y| (0..PANEL.width).map(move |x| (x, y))) {
            let (u, v) = if rotation == Rotation::Right {
                (y, PANEL.width - 1 - x)
            } else {
                (x, y)
            };
            assert_eq!(screen.rgb(x, y), program.expected(u, v), "at {x}, {y}");
        }
    }
}

#[test]
fn small_changes_become_cheap_again_after_whole_frames() {
    for shadow in [Shadow::Auto, Shadow::On] {
        let (panel, mut program) = open(shadow, false, Rotation::Upright);
        (0..20).for_each(|_| program.change_everything());
        let cheap = (0..60).any(|_| sent_for_a_small_change(&panel, &mut program) < PIXELS / 50);
        assert!(
            cheap,
            "still sending whole frames a second later, with {shadow:?}"
        );
    }
}
