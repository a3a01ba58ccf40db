//! The choice of outputs, several at once, rotation and power.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use scanout::headless::Screen;
use scanout::{Button, KeyEvent, KeyState};
use scanout::{Error, Event, InputEvent, Rect, Rotation, Size, TouchEvent, TouchPhase};
use suite_support::model::{Model, ROTATIONS};

use crate::rig::*;

const SPOT: Rect = Rect::new(5, 9, 20, 10);

#[test]
fn a_connector_of_unknown_status_is_used_only_when_none_is_connected() {
    let card = card().screen(fast(&[SMALL]).undetectable()).build();
    for (output, size) in [(MAIN, SMALL), (SECOND, LARGE)] {
        let mut window = builder(&card).open().unwrap().create_window().unwrap();
        assert_eq!((&*window.output(), window.size()), (output, size));
        expect_on(&card, output, &Model::show_new(&mut window, 1));
        card.plug(SECOND, fast(&[LARGE]));
    }
}

#[test]
fn each_unlit_connector_gets_a_crtc_and_plane_until_they_run_out() {
    let card = card().build();
    let names = [MAIN, SECOND, "DP-1", "DP-2", "DP-3"];
    names
        .iter()
        .for_each(|name| card.plug(name, fast(&[SMALL])));
    let display = builder(&card).open().unwrap();
    let mut windows: Vec<_> = names[..4]
        .iter()
        .map(|name| display.window().output(name).build().unwrap())
        .collect();
    let models: Vec<Model> = windows
        .iter_mut()
        .zip(0..)
        .map(|(window, seed)| Model::show_new(window, seed))
        .collect();
    names
        .iter()
        .zip(&models)
        .for_each(|(name, model)| expect_on(&card, name, model));
    let error = display.window().output("DP-3").build().unwrap_err();
    assert!(
        matches!(&error, Error::Busy(text) if text.contains("no CRTC and plane left for DP-3")),
        "{error}"
    );
}

#[test]
fn the_main_window_follows_the_screen_to_another_connector() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    rig.card.unplug(MAIN);
    rig.card.plug(SECOND, fast(&[SMALL]));
    expect_on(&rig.card, SECOND, &model);
    rig.card.plug(MAIN, fast(&[SMALL]));
    assert_eq!(&*rig.window.output(), SECOND);
}

#[test]
fn the_main_window_returns_from_a_screen_that_only_stood_in() {
    let mut rig = Rig::new(card());
    rig.card.plug(SECOND, fast(&[SMALL]));
    let model = Model::show_new(&mut rig.window, 1);
    rig.card.unplug(MAIN);
    expect_on(&rig.card, SECOND, &model);
    rig.card.plug(MAIN, fast(&[SMALL]));
    expect(&rig.card, &model);
    assert!(rig.card.screen(SECOND).is_none());
}

#[test]
fn events_name_outputs_and_windows_by_ids_that_outlast_a_replug() {
    let mut rig = Rig::new(card());
    rig.card.plug(SECOND, fast(&[SMALL]));
    let ids: Vec<_> = rig.display.outputs().iter().map(|it| it.id).collect();
    let mut second = rig.display.window().output(SECOND).build().unwrap();
    assert!(ids[0] != ids[1] && second.id() != rig.window.id());
    for window in [&mut rig.window, &mut second] {
        Model::show_new(window, 1);
        let flipped =
            std::iter::from_fn(|| rig.display.wait_event(Some(PATIENCE))).find_map(|event| {
                match event {
                    Event::Flipped { window, layer, .. } => Some((window, layer)),
                    _ => None,
                }
            });
        assert_eq!(flipped, Some((window.id(), None)));
    }
    rig.card.unplug(SECOND);
    rig.card.plug(SECOND, fast(&[LARGE]));
    let news = rig.news();
    assert!(
        matches!(news[..], [
            Event::OutputRemoved { output_id: gone, .. },
            Event::OutputAdded { output_id: back, .. },
            Event::Resized { window, .. },
        ] if [gone, back] == [ids[1]; 2] && window == second.id()),
        "{news:?}"
    );
}

