//! Coming back from unplugging, VT switches, suspend and a lost card, with no help.

use scanout::headless::Headless;
use scanout::{Error, Event, Rect, Shadow};
use suite_support::model::Model;

use crate::rig::*;

const SPOT: Rect = Rect::new(5, 5, 20, 10);

#[test]
fn drawing_goes_on_in_the_dark_and_the_newest_frame_shows_on_return() {
    type Step = fn(&Rig);
    let absences: [(Step, Step); 4] = [
        (
            |rig| rig.card.unplug(MAIN),
            |rig| rig.card.plug(MAIN, fast(&[SMALL])),
        ),
        (|rig| rig.card.pause(), |rig| rig.card.resume()),
        (
            |rig| rig.display.set_power("auto", false).unwrap(),
            |rig| rig.display.set_power("auto", true).unwrap(),
        ),
        (
            |rig| {
                rig.window.screenshot().unwrap();
                rig.card.remove_card();
            },
            |rig| rig.card.insert_card(),
        ),
    ];
    for (leave, come_back) in absences {
        let mut rig = Rig::new(card().damage_only(true));
        let mut model = Model::show_new(&mut rig.window, 1);
        for frames in [0, 5] {
            leave(&rig);
            (0..frames).for_each(|step| {
                model.show_change(
                    &mut rig.window,
                    Rect {
                        x: step * 15,
                        ..SPOT
                    },
                    step as u32,
                )
            });
            assert!(rig.card.screen(MAIN).is_none());
            come_back(&rig);
            expect(&rig.card, &model);
        }
    }
}

#[test]
fn a_bad_link_and_a_suspend_are_mended_even_during_a_lock() {
    let upsets: [fn(&Headless); 2] = [|card| card.break_link(MAIN), Headless::suspend];
    for upset in upsets {
        let mut rig = Rig::new(card());
        let model = Model::show_new(&mut rig.window, 1);
        let frame = rig.window.lock().unwrap();
        upset(&rig.card);
        expect(&rig.card, &model);
        frame.unlock().unwrap();
    }
}

#[test]
fn the_program_hears_what_happened_in_order() {
    let rig = Rig::new(card());
    rig.card.pause();
    rig.card.resume();
    rig.card.unplug(MAIN);
    rig.card.plug(MAIN, fast(&[LARGE]));
    let news = rig.news();
    use Event::*;
    assert!(
        matches!(
            news[..],
            [
                Paused,
                Resumed,
                OutputRemoved { .. },
                OutputAdded { .. },
                Resized { size: LARGE, .. }
            ]
        ),
        "{news:?}"
    );
}

#[test]
fn a_still_picture_is_saved_by_itself_and_shows_on_the_next_card() {
    // The log is shared by all tests, so this one uses an output of its own.
    const OUTPUT: &str = "STILL-1";
    let saves = || logged(log::Level::Debug, "drawing on STILL-1 is idle");
    assert!(saves().is_empty());
    let card = card().build();
    card.plug(OUTPUT, fast(&[SMALL]));
    let display = builder(&card).output(OUTPUT).open().unwrap();
    let mut window = display.create_window().unwrap();
    let model = Model::show_new(&mut window, 1);
    wait_until("the frame has been saved", || !saves().is_empty());
    card.remove_card();
    card.insert_card();
    expect_on(&card, OUTPUT, &model);
    assert_eq!(window.age().unwrap(), 1);
    let mut events = std::iter::from_fn(|| display.next_event());
    assert!(!events.any(|event| matches!(event, Event::ContentsLost { .. })));
}

#[test]
fn a_lock_outlives_its_card_and_its_unlock_fails() {
    for shadow in [Shadow::Off, Shadow::On] {
        let mut rig = Rig::with(card(), |b| b.shadow(shadow));
        let model = Model::show_new(&mut rig.window, 1);
        rig.window.screenshot().unwrap();
        let mut frame = rig.window.lock().unwrap();
        rig.card.remove_card();
        frame.bytes_mut().fill(0xff);
        rig.card.insert_card();
        expect(&rig.card, &model);
        assert!(matches!(frame.unlock(), Err(Error::ModeChanged { .. })));
        assert_eq!(rig.window.age().unwrap(), 0);
    }
}

#[test]
fn pixels_that_go_with_the_card_are_reported_lost() {
    let mut rig = Rig::new(card());
    Model::show_new(&mut rig.window, 1);
    // These pixels are drawn but not swapped, so no saved copy can have them.
    rig.window.lock().unwrap().bytes_mut().fill(0xff);
    rig.card.remove_card();
    rig.card.insert_card();
    assert_eq!(
        rig.news()
            .iter()
            .filter(|event| matches!(event, Event::ContentsLost { .. }))
            .count(),
        1
    );
    assert_eq!(rig.window.age().unwrap(), 0);
    expect(&rig.card, &Model::show_new(&mut rig.window, 2));
}

#[test]
fn opening_waits_for_a_card_then_a_screen_then_its_vt() {
    let card = card().build();
    card.remove_card();
    card.unplug(MAIN);
    card.pause();
    assert!(warnings("waiting: the headless device is paused").is_empty());
    let waiting = builder(&card).wait(None);
    let opening = std::thread::spawn(move || waiting.open());
    card.insert_card();
    wait_until("it says why it waits", || {
        !warnings("waiting: the headless device is paused").is_empty()
    });
    card.resume();
    assert!(!opening.is_finished());
    card.plug(MAIN, fast(&[SMALL]));
    let mut window = opening.join().unwrap().unwrap().create_window().unwrap();
    expect(&card, &Model::show_new(&mut window, 1));
}
