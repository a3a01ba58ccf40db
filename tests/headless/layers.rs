//! Layers: drawn and presented, on planes and composed.

use nix::fcntl::SealFlag;
use scanout::BufferFormat::{Nv12, Rgb, Yuv420};
use scanout::headless::HeadlessBuilder;
use scanout::{
    Buffer, BufferLayout, ColorEncoding, ColorRange, Error, Event, Format, Layer, Planes, Rect,
    Size, Transform,
};
use suite_support::{
    model::{Model, ROTATIONS},
    pictures::{Picture, distance, transforms},
};

use crate::rig::*;

const CAPTION: Size = Size::new(40, 8);
const VIDEO: (ColorEncoding, ColorRange) = (ColorEncoding::Bt709, ColorRange::Limited);
const XRGB: scanout::BufferFormat = Rgb(Format::Xrgb8888);
const ARGB: scanout::BufferFormat = Rgb(Format::Argb8888);

fn capable() -> HeadlessBuilder {
    card().overlays(2).yuv_planes(true).plane_scaling(4)
}

fn caption(rig: &Rig, x: i32, y: i32) -> (Layer, Picture) {
    let picture = Picture::rgb(CAPTION, Format::Argb8888, 5);
    let mut layer = rig.window.layer(CAPTION).build().unwrap();
    layer
        .set_destination(Rect {
            x,
            y,
            ..CAPTION.rect()
        })
        .unwrap();
    layer.draw(|frame| picture.draw_in(frame)).unwrap();
    (layer, picture)
}

fn released(rig: &Rig) -> Vec<scanout::BufferId> {
    let each = |event| match event {
        Event::Released { buffer, .. } => Some(buffer),
        _ => None,
    };
    rig.news().into_iter().filter_map(each).collect()
}

#[test]
fn a_film_under_a_caption_comes_back_from_every_absence_on_planes_or_without() {
    let absences: [fn(&Rig); 4] = [
        |rig| (rig.card.unplug(MAIN), rig.card.plug(MAIN, fast(&[SMALL]))).1,
        |rig| (rig.card.pause(), rig.card.resume()).1,
        |rig| (rig.card.remove_card(), rig.card.insert_card()).1,
        |rig| rig.card.suspend(),
    ];
    let film = Picture::yuv(Size::new(48, 32), Nv12, VIDEO, 1);
    for (card, planes, expected) in [
        (capable(), Planes::Auto, vec![Nv12, ARGB]),
        (capable().yuv_planes(false), Planes::Auto, vec![XRGB, ARGB]),
        (capable(), Planes::Off, vec![XRGB]),
        (card(), Planes::Auto, vec![XRGB]),
    ] {
        for buffer in [film.in_memory(), in_a_file(&film, film.layout)] {
            let mut rig = Rig::with(card.clone(), |b| b.planes(planes));
            let mut layer = rig.window.layer(SMALL).build().unwrap();
            layer.present(&buffer).unwrap();
            let (_caption, text) = caption(&rig, 70, 50);
            let below = film.over(&Model::black(SMALL), film.size.rect(), SMALL.rect(), 1.0);
            let model = text.at(&below, 70, 50);
            for absence in absences {
                absence(&rig);
                expect_close(&rig.card, &model, 3);
                rig.window.finish().unwrap();
                assert_eq!(rig.card.planes(MAIN), expected);
            }
            assert!(distance(&Model::of_image(&rig.window.screenshot().unwrap()), &model) <= 3);
            assert!(!buffer.is_free() && released(&rig).is_empty());
        }
    }
}

#[test]
fn a_moving_caption_sends_only_where_it_was_and_is() {
    let mut rig = Rig::new(card().damage_only(true));
    let model = Model::show_new(&mut rig.window, 1);
    let (mut layer, text) = caption(&rig, 0, 9);
    rig.window.finish().unwrap();
    let before = rig.card.pixels_sent();
    for x in 1..=10 {
        layer
            .set_destination(Rect {
                x,
                y: 9,
                ..CAPTION.rect()
            })
            .unwrap();
        expect_close(&rig.card, &text.at(&model, x, 9), 1);
        rig.window.finish().unwrap();
    }
    assert_eq!(rig.card.pixels_sent() - before, 10 * 41 * 8);
}

#[test]
fn a_window_under_an_overlay_is_still_drawn_in_the_cards_memory() {
    let mut rig = Rig::new(capable());
    let mut model = Model::show_new(&mut rig.window, 1);
    let (_layer, text) = caption(&rig, 5, 5);
    let addresses = [2, 3].map(|seed| {
        model.show_change(&mut rig.window, Rect::new(0, 0, 20, 20), seed);
        rig.window.lock().unwrap().bytes().as_ptr()
    });
    expect_close(&rig.card, &text.at(&model, 5, 5), 1);
    assert_ne!(addresses[0], addresses[1]);
}

