//! Screens and cards that give nothing to work with.

use std::{thread, time::Duration};

use scanout::{Display, Event, Size};
use vkms_ci::{Connector, Edid, Guest, Limits, Test, tests};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        a_broken_or_absent_edid_is_named_and_the_screen_is_lit,
        an_empty_mode_list_is_named_and_waited_out,
        a_card_that_refuses_everything_names_what_was_tried,
        a_running_program_outlasts_a_card_that_refuses_everything,
    ]
}

fn a_broken_or_absent_edid_is_named_and_the_screen_is_lit(guest: &Guest) {
    let mut damaged = small_edid().bytes().to_vec();
    damaged[60] ^= 0x10;
    for bytes in [Vec::new(), damaged, vec![0xff; 128]] {
        let card = dark_card(guest, Connector::hdmi(Edid::from_bytes(bytes)));
        let kiosk = Kiosk::start();
        assert_eq!(size_on(&card.screen(0)), Some(Size::new(1024, 768)));
        kiosk.expect_on(&card.screen(0));
        wait_for_warning(&[&card.connectors()[0], "EDID"]);
    }
}

fn an_empty_mode_list_is_named_and_waited_out(guest: &Guest) {
    let card = dark_card(guest, small_monitor());
    card.set_limits(&Limits::new().pixel_clock_khz(1));
    let name = &card.connectors()[0];
    let error = Display::builder()
        .wait(Some(Duration::ZERO))
        .open()
        .unwrap_err()
        .to_string();
    assert!(
        error.contains(name) && error.contains("no modes"),
        "{error}"
    );

    let patient = thread::spawn(|| Display::builder().wait(None).open().unwrap());
    wait_for_warning(&[name, "no modes"]);
    card.set_limits(&Limits::new());
    card.hotplug();
    let display = patient.join().unwrap();
    let window = display.create_window().unwrap();
    Kiosk::in_window(display, window).expect_on(&card.screen(0));
}

fn two_sizes() -> Connector {
    Connector::hdmi(Edid::with_modes(&[(400, 240), (320, 200)]))
}

fn a_card_that_refuses_everything_names_what_was_tried(guest: &Guest) {
    let card = dark_card(guest, two_sizes());
    card.set_limits(&Limits::new().refusing_every_mode());
    let opened = Display::builder().wait(Some(Duration::ZERO)).open();
    let error = opened
        .and_then(|display| display.create_window())
        .unwrap_err()
        .to_string();
    for words in [&card.connectors()[0], "400x240", "320x200"] {
        assert!(error.contains(words), "{error}");
    }
}

fn a_running_program_outlasts_a_card_that_refuses_everything(guest: &Guest) {
    let card = dark_card(guest, two_sizes());
    let (screen, mut kiosk) = (card.screen(0), Kiosk::start());
    screen.unplug();
    kiosk.wait_for_event(|event| matches!(event, Event::OutputRemoved { .. }));
    card.set_limits(&Limits::new().refusing_every_mode());
    screen.plug();
    wait_for_warning(&[&card.connectors()[0], "400x240", "320x200"]);
    kiosk.draw();
    card.set_limits(&Limits::new());
    kiosk.expect_on(&screen);
}
