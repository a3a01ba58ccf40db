//! Screens and cards that come and go under a program that never swaps again.

use std::time::Duration;

use vkms_ci::{Gpu, Guest, Test, tests, wait_until};

use crate::console::OURS;
use crate::direct::user;
use crate::pictures::picture;

pub fn tests() -> Vec<Test> {
    tests![
        a_still_picture_returns_with_the_tv,
        the_picture_moves_to_the_card_that_replaces_its_own,
    ]
}

/// Long enough for the library to have saved the last frame, which it does after a second.
pub const SAVED: Duration = Duration::from_millis(1500);

fn a_still_picture_returns_with_the_tv(guest: &Guest) {
    OURS.activate();
    let screen = guest.card(Gpu::Virtio).screen(0);
    // QEMU unplugs only a head that has been given a size.
    screen.resize(640, 480);
    let modes = format!(
        "/sys/class/drm/card1-{}/modes",
        guest.card(Gpu::Virtio).connectors()[0]
    );
    wait_until("the new size", || {
        guest.sh(&format!(
            "echo detect >$(dirname {modes})/status; head -1 {modes}"
        )) == "640x480\n"
    });
    let mut puppet = user()
        .with("SCANOUT_DEVICE", "virtio_gpu")
        .start()
        .showing(1);
    screen.wait_for(&picture(1));
    screen.unplug();
    puppet.wait_for_event("OutputRemoved");
    screen.wait_until("the screen to go dark", |it| *it != picture(1));
    screen.resize(640, 480);
    screen.wait_for(&picture(1));
}

/// When the real driver loads, the firmware's card is removed first, and for a while there is no card.
fn the_picture_moves_to_the_card_that_replaces_its_own(guest: &Guest) {
    OURS.activate();
    let (firmware, real) = (guest.card(Gpu::Bochs), guest.card(Gpu::Virtio));
    real.unbind();
    let mut puppet = user().start().showing(1);
    firmware.screen(0).wait_for(&picture(1));
    puppet.process.wait_for_quiet(SAVED);
    puppet.order("lock 2");

    firmware.unbind();
    real.bind();
    real.screen(0).wait_for(&picture(1));
    assert_eq!(puppet.ask("unlock"), "mode changed");
    puppet.draw(3);
    real.screen(0).wait_for(&picture(3));
}
