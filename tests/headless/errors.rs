//! Errors name the cause and list what there is.

use std::time::Duration;

use scanout::{Display, Error};
use suite_support::model::Model;

use crate::rig::*;

#[test]
fn an_unknown_output_lists_the_connectors() {
    let card = card().build();
    card.plug(SECOND, SMALL);
    card.unplug(SECOND);
    let expected = "there is no output HDMI\\u{1b}-9; headless (headless) has HEADLESS-1 (connected), HEADLESS-2 (disconnected)";
    let at_open = builder(&card).output("HDMI\x1b-9").open().unwrap_err();
    let display = builder(&card).open().unwrap();
    let for_window = display.window().output("HDMI\x1b-9").build().unwrap_err();
    for error in [
        at_open,
        for_window,
        display.set_power("HDMI\x1b-9", false).unwrap_err(),
    ] {
        assert!(
            matches!(&error, Error::UnknownOutput(text) if text == expected),
            "{error}"
        );
    }
}

#[test]
fn an_unknown_mode_lists_the_modes_and_changes_nothing() {
    let expected = "HEADLESS-1 has no mode 96x64@50; it has 96x64@1000, 128x80@1000";
    let error = builder(&card().build())
        .mode("96x64@50")
        .open()
        .unwrap_err();
    assert!(
        matches!(&error, Error::UnknownMode(text) if text == expected),
        "{error}"
    );

    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    let frame = rig.window.lock().unwrap();
    assert_eq!(
        rig.display
            .set_mode("auto", "96x64@50")
            .unwrap_err()
            .to_string(),
        expected
    );
    assert!(matches!(
        rig.display.set_mode("auto", "huge"),
        Err(Error::Setting(_))
    ));
    frame.unlock().unwrap();
    expect(&rig.card, &model);
}

#[test]
fn no_screen_and_no_card_are_told_apart() {
    let card = card().build();
    card.unplug(MAIN);
    let error = builder(&card).open().unwrap_err();
    assert!(
        matches!(&error, Error::NoScreen(text) if text.ends_with("HEADLESS-1 (disconnected)")),
        "{error}"
    );
    card.remove_card();
    assert!(matches!(builder(&card).open(), Err(Error::NoDevice(_))));
}

#[test]
fn a_path_that_is_no_card_is_named_and_never_opened() {
    for (path, problem) in [
        ("/dev/null", "is not a DRM card"),
        ("/no/such/card", "does not exist"),
    ] {
        let error = Display::builder()
            .device(path)
            .wait(Some(Duration::ZERO))
            .open()
            .unwrap_err();
        let expected = format!("{path} {problem}; the cards are: ");
        assert!(
            matches!(&error, Error::NoDevice(text) if text.starts_with(&expected)),
            "{error}"
        );
    }
}

#[test]
fn a_card_and_an_output_have_one_owner_at_a_time() {
    let rig = Rig::new(card());
    assert!(matches!(builder(&rig.card).open(), Err(Error::Busy(_))));
    for output in ["auto", "all", "headless-1"] {
        assert!(
            matches!(
                rig.display.window().output(output).build(),
                Err(Error::Busy(_))
            ),
            "{output}"
        );
    }
    drop(rig.window);
    rig.display.window().output("headless-1").build().unwrap();
}

#[test]
fn a_leaked_lock_is_an_error_and_no_crash() {
    let mut rig = Rig::new(card());
    std::mem::forget(rig.window.lock().unwrap());
    assert!(matches!(rig.window.swap(), Err(Error::Invalid(_))));
    assert!(matches!(rig.window.lock(), Err(Error::Invalid(_))));
}
