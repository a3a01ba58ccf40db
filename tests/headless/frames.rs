//! Locks, swaps, preserved contents, age and damage.

use scanout::{Format, Rect, Shadow, Size};
use suite_support::model::{FORMATS, Model, through_565};

use crate::rig::*;

const SPOT: Rect = Rect::new(10, 20, 8, 4);

fn address(rig: &mut Rig) -> usize {
    let address = rig.window.lock().unwrap().bytes().as_ptr() as usize;
    rig.window.swap().unwrap();
    address
}

/// Whether frames are drawn in the card's buffers, which take turns.
fn draws_directly(rig: &mut Rig) -> bool {
    address(rig) != address(rig)
}

#[test]
fn padded_rows_and_odd_panels_do_not_shear() {
    for (size, pitch) in [(Size::new(1366, 768), 5504), (Size::new(376, 960), 1536)] {
        for shadow in [Shadow::Off, Shadow::On] {
            let mut rig = Rig::with(card().screen(fast(&[size])).pitch_alignment(64), |b| {
                b.shadow(shadow)
            });
            assert_eq!(rig.window.lock().unwrap().pitch(), pitch);
            let mut model = Model::show_new(&mut rig.window, 1);
            model.show_change(
                &mut rig.window,
                Rect::new(size.width as i32 - 5, 0, 50, 2000),
                2,
            );
            model.show_change(&mut rig.window, SPOT, 3);
            expect(&rig.card, &model);
            let frame = rig.window.lock().unwrap();
            let mut padding = frame
                .bytes()
                .chunks(pitch)
                .flat_map(|row| &row[size.width as usize * 4..]);
            assert!(padding.all(|&byte| byte == 0), "something wrote past a row");
        }
    }
}

#[test]
fn every_format_shows_right_on_a_plane_that_takes_only_one() {
    for plane in [
        Format::Rgb565,
        Format::Bgrx8888,
        Format::Xrgb8888,
        Format::Argb8888,
        Format::Rgb888,
    ] {
        for format in FORMATS {
            let card = card().formats(&[plane]).build();
            let display = builder(&card).open().unwrap();
            let native = format == plane || (format, plane) == (Format::Argb8888, Format::Xrgb8888);
            assert_eq!(display.is_optimal(format), native, "{format} on {plane}");
            let mut window = display.window().format(format).build().unwrap();
            let mut model = Model::show_new(&mut window, 1);
            model.show_change(&mut window, SPOT, 2);
            let narrow = Model::from_fn(SMALL, |x, y| through_565(model.at(x, y)));
            expect(
                &card,
                if plane == Format::Rgb565 {
                    &narrow
                } else {
                    &model
                },
            );
            // The window's frames keep their own format's precision, whatever the card's format.
            model.assert_same(&Model::of_frame(&window.lock().unwrap()));
        }
    }
}

#[test]
fn drawing_under_a_lock_never_reaches_the_screen_before_the_swap() {
    let mut rig = Rig::new(card());
    for seed in 0..20 {
        let model = Model::show_new(&mut rig.window, seed);
        let mut frame = rig.window.lock().unwrap();
        frame.bytes_mut().fill(0x55);
        model.assert_same(&Model::of_image(&rig.card.screen(MAIN).unwrap()));
    }
    assert_eq!(rig.card.buffers(), 2);
}

#[test]
fn copy_on_flip_copies_the_damage_and_nothing_else() {
    let mut rig = Rig::new(card());
    let mut model = Model::show_new(&mut rig.window, 1);
    model.show_change(&mut rig.window, SPOT, 2);
    let mut frame = rig.window.lock().unwrap();
    let mut with_unreported = model.clone();
    with_unreported.paint(&mut frame, Rect::new(50, 50, 4, 4), 3);
    model.paint(&mut frame, SPOT, 4);
    frame.unlock().unwrap();
    rig.window.swap_with_damage(&[SPOT]).unwrap();
    model.assert_same(&Model::of_frame(&rig.window.lock().unwrap()));
}

#[test]
fn an_unpreserved_window_has_ages_0_0_2_2_and_the_contents_to_match() {
    let mut rig = Rig::new(card());
    rig.window.set_preserved(false);
    let mut shown: Vec<Model> = Vec::new();
    for (seed, age) in (0..).zip([0, 0, 2, 2, 2]) {
        assert_eq!(rig.window.age().unwrap(), age);
        if age > 0 {
            shown[shown.len() - 2].assert_same(&Model::of_frame(&rig.window.lock().unwrap()));
        }
        shown.push(Model::show_new(&mut rig.window, seed));
    }
}

#[test]
fn several_locks_make_one_frame() {
    let mut rig = Rig::new(card());
    rig.window.set_preserved(false);
    let mut model = Model::black(SMALL);
    for (seed, area) in (0..).zip([SMALL.rect(), SPOT]) {
        model.paint(&mut rig.window.lock().unwrap(), area, seed);
    }
    assert!(rig.card.screen(MAIN).is_none());
    rig.window.swap().unwrap();
    expect(&rig.card, &model);
}

#[test]
fn a_panel_that_takes_damage_gets_every_change_and_only_changes() {
    for shadow in [Shadow::Off, Shadow::On] {
        let mut rig = Rig::with(card().damage_only(true), |b| b.shadow(shadow));
        let mut model = Model::show_new(&mut rig.window, 1);
        let before = rig.card.pixels_sent();
        for step in 0..10 {
            model.show_change(
                &mut rig.window,
                Rect {
                    x: step * 9,
                    ..SPOT
                },
                step as u32,
            );
        }
        expect(&rig.card, &model);
        assert_eq!(rig.card.pixels_sent() - before, 10 * 8 * 4);
    }
}