#[test]
fn two_windows_flip_at_their_own_rates_from_their_own_threads() {
    let mut rig = Rig::new(card());
    rig.card.plug(SECOND, Screen::new().mode(LARGE, 10_000));
    let mut slow = rig.display.window().output(SECOND).build().unwrap();
    let done = std::sync::atomic::AtomicBool::new(false);
    let slow_frames = std::thread::scope(|scope| {
        let other = scope.spawn(|| {
            let frames = (1..).map(|seed| Model::show_new(&mut slow, seed));
            frames.take_while(|_| !done.load(Relaxed)).count() + 1
        });
        let mut model = Model::show_new(&mut rig.window, 1);
        (0..200).for_each(|step| {
            model.show_change(
                &mut rig.window,
                Rect {
                    x: step % 70,
                    ..SPOT
                },
                step as u32,
            )
        });
        expect(&rig.card, &model);
        done.store(true, Relaxed);
        other.join().unwrap()
    });
    assert!(slow_frames < 200, "the slow screen held the fast one up");
    expect_on(&rig.card, SECOND, &Model::show_new(&mut slow, 0));
}

#[test]
fn a_mirror_is_fitted_and_one_screen_leaving_disturbs_no_other() {
    let card = card().build();
    card.plug(SECOND, fast(&[SMALL]));
    // Twice as high and more than twice as wide.
    card.plug("DP-1", fast(&[Size::new(200, 128)]));
    let display = builder(&card).output("all").open().unwrap();
    let mut window = display.create_window().unwrap();
    let mut model = Model::show_new(&mut window, 1);
    model.show_change(&mut window, SPOT, 2);
    expect_on(&card, MAIN, &model);
    expect_on(&card, SECOND, &model);

    card.unplug(MAIN);
    model.show_change(&mut window, SMALL.rect(), 3);
    expect_on(&card, SECOND, &model);
    card.unplug(SECOND);
    let mut frame = window.lock().unwrap();
    assert_eq!((frame.size(), frame.age()), (SMALL, 1));
    frame.rows::<u32>().for_each(|row| row.fill(0x00_40_80_c0));
    frame.unlock().unwrap();
    window.swap().unwrap();
    let flat = Model::from_fn(Size::new(192, 128), |_, _| [0x40, 0x80, 0xc0]);
    expect_on(&card, "DP-1", &flat.centred(Size::new(200, 128)));
    card.plug(MAIN, fast(&[SMALL]));
    expect(&card, &flat.resized(SMALL));
}

#[test]
fn a_mirror_goes_on_when_its_slower_screen_leaves_in_mid_flip() {
    let slow = card().screen(Screen::new().mode(SMALL, 10_000));
    let mut rig = Rig::with(slow, |b| b.output("all"));
    rig.card.plug(SECOND, fast(&[SMALL]));
    let mut model = Model::show_new(&mut rig.window, 1);
    model.show_change(&mut rig.window, SPOT, 2);
    expect_on(&rig.card, SECOND, &model);
    rig.news();
    rig.card.unplug(MAIN);
    model.show_change(&mut rig.window, SPOT, 3);
    expect_on(&rig.card, SECOND, &model);
}

#[test]
fn a_fitted_mirror_updated_by_damage_equals_one_painted_whole() {
    let wide = fast(&[Size::new(173, 101)]);
    let mut rig = Rig::with(card().damage_only(true), |b| b.output("all"));
    rig.card.plug(SECOND, wide.clone());
    let mut model = Model::show_new(&mut rig.window, 1);
    (0..20).for_each(|step| {
        model.show_change(
            &mut rig.window,
            Rect::new(step * 5, step * 3, 3, 2),
            step as u32,
        )
    });
    rig.card.plug("DP-1", wide);
    rig.window.finish().unwrap();
    assert!(
        rig.card.screen(SECOND).is_some() && rig.card.screen(SECOND) == rig.card.screen("DP-1")
    );
}