#[test]
fn a_batch_shows_in_one_frame() {
    for card in [card(), capable()] {
        let mut rig = Rig::new(card);
        let mut model = Model::show_new(&mut rig.window, 1);
        let (mut first, text) = caption(&rig, 0, 0);
        for step in 1..20 {
            rig.window.finish().unwrap();
            let (commits, shown) = (rig.card.commits(), rig.card.screen(MAIN));
            let batch = rig.window.batch().unwrap();
            first
                .set_destination(Rect {
                    x: step,
                    ..CAPTION.rect()
                })
                .unwrap();
            (0..2).for_each(|seed| {
                model.show_change(&mut rig.window, Rect::new(step, 20, 9, 9), seed)
            });
            let (second, _) = caption(&rig, 50, step + 30);
            assert!(rig.card.screen(MAIN) == shown);
            assert!(matches!(rig.window.finish(), Err(Error::Invalid(_))));
            batch.commit().unwrap();
            expect_close(
                &rig.card,
                &text.at(&text.at(&model, step, 0), 50, step + 30),
                1,
            );
            assert_eq!(rig.card.commits(), commits + 1);
            drop(second);
        }
    }
}

#[test]
fn a_buffer_is_released_once_and_only_after_it_has_left_the_screen() {
    let pictures = [1, 2, 3].map(|seed| Picture::rgb(SMALL, Format::Xrgb8888, seed));
    let models = pictures
        .each_ref()
        .map(|it| it.at(&Model::black(SMALL), 0, 0));
    let rig = Rig::new(capable());
    let mut layer = rig.window.layer(SMALL).build().unwrap();
    let buffers = pictures.each_ref().map(|it| in_a_file(it, it.layout));
    let mut order = Vec::new();
    for frame in 0..60 {
        layer.present(&buffers[frame % 3]).unwrap();
        for id in released(&rig) {
            let index = buffers.iter().position(|it| it.id() == id).unwrap();
            assert!(Model::of_image(&rig.card.screen(MAIN).unwrap()) != models[index]);
            order.push(index);
        }
    }
    drop(layer);
    wait_until("the last is released", || {
        buffers.iter().all(Buffer::is_free)
    });
    order.extend(
        released(&rig)
            .iter()
            .map(|id| buffers.iter().position(|it| it.id() == *id).unwrap()),
    );
    assert_eq!(order, (0..60).map(|frame| frame % 3).collect::<Vec<_>>());
    drop(buffers);
    assert!(rig.card.buffers() <= 2);
}

#[test]
fn a_hidden_layer_is_paced_by_a_timer_and_keeps_its_newest_picture() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    let (mut layer, _) = caption(&rig, 3, 3);
    layer.set_visible(false);
    expect(&rig.card, &model);
    let newest = Picture::rgb(CAPTION, Format::Argb8888, 9);
    (0..3).for_each(|_| layer.draw(|frame| newest.draw_in(frame)).unwrap());
    let last = std::iter::from_fn(|| rig.display.wait_event(Some(PATIENCE)))
        .find(|event| matches!(event, Event::Flipped { frame: 4, .. }));
    assert!(
        matches!(last, Some(Event::Flipped { layer: id, shown: false, .. }) if id == Some(layer.id()))
    );
    layer.set_visible(true);
    expect_close(&rig.card, &newest.at(&model, 3, 3), 1);
}

#[test]
fn a_layer_that_is_redrawn_while_hidden_between_two_frames_shows_its_new_picture() {
    for card in [card(), capable()] {
        let mut rig = Rig::new(card);
        let model = Model::show_new(&mut rig.window, 1);
        let (mut layer, old) = caption(&rig, 3, 3);
        expect_close(&rig.card, &old.at(&model, 3, 3), 1);
        let (new, batch) = (
            Picture::rgb(CAPTION, Format::Argb8888, 9),
            rig.window.batch(),
        );
        layer.set_visible(false);
        layer.draw(|frame| new.draw_in(frame)).unwrap();
        layer.set_visible(true);
        drop(batch);
        expect_close(&rig.card, &new.at(&model, 3, 3), 1);
    }
}

