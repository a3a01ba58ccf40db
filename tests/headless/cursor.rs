//! The cursor, on its plane and in software.

use std::time::{Duration, Instant};

use scanout::{
    Cursor, CursorMode, Error, Event, Format, Image, InputEvent, Rect, Size, TouchEvent, TouchPhase,
};
use suite_support::model::{Model, ROTATIONS, arrow};

use crate::rig::*;

#[test]
fn the_cursor_moves_without_a_frame_and_never_enters_one() {
    for rotation in ROTATIONS {
        for (cursor_plane, plane_rotation) in
            [(true, false), (true, true), (false, false), (false, true)]
        {
            let card = card()
                .cursor_plane(cursor_plane)
                .plane_rotation(plane_rotation)
                .damage_only(true);
            let mut rig = Rig::with(card, |b| b.rotate(rotation));
            let mut model = Model::show_new(&mut rig.window, 1);
            let Size { width, height } = model.size;
            rig.window.set_cursor(Some(&arrow()));
            expect(
                &rig.card,
                &model.with_arrow(width / 2, height / 2).rotated(rotation),
            );

            let commits = rig.card.commits();
            rig.card.inject(InputEvent::PointerMoved { x: 0.5, y: 1.5 });
            expect(&rig.card, &model.with_arrow(0, 1).rotated(rotation));
            rig.window.move_cursor(i32::MAX, 20);
            expect(
                &rig.card,
                &model.with_arrow(width - 1, 20).rotated(rotation),
            );
            assert_eq!(rig.card.commits() == commits, cursor_plane);

            rig.window.move_cursor(20, 20);
            model.show_change(&mut rig.window, Rect::new(22, 22, 30, 5), 2);
            expect(&rig.card, &model.with_arrow(20, 20).rotated(rotation));
            model.assert_same(&Model::of_frame(&rig.window.lock().unwrap()));
            model.assert_same(&Model::of_image(&rig.window.screenshot().unwrap()));
            rig.window.set_cursor(None);
            expect(&rig.card, &model.rotated(rotation));
        }
    }
}

#[test]
fn the_cursor_moves_during_a_lock_and_returns_with_the_screen() {
    for cursor_plane in [true, false] {
        let mut rig = Rig::new(card().cursor_plane(cursor_plane));
        rig.window.set_cursor(Some(&arrow()));
        let model = Model::show_new(&mut rig.window, 1);
        let mut frame = rig.window.lock().unwrap();
        frame.bytes_mut().fill(0xff);
        rig.card
            .inject(InputEvent::PointerMoved { x: 30.0, y: 10.0 });
        expect(&rig.card, &model.with_arrow(30, 10));
        rig.card.pause();
        rig.card.resume();
        expect(&rig.card, &model.with_arrow(30, 10));
        rig.card.unplug(MAIN);
        rig.card.plug(MAIN, fast(&[SMALL]));
        expect(&rig.card, &model.with_arrow(30, 10));
    }
}

#[test]
fn a_painted_cursor_moves_while_the_program_holds_the_only_spare_buffer() {
    let mut rig = Rig::new(card().cursor_plane(false));
    rig.card.limit_buffers(Some(2));
    let model = Model::show_new(&mut rig.window, 1);
    rig.window.age().unwrap();
    rig.window.set_cursor(Some(&arrow()));
    rig.window.move_cursor(9, 9);
    expect(&rig.card, &model.with_arrow(9, 9));
}

#[test]
fn a_translucent_cursor_too_large_for_the_plane_is_blended_once() {
    let mut rig = Rig::new(card());
    let size = Size::new(70, 2);
    let half_black = Image::from_bytes([0, 0, 0, 128].repeat(140), size, Format::Argb8888).unwrap();
    rig.window
        .set_cursor(Some(&Cursor::new(half_black, (0, 0)).unwrap()));
    rig.window.move_cursor(0, 0);
    for _ in 0..4 {
        rig.window.lock().unwrap().bytes_mut().fill(0xff);
        rig.window
            .swap_with_damage(&[Rect::new(0, 0, 9, 9), Rect::new(5, 1, 9, 9)])
            .unwrap();
    }
    expect(
        &rig.card,
        &Model::from_fn(SMALL, |x, y| [if x < 70 && y < 2 { 127 } else { 255 }; 3]),
    );
}

#[test]
fn a_cursor_of_the_wrong_format_size_or_hotspot_is_refused() {
    for (side, format, hotspot) in [
        (8, Format::Rgb565, (0, 0)),
        (257, Format::Argb8888, (0, 0)),
        (8, Format::Argb8888, (8, -1)),
    ] {
        let image = Image::new(Size::new(side, side), format).unwrap();
        assert!(matches!(
            Cursor::new(image, hotspot),
            Err(Error::Invalid(_))
        ));
    }
}

#[test]
fn a_mouses_cursor_shows_only_while_the_mouse_is_in_use_unless_a_setting_says_otherwise() {
    let touch = InputEvent::Touch(TouchEvent::new(0, TouchPhase::Down, 1.0, 1.0));
    for mode in [CursorMode::Auto, CursorMode::On, CursorMode::Off] {
        let mut rig = Rig::with(card(), |b| b.cursor(mode));
        let model = Model::show_new(&mut rig.window, 1);
        let shows = |is_shown: bool| {
            expect(
                &rig.card,
                &if is_shown {
                    model.with_arrow(9, 8)
                } else {
                    model.clone()
                },
            )
        };
        rig.window.set_cursor(Some(&arrow().for_mouse()));
        rig.window.move_cursor(9, 8);
        shows(mode == CursorMode::On);
        rig.card.inject(InputEvent::PointerMoved { x: 9.0, y: 8.0 });
        shows(mode != CursorMode::Off);
        rig.card.inject(touch.clone());
        shows(mode == CursorMode::On);

        if mode == CursorMode::Auto {
            let start = Instant::now();
            rig.card.inject(InputEvent::Scroll { dx: 0.0, dy: 1.0 });
            shows(true);
            let with_arrow = rig.card.screen(MAIN);
            wait_until("the cursor to go", || rig.card.screen(MAIN) != with_arrow);
            assert!(start.elapsed() >= Duration::from_secs(5));
            shows(false);
        }
    }
}

#[test]
fn a_confined_pointer_stays_in_its_area_and_its_motion_does_not() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    rig.window.set_cursor(Some(&arrow()));
    rig.card.inject(InputEvent::PointerMoved { x: 1.0, y: 1.0 });
    rig.window.confine_pointer(Some(Rect::new(10, 12, 5, 5)));
    expect(&rig.card, &model.with_arrow(10, 12));
    rig.news();
    rig.card
        .inject(InputEvent::PointerMoved { x: 41.0, y: 13.0 });
    let news = rig.news();
    let [Event::Input { event, motion, .. }] = &news[..] else {
        panic!("{news:?}")
    };
    assert_eq!(
        (event, *motion),
        (&InputEvent::PointerMoved { x: 14.0, y: 13.0 }, (40.0, 12.0))
    );
    expect(&rig.card, &model.with_arrow(14, 13));
}
