//! EDIDs that come late or fail, and links that need a restart.

use scanout::{Event, Size};
use vkms_ci::{Failures, Guest, Test, tests, wait_until};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        a_late_edid_is_found_without_a_uevent,
        one_failed_edid_read_changes_nothing,
        another_tv_with_the_same_mode_restarts_the_link,
        stuck_flips_restart_the_link,
    ]
}

fn a_late_edid_is_found_without_a_uevent(guest: &Guest) {
    let screen = dark_card(guest, small_monitor().failing_edid_reads(Failures::All)).screen(0);
    let mut kiosk = Kiosk::start();
    assert_eq!(size_on(&screen), Some(Size::new(1024, 768)));
    let reads = screen.link().edid_reads;
    wait_until("another try", || screen.link().edid_reads > reads);
    screen.fail_edid_reads(Failures::None);
    kiosk.follow_to(&screen, SMALL);
}

fn one_failed_edid_read_changes_nothing(guest: &Guest) {
    let card = dark_card(guest, small_monitor());
    let (screen, mut kiosk) = (card.screen(0), Kiosk::start());
    let before = blanks(&screen);
    screen.fail_edid_reads(Failures::Next(1));
    // The later probes prove that scanout has finished handling the failed read.
    for _ in 0..3 {
        let reads = screen.link().edid_reads;
        card.hotplug();
        wait_until("a probe", || screen.link().edid_reads > reads);
        kiosk.expect_on(&screen);
    }
    kiosk.draw();
    kiosk.expect_on(&screen);
    assert_eq!(blanks(&screen), before);
    while let Some(event) = kiosk.display.next_event() {
        assert!(
            matches!(event, Event::Flipped { .. } | Event::Input { .. }),
            "{event:?}"
        );
    }
}

fn another_tv_with_the_same_mode_restarts_the_link(guest: &Guest) {
    for kms in FLAVOURS {
        let card = dark_card(guest, small_monitor());
        let screen = card.screen(0);
        let kiosk = Kiosk::start_with(scanout::Display::builder().kms(kms));
        assert_eq!(blanks(&screen), (1, 0));
        screen.set_edid(&small_edid().serial(2));
        card.hotplug();
        wait_until("the link to go off and on", || blanks(&screen) == (2, 1));
        kiosk.expect_on(&screen);
    }
}

fn stuck_flips_restart_the_link(guest: &Guest) {
    let screen = dark_card(guest, small_monitor()).screen(0);
    let mut kiosk = Kiosk::start();
    screen.stall();
    kiosk.draw();
    kiosk.draw();
    // The kernel takes up to 30 s to give up on the flip.
    wait_until("the link to go off", || blanks(&screen).1 > 0);
    kiosk.expect_on(&screen);
    assert_eq!(blanks(&screen), (2, 1));
    kiosk.draw();
    kiosk.expect_on(&screen);
}