#[test]
fn a_layer_slides_in_from_wholly_outside_the_window() {
    for card in [card(), capable()] {
        let mut rig = Rig::new(card);
        let model = Model::show_new(&mut rig.window, 1);
        let (mut layer, text) = caption(&rig, i32::MAX, i32::MIN);
        expect(&rig.card, &model);
        for x in [-41, -40, -39, 0, 95, 96] {
            layer
                .set_destination(Rect {
                    x,
                    ..CAPTION.rect()
                })
                .unwrap();
            expect_close(&rig.card, &text.at(&model, x, 0), 1);
        }
    }
}

#[test]
fn a_transformed_layer_is_on_a_plane_where_one_can_and_follows_its_damage() {
    let crop = Rect::new(3, 1, 30, 6);
    for (card, planes) in [(capable().plane_rotation(true), 2), (capable(), 1)] {
        for rotation in ROTATIONS {
            let mut rig = Rig::with(card.clone(), |b| b.rotate(rotation));
            let model = Model::show_new(&mut rig.window, 1);
            let (mut layer, mut text) = caption(&rig, 0, 0);
            layer.set_crop(Some(crop)).unwrap();
            for (seed, transform) in (10..).zip(transforms()) {
                // Two edges of the screen cut the layer.
                let size = text.transformed(crop, transform).size;
                layer.set_transform(transform);
                layer
                    .set_destination(Rect {
                        x: -2,
                        y: -4,
                        ..size.rect()
                    })
                    .unwrap();
                rig.window.finish().unwrap();
                let area = Rect::new(7, 2, 9, 3);
                text.patch(&Picture::rgb(CAPTION, Format::Argb8888, seed), area);
                let paint = |frame: &mut scanout::Frame<'_>| {
                    text.draw_in(frame);
                    frame.add_damage(area);
                };
                layer.draw(paint).unwrap();
                let expected = text.transformed(crop, transform).at(&model, -2, -4);
                expect_close(&rig.card, &expected.rotated(rotation), 1);
                let is_plain = transform.then(rotation) == Transform::Upright;
                assert_eq!(
                    rig.card.planes(MAIN).len(),
                    if is_plain { 2 } else { planes }
                );
                let screenshot = Model::of_image(&rig.window.screenshot().unwrap());
                assert!(distance(&screenshot, &expected) <= 1);
            }
        }
    }
}

#[test]
fn a_quarter_turn_exchanges_the_sides_of_a_layer_without_a_destination() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    let text = Picture::rgb(CAPTION, Format::Argb8888, 5);
    let mut layer = rig.window.layer(CAPTION).build().unwrap();
    layer.set_transform(Transform::Left);
    layer.present(&text.in_memory()).unwrap();
    let turned = text.transformed(CAPTION.rect(), Transform::Left);
    expect_close(&rig.card, &turned.at(&model, 0, 0), 1);
}

#[test]
fn try_present_refuses_until_the_last_frame_has_flipped() {
    let pictures = [1, 2].map(|seed| Picture::rgb(SMALL, Format::Xrgb8888, seed));
    let buffers = pictures.each_ref().map(Picture::in_memory);
    let rig = Rig::new(card());
    let mut layer = rig.window.layer(SMALL).build().unwrap();
    // Each frame now lasts 60 refreshes, so the loop soon meets one that is still on its way.
    layer.set_swap_interval(60);
    let mut frames = 0;
    while layer.try_present(&buffers[0], None).unwrap() {
        frames += 1;
    }
    assert!(frames > 0 && buffers[1].is_free());
    std::iter::from_fn(|| rig.display.wait_event(Some(PATIENCE)))
        .find(|event| matches!(event, Event::Flipped { frame, .. } if *frame == frames))
        .unwrap();
    assert!(layer.try_present(&buffers[1], None).unwrap());
    expect(&rig.card, &pictures[1].at(&Model::black(SMALL), 0, 0));
}

#[test]
fn layers_show_on_every_screen_of_a_mirror() {
    let mut rig = Rig::with(capable(), |b| b.output("all"));
    rig.card.plug(SECOND, fast(&[SMALL]));
    let model = Model::show_new(&mut rig.window, 1);
    let (_layer, text) = caption(&rig, 3, 3);
    expect_close(&rig.card, &text.at(&model, 3, 3), 1);
    rig.window.finish().unwrap();
    assert!(rig.card.screen(SECOND) == rig.card.screen(MAIN));
    assert_eq!(rig.card.planes(SECOND), [XRGB, ARGB]);
}

#[track_caller]
fn assert_invalid<T>(result: scanout::Result<T>, cause: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(
        matches!(&error, Error::Invalid(text) if text.contains(cause)),
        "{error}"
    );
}

