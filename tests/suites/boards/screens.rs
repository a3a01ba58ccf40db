//! Several screens, and a firmware framebuffer beside the real card.

use scanout::{Display, Event, Size};
use suite_support::model::Model;
use vkms_ci::{Card, Connector, ConnectorKind, Gpu, Guest, Hardware, Test, tests, wait_until};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        the_window_returns_from_a_panel_that_always_says_connected,
        a_real_card_wins_over_a_firmware_card_that_survives,
        a_firmware_card_is_no_refuge_while_the_tv_is_off,
        an_unused_screen_is_off_until_the_program_ends,
        a_screen_gives_its_crtc_to_one_that_has_no_other,
        a_mirror_gets_the_only_crtc_that_reaches_it,
    ]
}

fn the_window_returns_from_a_panel_that_always_says_connected(guest: &Guest) {
    let connectors = [
        small_monitor(),
        Connector::panel(ConnectorKind::Dsi, 320, 200),
    ];
    let card = only_card(guest, Hardware::new(connectors).without_console());
    let (tv, panel, mut kiosk) = (card.screen(0), card.screen(1), Kiosk::start());
    kiosk.expect_on(&tv);
    tv.unplug();
    kiosk.follow_to(&panel, Size::new(320, 200));
    tv.plug();
    kiosk.follow_to(&tv, SMALL);
    wait_until("the panel to go off", || size_on(&panel).is_none());
}

fn firmware() -> Hardware {
    Hardware::new([Connector::panel(ConnectorKind::Vga, 320, 200)])
        .driver_name("simpledrm")
        .without_vblank()
        .without_cursor()
        .without_console()
}

fn a_real_card_wins_over_a_firmware_card_that_survives(guest: &Guest) {
    let first = only_card(guest, firmware());
    let mut kiosk = Kiosk::start();
    kiosk.expect_on(&first.screen(0));
    let real = guest.card(Gpu::SecondTestKms);
    real.replace(
        &Hardware::new([small_monitor()])
            .driver_name("tidss")
            .without_console(),
    );
    kiosk.follow_to(&real.screen(0), SMALL);
}

fn a_firmware_card_is_no_refuge_while_the_tv_is_off(guest: &Guest) {
    let unseen = only_card(guest, firmware()).screen(0);
    let real = guest.card(Gpu::SecondTestKms);
    real.replace(
        &Hardware::new([small_monitor()])
            .driver_name("tidss")
            .without_console(),
    );
    let (tv, mut kiosk) = (real.screen(0), Kiosk::start());
    kiosk.expect_on(&tv);
    tv.unplug();
    kiosk.wait_for_event(|event| matches!(event, Event::OutputRemoved { .. }));
    kiosk.draw();
    tv.plug();
    kiosk.expect_on(&tv);
    assert_eq!(blanks(&unseen), (0, 0));
}

fn an_unused_screen_is_off_until_the_program_ends(guest: &Guest) {
    for kms in FLAVOURS {
        let card = only_card(guest, Hardware::new([small_monitor(), small_monitor()]));
        let unused = card.screen(1);
        let console = unused.capture();
        let kiosk = Kiosk::start_with(Display::builder().kms(kms));
        kiosk.expect_on(&card.screen(0));
        wait_until("the unused screen to go off", || size_on(&unused).is_none());
        drop(kiosk);
        unused.wait_for(&console);
    }
}

/// A card whose console has lit the first screen with the only CRTC that can drive the second
/// screen.
fn contested_card(guest: &Guest) -> Card {
    let second = small_monitor().crtcs(&[0]).unplugged();
    let card = only_card(guest, Hardware::new([small_monitor(), second]));
    assert_eq!(card.screen(0).link().signal.unwrap().crtc, 0);
    card
}

fn a_screen_gives_its_crtc_to_one_that_has_no_other(guest: &Guest) {
    for kms in FLAVOURS {
        let card = contested_card(guest);
        let kiosk = Kiosk::start_with(Display::builder().kms(kms));
        kiosk.expect_on(&card.screen(0));
        card.screen(1).plug();
        kiosk.wait_for_event(|event| matches!(event, Event::OutputAdded { .. }));
        let second = kiosk.display.window().output(&card.connectors()[1]);
        let mut second = second.build().unwrap();
        card.screen(1)
            .wait_for(&picture(&Model::show_new(&mut second, 9)));
        kiosk.expect_on(&card.screen(0));
    }
}

fn a_mirror_gets_the_only_crtc_that_reaches_it(guest: &Guest) {
    let card = contested_card(guest);
    let kiosk = Kiosk::start_with(Display::builder().output("all"));
    kiosk.expect_on(&card.screen(0));
    card.screen(1).plug();
    kiosk.expect_on(&card.screen(1));
    kiosk.expect_on(&card.screen(0));
}