#[test]
fn every_rotation_shows_on_the_plane_and_in_software_on_the_damage_alone() {
    for (rotation, on_plane) in ROTATIONS.into_iter().flat_map(|r| [(r, false), (r, true)]) {
        let mut rig = Rig::with(card().plane_rotation(on_plane).damage_only(true), |b| {
            b.rotate(rotation)
        });
        let mut model = Model::show_new(&mut rig.window, 1);
        let before = rig.card.pixels_sent();
        let addresses = [2, 3].map(|seed| {
            model.show_change(&mut rig.window, SPOT, seed);
            rig.window.lock().unwrap().bytes().as_ptr()
        });
        expect(&rig.card, &model.rotated(rotation));
        assert_eq!(rig.card.pixels_sent() - before, 2 * 20 * 10);
        let is_direct = addresses[0] != addresses[1];
        assert_eq!(is_direct, on_plane || rotation == Rotation::Upright);
    }
}

#[test]
fn the_panels_orientation_applies_unless_the_setting_overrides_it() {
    let sideways = || card().screen(fast(&[SMALL]).orientation(Rotation::Left));
    let mut rig = Rig::new(sideways());
    expect(
        &rig.card,
        &Model::show_new(&mut rig.window, 1).rotated(Rotation::Left),
    );
    assert_eq!(
        Rig::with(sideways(), |b| b.rotate(Rotation::Upright))
            .window
            .size(),
        SMALL
    );
}

fn edid(name: &[u8; 13]) -> Vec<u8> {
    let mut block = vec![0; 128];
    // The header, the maker ABC, version 1.4, and 52 by 29 cm.
    block[..10].copy_from_slice(&[0, 255, 255, 255, 255, 255, 255, 0, 0x04, 0x43]);
    block[18..23].copy_from_slice(&[1, 4, 0x80, 52, 29]);
    // A 1080p timing whose picture is 521 by 293 mm.
    block[54..72].copy_from_slice(&[
        2, 0x3a, 0x80, 0x18, 0x71, 0x38, 0x2d, 0x40, 0x58, 0x2c, 0x45, 0, 9, 0x25, 0x21, 0, 0, 0x1e,
    ]);
    block[75] = 0xfc;
    block[77..90].copy_from_slice(name);
    block[127] = block.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
    block
}

#[test]
fn outputs_have_their_edid_make_model_and_size() {
    let output = |edid: &[u8]| {
        Rig::new(card().screen(fast(&[SMALL]).edid(edid)))
            .display
            .outputs()
            .remove(0)
    };
    let good = edid(b"Sign 24\n     ");
    let named = output(&good);
    assert_eq!(
        (named.make.as_deref(), named.model.as_deref()),
        (Some("ABC"), Some("Sign 24"))
    );
    assert_eq!(named.physical_mm, Some(Size::new(521, 293)));
    assert_eq!(
        output(&edid(b"a\x1b[2Jb\n      ")).model.unwrap(),
        "a\\u{1b}[2Jb"
    );

    let mut flipped = good.clone();
    flipped[80] ^= 1;
    for corrupt in [&flipped, &good[..100], &[0xff; 256], &[]] {
        let output = output(corrupt);
        assert_eq!(
            (output.make, output.model, output.connected),
            (None, None, true)
        );
    }
}

#[test]
fn no_edid_with_a_right_checksum_causes_a_panic_or_a_control_character() {
    let rig = Rig::new(card());
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..300 {
        let mut bytes = edid(b"Sign 24\n     ");
        (0..20).for_each(|_| bytes[random.usize(8..126)] = random.u8(..));
        bytes[126] = 1;
        bytes.push([0x02, 0x70][random.usize(..2)]);
        bytes.extend((0..127).map(|_| random.u8(..)));
        for block in bytes.chunks_mut(128) {
            block[127] = block[..127]
                .iter()
                .fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
        }
        rig.card.plug(MAIN, fast(&[SMALL]).edid(&bytes));
        let model = rig.display.outputs().remove(0).model.unwrap_or_default();
        assert!(!model.chars().any(char::is_control), "{model:?}");
    }
}

