//! One display on two cards, and a second process on a card that is in use.
#![allow(unsafe_code)]

use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, fork};
use scanout::{Display, Error, Event};
use suite_support::model::Model;
use vkms_ci::{Card, Connector, ConnectorKind, Gpu, Guest, Hardware, Test, tests};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        a_mirror_across_two_cards_survives_the_removal_of_either,
        named_outputs_are_found_on_either_card,
        an_output_is_found_by_its_name_in_sysfs,
        a_forked_child_leaves_the_screen_alone,
    ]
}

/// A TV, and a panel with no vblank on a card of its own.
fn two_cards(guest: &Guest) -> [Card; 2] {
    let (tv, panel) = (
        dark_card(guest, small_monitor()),
        guest.card(Gpu::SecondTestKms),
    );
    let connector = Connector::panel(ConnectorKind::Spi, SMALL.width, SMALL.height);
    panel.replace(
        &Hardware::new([connector])
            .without_vblank()
            .without_console(),
    );
    [tv, panel]
}

fn a_mirror_across_two_cards_survives_the_removal_of_either(guest: &Guest) {
    for kms in FLAVOURS {
        let cards = two_cards(guest);
        let mut kiosk = Kiosk::start_with(Display::builder().output("all").kms(kms));
        let expect_on_both =
            |kiosk: &Kiosk| cards.iter().for_each(|it| kiosk.expect_on(&it.screen(0)));
        expect_on_both(&kiosk);
        for (goes, stays) in [(0, 1), (1, 0)] {
            cards[goes].unbind();
            kiosk.wait_for_event(|event| matches!(event, Event::OutputRemoved { .. }));
            kiosk.expect_on(&cards[stays].screen(0));
            kiosk.draw();
            kiosk.expect_on(&cards[stays].screen(0));
            cards[goes].bind();
            expect_on_both(&kiosk);
            kiosk.draw();
            expect_on_both(&kiosk);
        }
    }
}

fn named_outputs_are_found_on_either_card(guest: &Guest) {
    let cards = two_cards(guest);
    let display = Display::open().unwrap();
    let windows = [1, 0].map(|index| {
        let card = &cards[index];
        let window = display.window().output(&card.connectors()[0]);
        let mut window = window.build().unwrap();
        let model = Model::show_new(&mut window, index as u32);
        (card.screen(0), model, window)
    });
    for (screen, model, _) in &windows {
        screen.wait_for(&picture(model));
    }
}

fn an_output_is_found_by_its_name_in_sysfs(guest: &Guest) {
    let [tv, panel] = two_cards(guest);
    let in_sysfs = |card: &Card, connector_of: &Card| {
        let node = card.path();
        let node = node.file_name().unwrap().display();
        format!("{node}-{}", connector_of.connectors()[0])
    };
    let (on_tv, on_panel) = (in_sysfs(&tv, &tv), in_sysfs(&panel, &panel));
    assert!(std::fs::exists(format!("/sys/class/drm/{on_panel}")).unwrap());
    let kiosk = Kiosk::start_with(Display::builder().output(&on_panel));
    kiosk.expect_on(&panel.screen(0));

    let open = |name: &str| kiosk.display.window().output(name).build();
    assert!(matches!(open(&on_panel), Err(Error::Busy(_))));
    let on_wrong_card = open(&in_sysfs(&panel, &tv));
    assert!(matches!(on_wrong_card, Err(Error::UnknownOutput(_))));
    let mut second = open(&on_tv).unwrap();
    tv.screen(0)
        .wait_for(&picture(&Model::show_new(&mut second, 2)));
    kiosk.display.set_power(&on_tv, false).unwrap();
    assert_eq!(size_on(&tv.screen(0)), None);
}

fn a_forked_child_leaves_the_screen_alone(guest: &Guest) {
    for kms in FLAVOURS {
        let screen = only_card(guest, Hardware::new([small_monitor()])).screen(0);
        let mut kiosk = Kiosk::start_with(Display::builder().kms(kms));
        kiosk.expect_on(&screen);
        let before = screen.link();
        // SAFETY: the child only calls the library under test, and exits.
        let child = match unsafe { fork() }.unwrap() {
            ForkResult::Parent { child } => child,
            ForkResult::Child => {
                let drawn = kiosk.window.draw(|frame| frame.bytes_mut().fill(0));
                drop(kiosk);
                std::process::exit(i32::from(!matches!(drawn, Err(Error::Forked))))
            }
        };
        assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)));
        assert_eq!(screen.link(), before);
        assert_eq!(screen.capture(), picture(&kiosk.model));
        kiosk.draw();
        kiosk.expect_on(&screen);
        assert_eq!(blanks(&screen), (before.enables, before.disables));
    }
}
