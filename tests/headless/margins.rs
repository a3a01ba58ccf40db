//! Windows that do not fill their screen: `SCANOUT_SIZE` and `SCANOUT_MARGIN`.

use scanout::{Error, Event, Format, Planes, Rotation, Size};
use suite_support::{
    model::{Model, ROTATIONS, arrow},
    pictures::Picture,
};

use crate::rig::*;

#[test]
fn margins_shrink_the_window_on_the_sides_that_the_viewer_sees() {
    for (rotation, on_plane) in ROTATIONS.into_iter().flat_map(|r| [(r, false), (r, true)]) {
        let card = card().plane_rotation(on_plane).cursor_plane(on_plane);
        let mut rig = Rig::with(card, |b| b.rotate(rotation).margin("1,2,4,8"));
        let screen = Model::black(SMALL).rotated(rotation).size;
        let model = Model::show_new(&mut rig.window, 1);
        assert_eq!(model.size, Size::new(screen.width - 5, screen.height - 10));
        let placed = Model::from_fn(screen, |x, y| model.get(i64::from(x) - 1, i64::from(y) - 2));
        rig.window.set_cursor(Some(&arrow()));
        rig.window.move_cursor(20, 10);
        expect(&rig.card, &placed.with_arrow(21, 12).rotated(rotation));
    }
}

#[test]
fn margins_that_leave_nothing_are_refused() {
    let error = builder(&card().build()).margin("32").open().unwrap_err();
    assert!(
        matches!(&error, Error::Setting(text) if text.contains("nothing of the 96x64 screen")),
        "{error}"
    );
}

#[test]
fn a_window_of_a_set_size_is_scaled_to_fit_by_the_plane_or_in_software() {
    let size = Size::new(48, 32);
    let picture = Picture::rgb(size, Format::Xrgb8888, 1);
    for (rotation, planes) in ROTATIONS
        .into_iter()
        .flat_map(|r| [(r, Planes::Auto), (r, Planes::Off)])
    {
        let card = card().plane_scaling(4).plane_rotation(true);
        let mut rig = Rig::with(card, |b| b.rotate(rotation).planes(planes).size("48x32"));
        let before = rig.card.buffers();
        rig.window.draw(|frame| picture.draw_in(frame)).unwrap();
        let screen = Model::black(SMALL).rotated(rotation);
        let (to, at) = match screen.size == SMALL {
            true => (SMALL.rect(), (21, 13)),
            false => (scanout::Rect::new(0, 26, 64, 43), (14, 34)),
        };
        let scaled = picture.over(&screen, size.rect(), to, 1.0);
        expect_close(&rig.card, &scaled.rotated(rotation), 2);
        // The simulated primary plane must cover its screen. It has a buffer of its own if it scales.
        assert_eq!(
            rig.card.buffers() > before,
            planes == Planes::Auto && screen.size == SMALL
        );

        rig.window.set_cursor(Some(&arrow()));
        rig.window.move_cursor(10, 6);
        expect_close(
            &rig.card,
            &scaled.with_arrow(at.0, at.1).rotated(rotation),
            2,
        );
    }
}

#[test]
fn a_mode_change_leaves_a_set_size_and_its_lock_alone() {
    let mut rig = Rig::with(card(), |b| b.size("96x64").rotate(Rotation::Upright));
    let mut frame = rig.window.lock().unwrap();
    frame.rows::<u32>().for_each(|row| row.fill(0x0040_80c0));
    rig.display.set_mode("auto", "128x80").unwrap();
    frame.unlock().unwrap();
    rig.window.swap().unwrap();
    let flat = Model::from_fn(Size::new(120, 80), |_, _| [0x40, 0x80, 0xc0]);
    expect(&rig.card, &flat.centred(LARGE));
    assert!(
        !rig.news()
            .iter()
            .any(|event| matches!(event, Event::Resized { .. }))
    );
}

#[test]
fn the_millimetres_that_qt_is_told_are_those_of_the_window() {
    // The simulated screen has 100 pixels to the inch.
    let card = card().screen(fast(&[Size::new(1000, 500)])).build();
    let survey = |builder| scanout::raw::check(&builder).unwrap().size_mm;
    let halved = builder(&card).margin("0,0,500,0");
    assert_eq!(survey(halved), Some(Size::new(127, 127)));
    let square = builder(&card)
        .size("64x64")
        .rotate(scanout::Rotation::Right);
    assert_eq!(survey(square), Some(Size::new(127, 127)));
}
