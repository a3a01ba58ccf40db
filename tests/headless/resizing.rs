//! Mode changes, and the choice of a mode.

use scanout::headless::Screen;
use scanout::{Error, Event, Rect, Shadow, Size};
use suite_support::model::Model;

use crate::rig::*;

#[test]
fn unlock_fails_after_resize_and_still_unlocks() {
    let causes: [fn(&scanout::headless::Headless, &scanout::Display); 2] = [
        |card, _| card.plug(MAIN, fast(&[LARGE])),
        |_, display| display.set_mode("auto", "128x80").unwrap(),
    ];
    for (cause, shadow) in causes
        .into_iter()
        .flat_map(|cause| [(cause, Shadow::Off), (cause, Shadow::On)])
    {
        let mut rig = Rig::with(card(), |b| b.shadow(shadow));
        let old = Model::show_new(&mut rig.window, 1);
        let mut frame = rig.window.lock().unwrap();
        cause(&rig.card, &rig.display);
        assert_eq!(frame.size(), SMALL);
        frame.bytes_mut().fill(0xff);
        expect(&rig.card, &old.centred(LARGE));
        assert!(matches!(
            frame.unlock(),
            Err(Error::ModeChanged {
                width: 128,
                height: 80,
                ..
            })
        ));

        let frame = rig.window.lock().unwrap();
        assert_eq!((frame.size(), frame.age()), (LARGE, 0));
        frame.unlock().unwrap();
        expect(&rig.card, &Model::show_new(&mut rig.window, 2));
        assert!(matches!(
            rig.news()[..],
            [Event::Resized { size: LARGE, .. }]
        ));
    }
}

#[test]
fn a_resize_between_frames_keeps_the_overlap_and_centres_the_old_frame() {
    let mut rig = Rig::new(card());
    let mut model = Model::show_new(&mut rig.window, 1);
    for size in [LARGE, Size::new(40, 100)] {
        rig.card.plug(MAIN, fast(&[size]));
        expect(&rig.card, &model.centred(size));
        model = model.resized(size);
        assert_eq!(rig.window.age().unwrap(), 0);
        model.assert_same(&Model::of_frame(&rig.window.lock().unwrap()));
        rig.window.swap_with_damage(&[]).unwrap();
        expect(&rig.card, &model);
    }
}

#[test]
fn a_resize_between_unlock_and_swap_keeps_what_was_drawn() {
    let mut rig = Rig::new(card());
    rig.window.set_preserved(false);
    let mut model = Model::black(SMALL);
    model.paint(&mut rig.window.lock().unwrap(), SMALL.rect(), 1);
    rig.card.plug(MAIN, fast(&[LARGE]));
    rig.window.swap().unwrap();
    expect(&rig.card, &model.resized(LARGE));
}

#[test]
fn the_frame_after_a_resize_between_unlock_and_swap_has_age_0() {
    for shadow in [Shadow::Off, Shadow::On] {
        let mut rig = Rig::with(card(), |b| b.shadow(shadow));
        Model::show_new(&mut rig.window, 1);
        rig.window.lock().unwrap().unlock().unwrap();
        rig.card.plug(MAIN, fast(&[LARGE]));
        rig.window.swap().unwrap();
        for age in [0, 1] {
            let frame = rig.window.lock().unwrap();
            assert_eq!((frame.size(), frame.age()), (LARGE, age));
            frame.unlock().unwrap();
            rig.window.swap().unwrap();
        }
    }
}

#[test]
fn a_new_refresh_rate_or_the_same_screen_again_disturbs_no_lock() {
    let mut rig = Rig::new(card());
    let mut model = Model::show_new(&mut rig.window, 1);
    let shown = model.clone();
    let mut frame = rig.window.lock().unwrap();
    model.paint(&mut frame, Rect::new(3, 3, 9, 9), 2);

    rig.card.plug(MAIN, Screen::new().mode(SMALL, 500_000));
    expect(&rig.card, &shown);
    assert_eq!(
        rig.display.outputs()[0].mode.unwrap().to_string(),
        "96x64@500"
    );
    rig.card.unplug(MAIN);
    rig.card.plug(MAIN, fast(&[SMALL]));
    expect(&rig.card, &shown);

    frame.unlock().unwrap();
    rig.window
        .swap_with_damage(&[Rect::new(3, 3, 9, 9)])
        .unwrap();
    model.show_change(&mut rig.window, Rect::new(50, 3, 9, 9), 3);
    expect(&rig.card, &model);
}

#[test]
fn a_size_means_progressive_and_a_rate_tells_59_94_from_60() {
    let hd = Size::new(1920, 1080);
    let television = Screen::new()
        .mode(SMALL, 60_000)
        .interlaced_mode(hd, 60_000)
        .mode(hd, 59_940)
        .mode(hd, 60_000);
    for (asked, given) in [
        ("1920x1080", "1920x1080@59.94"),
        ("1920x1080@60", "1920x1080@60"),
        ("1920x1080@59.94", "1920x1080@59.94"),
        ("1920x1080i", "1920x1080i@60"),
        ("preferred", "96x64@60"),
    ] {
        let rig = Rig::with(card().screen(television.clone()), |b| b.mode(asked));
        assert_eq!(rig.display.outputs()[0].mode.unwrap().to_string(), given);
    }
}

#[test]
fn a_chosen_mode_outlasts_a_screen_that_lacks_it() {
    let mut rig = Rig::new(card());
    rig.display.set_mode(MAIN, "128x80").unwrap();
    let model = Model::show_new(&mut rig.window, 1);
    rig.card.plug(MAIN, fast(&[SMALL]));
    expect(&rig.card, &model.centred(SMALL));
    rig.card.plug(MAIN, fast(&[SMALL, LARGE]));
    expect(&rig.card, &model);
}

#[test]
fn a_window_made_with_no_screen_has_the_set_mode_or_1080p() {
    for (mode, size) in [("128x80", LARGE), ("preferred", Size::new(1920, 1080))] {
        let card = card().build();
        let display = builder(&card).mode(mode).open().unwrap();
        card.unplug(MAIN);
        assert_eq!(display.create_window().unwrap().size(), size);
    }
}