#[test]
fn the_touch_that_ends_an_idle_timeout_wakes_the_screen_and_presses_nothing() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    rig.display
        .set_idle_timeout(Some(Duration::from_millis(20)));
    wait_until("the screen is off", || rig.card.screen(MAIN).is_none());
    let commits = rig.card.commits();
    let touch = |phase| InputEvent::Touch(TouchEvent::new(0, phase, 4.0, 5.0));
    rig.card.inject(touch(TouchPhase::Down));
    assert_eq!(rig.card.commits(), commits + 1);
    rig.card.inject(touch(TouchPhase::Up));
    assert_eq!(rig.news(), []);

    rig.display.set_idle_timeout(None);
    expect(&rig.card, &model);
    rig.card.inject(touch(TouchPhase::Down));
    let news = rig.news();
    assert!(
        matches!(&news[..], [Event::Input { output: Some(output), event, .. }] if **output == *MAIN && *event == touch(TouchPhase::Down))
    );
}

fn inputs(rig: &Rig) -> Vec<InputEvent> {
    Vec::from_iter(rig.news().into_iter().filter_map(|it| match it {
        Event::Input { event, .. } => Some(event),
        _ => None,
    }))
}

#[test]
fn a_barcode_that_wakes_the_screen_arrives_whole() {
    let mut rig = Rig::new(card());
    Model::show_new(&mut rig.window, 1);
    rig.display
        .set_idle_timeout(Some(Duration::from_millis(20)));
    wait_until("the screen is off", || rig.card.screen(MAIN).is_none());
    let keys = [KeyState::Pressed, KeyState::Released]
        .map(|state| InputEvent::Key(KeyEvent::new(5, state)));
    keys.iter().for_each(|it| rig.card.inject(it.clone()));
    assert_eq!(inputs(&rig), keys);
}

#[test]
fn a_program_that_has_darkened_its_screen_gets_a_cancelled_touch_and_no_click() {
    let mut rig = Rig::new(card());
    Model::show_new(&mut rig.window, 1);
    rig.display.set_power(MAIN, false).unwrap();
    let touch = |phase| InputEvent::Touch(TouchEvent::new(0, phase, 4.0, 5.0));
    let click = |pressed| InputEvent::Button {
        button: Button::LEFT,
        pressed,
        x: 4.0,
        y: 5.0,
    };
    for event in [click(true), click(false), touch(TouchPhase::Down)] {
        rig.card.inject(event);
    }
    rig.display.set_power(MAIN, true).unwrap();
    rig.card.inject(touch(TouchPhase::Up));
    assert_eq!(
        inputs(&rig),
        [TouchPhase::Down, TouchPhase::Cancelled].map(touch)
    );
}

#[test]
fn a_screen_that_is_switched_off_stays_off_through_a_replug_and_a_vt_switch() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    rig.display.set_power(MAIN, false).unwrap();
    rig.card.unplug(MAIN);
    rig.card.plug(MAIN, fast(&[SMALL]));
    rig.card.pause();
    rig.card.resume();
    assert!(rig.card.screen(MAIN).is_none());
    rig.display.set_power("all", true).unwrap();
    expect(&rig.card, &model);
}

#[test]
fn brightness_is_set_within_its_range() {
    let rig = Rig::new(card());
    rig.display.set_brightness("auto", 0.25).unwrap();
    for wrong in [-0.1, 1.5, f32::NAN] {
        assert!(matches!(
            rig.display.set_brightness("auto", wrong),
            Err(Error::Invalid(_))
        ));
    }
    assert_eq!(rig.card.brightness(MAIN), Some(0.25));
}

#[test]
fn a_mode_is_set_by_the_outputs_own_id_and_mode() {
    let mut rig = Rig::new(card());
    rig.card.plug(SECOND, Size::new(200, 100));
    let [main, second] = &rig.display.outputs()[..] else {
        panic!("there are two outputs");
    };
    let refusal = rig.display.set_mode(main.id, second.modes[0]);
    assert!(matches!(refusal, Err(Error::UnknownMode(_))), "{refusal:?}");
    rig.display.set_mode(main.id, main.modes[1]).unwrap();
    assert_eq!(rig.window.size(), LARGE);
    expect(&rig.card, &Model::show_new(&mut rig.window, 1));
    rig.display.set_power(main.id, false).unwrap();
    assert!(rig.card.screen(MAIN).is_none());
}