#[test]
fn a_buffer_that_does_not_fit_its_layout_is_refused_with_the_cause() {
    let size = Size::new(4, 2);
    let new = |length, layout| Buffer::from_memory(vec![0; length], layout);
    for format in [Nv12, Yuv420] {
        new(12, BufferLayout::new(size, format)).unwrap();
        assert_invalid(
            new(11, BufferLayout::new(size, format)),
            "needs 12 bytes, and there are 11",
        );
        assert_invalid(
            new(99, BufferLayout::new(Size::new(3, 2), format)),
            "even width",
        );
    }
    let rgb = BufferLayout::new(size, Format::Xrgb8888);
    assert_invalid(new(99, rgb.plane(0, 0, 15)), "pitch of 15");
    assert_invalid(new(99, rgb.plane(0, usize::MAX, usize::MAX)), "plane 0");
    assert_invalid(new(99, rgb.plane(1, 0, 16)), "no plane 1");
    assert_invalid(new(99, rgb.plane(usize::MAX, 0, 16)), "no plane");
    assert_invalid(new(99, rgb.modifier(1)), "only a dma-buf");
    for side in [0, 16_385, u32::MAX] {
        assert_invalid(
            new(99, BufferLayout::new(Size::new(side, side), XRGB)),
            "from 1 to 16384",
        );
    }
    assert_invalid(Buffer::from_dma_buf([], rgb), "0 dma-bufs");
    assert_invalid(
        Buffer::from_dma_buf([memfd(&[], SealFlag::F_SEAL_SHRINK)], rgb),
        "there are 0",
    );
}

#[test]
fn a_file_that_could_shrink_is_no_dma_buf() {
    let layout = BufferLayout::new(Size::new(4, 4), XRGB);
    let plain = tempfile::tempfile().unwrap();
    plain.set_len(64).unwrap();
    for file in [
        plain.into(),
        memfd(&[0; 64], SealFlag::empty()),
        memfd(&[0; 64], SealFlag::F_SEAL_GROW),
        std::io::pipe().unwrap().0.into(),
        std::fs::File::open("/dev/zero").unwrap().into(),
    ] {
        assert_invalid(Buffer::from_dma_buf([file], layout), "F_SEAL_SHRINK");
    }
    let planes = [SealFlag::F_SEAL_SHRINK, SealFlag::empty()].map(|it| memfd(&[0; 64], it));
    let film = BufferLayout::new(Size::new(4, 4), Nv12);
    assert_invalid(Buffer::from_dma_buf(planes, film), "F_SEAL_SHRINK");
}

#[test]
fn a_wrong_place_or_buffer_is_refused_and_the_screen_keeps_its_picture() {
    let mut rig = Rig::new(capable());
    let model = Model::show_new(&mut rig.window, 1);
    let (mut layer, text) = caption(&rig, 3, 3);
    assert_invalid(layer.set_destination(Rect::new(0, 0, 0, 5)), "is empty");
    assert_invalid(
        layer.set_destination(Rect::new(-9, -9, i32::MAX, 20)),
        "above 16384",
    );
    assert_invalid(layer.set_crop(Some(Rect::new(1, 1, -1, 1))), "is empty");
    assert_invalid(
        layer.set_crop(Some(Rect::new(1, 0, 40, 8))),
        "not within the 40x8 frame",
    );
    assert_invalid(layer.set_opacity(f32::NAN), "between 0 and 1");
    assert_invalid(layer.resize(Size::new(0, 1)), "from 1 to 16384");
    layer.set_crop(Some(CAPTION.rect())).unwrap();
    let tiny = Picture::rgb(Size::new(2, 2), Format::Xrgb8888, 1);
    assert_invalid(layer.present(&tiny.in_memory()), "not within a 2x2 buffer");

    let tiled = in_a_file(&text, text.layout.modifier(0x0100_0000_0000_0001));
    let error = layer.present(&tiled).unwrap_err();
    assert!(
        matches!(&error, Error::Unsupported(text) if text.contains("modifier 0x100000000000001")),
        "{error}"
    );
    assert!(tiled.is_free());
    let others: Vec<Layer> = (1..Layer::MAX)
        .map(|_| rig.window.layer(CAPTION).build().unwrap())
        .collect();
    assert_invalid(rig.window.layer(CAPTION).build(), "at most 512 layers");
    drop(others);
    rig.window.finish().unwrap();
    expect_close(&rig.card, &text.at(&model, 3, 3), 1);

    drop(rig.window);
    assert_invalid(layer.draw(|_| {}), "closed");
    assert_eq!(rig.card.screen(MAIN), None);
}