#[test]
fn a_plain_swap_sends_a_panel_only_what_changed() {
    let size = Size::new(640, 480);
    for shadow in [Shadow::Off, Shadow::On] {
        let mut rig = Rig::with(card().screen(fast(&[size])).damage_only(true), |b| {
            b.shadow(shadow)
        });
        let mut model = Model::show_new(&mut rig.window, 1);
        let before = rig.card.pixels_sent();
        model.paint(&mut rig.window.lock().unwrap(), SPOT, 2);
        rig.window.swap().unwrap();
        expect(&rig.card, &model);
        assert!(rig.card.pixels_sent() - before < 640 * 480 / 100);
    }
}

#[test]
fn damage_of_any_sign_size_and_number_is_clamped() {
    let mut rig = Rig::new(card().damage_only(true));
    let mut model = Model::show_new(&mut rig.window, 1);
    let edges = [i32::MIN, -7, 0, 5, i32::MAX];
    for (seed, i) in (2..).zip(0..edges.len().pow(4)) {
        let edge = |place| edges[i / edges.len().pow(place) % edges.len()];
        model.show_change(
            &mut rig.window,
            Rect::new(edge(0), edge(1), edge(2), edge(3)),
            seed,
        );
    }
    expect(&rig.card, &model);

    let many: Vec<Rect> = (0..200_000)
        .map(|i| Rect::new(i % 131 - 9, i % 71 - 3, 1, 1))
        .collect();
    let mut frame = rig.window.lock().unwrap();
    many[..10_000]
        .iter()
        .for_each(|&dot| model.paint(&mut frame, dot, 9));
    frame.unlock().unwrap();
    rig.window.swap_with_damage(&many).unwrap();
    rig.window.swap_with_damage(&[]).unwrap();
    expect(&rig.card, &model);
}

#[test]
fn a_shadow_is_used_when_slow_memory_would_be_read() {
    assert!(draws_directly(&mut Rig::new(card())));
    assert!(!draws_directly(
        &mut Rig::with(card(), |b| b.shadow(Shadow::On))
    ));
    assert!(draws_directly(&mut Rig::with(
        card().slow_reads(true),
        |b| b.shadow(Shadow::Off)
    )));

    let mut rig = Rig::new(card().slow_reads(true));
    assert!(!draws_directly(&mut rig));
    rig.window.set_preserved(false);
    assert!(draws_directly(&mut rig));
    drop(rig.window);
    rig.window = rig
        .display
        .window()
        .preserved(false)
        .reads_back(true)
        .build()
        .unwrap();
    assert!(!draws_directly(&mut rig));
}

#[test]
fn closing_frees_every_buffer_and_the_card() {
    let Rig {
        card,
        display,
        mut window,
    } = Rig::new(card());
    (0..3).for_each(|seed| drop(Model::show_new(&mut window, seed)));
    drop((window, display));
    assert_eq!(card.buffers(), 0);
    assert!(card.screen(MAIN).is_none());
    builder(&card).open().unwrap();
}

#[test]
fn debugging_damage_logs_pixels_changed_outside_it() {
    let complaint = "on HEADLESS-1 changed pixels outside its damage";
    assert!(warnings(complaint).is_empty());
    let mut rig = Rig::with(card(), |b| b.debug_damage(true));
    let mut model = Model::show_new(&mut rig.window, 1);
    model.show_change(&mut rig.window, SPOT, 2);
    model.paint(&mut rig.window.lock().unwrap(), Rect::new(70, 50, 2, 2), 3);
    rig.window.swap_with_damage(&[SPOT]).unwrap();
    let logged = warnings(complaint);
    assert!(
        matches!(&logged[..], [line] if line.starts_with("frame 3 ")),
        "{logged:?}"
    );
}

#[test]
fn a_lock_copies_all_that_is_stale_but_what_will_be_repainted() {
    let mut rng = fastrand::Rng::with_seed(18);
    let mut rig = Rig::with(card(), |b| b.shadow(Shadow::Off));
    let fill =
        |frame: &mut scanout::Frame, colour| frame.rows::<u32>().for_each(|row| row.fill(colour));
    // Both buffers have been drawn in before.
    (0..2).for_each(|_| rig.window.draw(|frame| fill(frame, 0)).unwrap());
    rig.window.draw(|frame| fill(frame, 1)).unwrap();
    for number in 2..40_u32 {
        let mut number_near = || rng.i32(-20..70);
        let mut area = |_| Rect::new(number_near(), number_near(), number_near(), number_near());
        let areas = Vec::from_iter((0..number % 5).map(&mut area));
        areas.iter().for_each(|&area| rig.window.will_repaint(area));
        let mut frame = rig.window.lock().unwrap();
        for (y, row) in (0..).zip(frame.rows::<u32>()) {
            for (x, &mut pixel) in (0..).zip(row) {
                let is_spared = areas.iter().any(|area| area.contains(x, y));
                assert_eq!(
                    pixel,
                    number - 1 - u32::from(is_spared),
                    "at {x}, {y} with {areas:?}"
                );
            }
        }
        fill(&mut frame, number);
        frame.add_damage(frame.size().rect());
        frame.unlock().unwrap();
        rig.window.swap().unwrap();
    }
}

#[test]
fn a_promise_to_repaint_spares_neither_a_new_buffer_nor_a_swap_without_a_lock() {
    let mut rig = Rig::with(card(), |b| b.shadow(Shadow::Off));
    let mut model = Model::show_new(&mut rig.window, 1);
    rig.window.will_repaint(SMALL.rect());
    model.show_change(&mut rig.window, SPOT, 2);
    expect(&rig.card, &model);

    rig.window.will_repaint(SMALL.rect());
    rig.window.swap().unwrap();
    rig.window.finish().unwrap();
    expect(&rig.card, &model);
}
