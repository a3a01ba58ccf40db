//! Layers on planes that can scale within limits.

use std::time::Duration;

use scanout::BufferFormat::{Nv12, Yuv420};
use scanout::{
    Buffer, ColorEncoding, ColorRange, Display, Event, Format, Kms, Layer, Planes, Rect, Size,
};
use suite_support::{
    dma_buf::Exporter,
    model::{Model, ROTATIONS},
    pictures::{Picture, distance},
};
use vkms_ci::{Card, Guest, Hardware, Limits, Screen, Test, tests, wait_until};

use crate::rig::*;

const FILM: Size = Size::new(128, 64);
const VIDEO: (ColorEncoding, ColorRange) = (ColorEncoding::Bt709, ColorRange::Limited);
/// The error in a channel that docs/layers.md allows for scaling and YUV.
const SCALED: u8 = 8;

pub fn all() -> Vec<Test> {
    tests![
        a_plane_scales_a_film_within_its_limits_and_software_beyond_them,
        a_film_and_its_caption_look_the_same_on_every_kind_of_card,
        layers_turn_with_the_window,
        the_primary_plane_scales_a_window_of_a_set_size,
        a_buffer_is_not_released_while_a_slow_card_still_shows_it,
        a_dma_buf_outlives_the_card_that_it_came_from,
    ]
}

fn with_overlays(guest: &Guest, count: u32, limits: Limits) -> Card {
    let hardware = Hardware::new([small_monitor()]).without_console();
    only_card(guest, hardware.overlays(count).limits(limits))
}

pub fn exported(card: &Card, picture: &Picture) -> Buffer {
    let fd = Exporter::open(card.path()).export(&picture.bytes);
    Buffer::from_dma_buf([fd], picture.layout).unwrap()
}

pub fn presenting(kiosk: &Kiosk, buffer: &Buffer, to: Rect) -> Layer {
    let mut layer = kiosk.window.layer(buffer.size()).build().unwrap();
    layer.set_destination(to).unwrap();
    layer.present(buffer).unwrap();
    layer
}

#[track_caller]
pub fn expect(screen: &Screen, model: &Model, planes: u32) {
    screen.wait_for_close(&picture(model), SCALED);
    assert_eq!(screen.link().signal.unwrap().planes, planes);
}

fn a_plane_scales_a_film_within_its_limits_and_software_beyond_them(guest: &Guest) {
    let card = with_overlays(guest, 1, Limits::new().overlay_scaling(75..=200));
    let (kiosk, film) = (Kiosk::start(), Picture::yuv(FILM, Nv12, VIDEO, 1));
    let mut layer = presenting(&kiosk, &exported(&card, &film), FILM.rect());
    for (to, planes) in [
        (Rect::new(10, 20, 256, 128), 2),
        (Rect::new(4, 6, 384, 192), 1),
        (Rect::new(300, 200, 192, 96), 2),
        (Rect::new(30, 30, 88, 44), 1),
        (Rect::new(-20, -10, 96, 48), 2),
    ] {
        println!("{to:?}");
        layer.set_destination(to).unwrap();
        let model = film.over(&kiosk.model, FILM.rect(), to, 1.0);
        expect(&card.screen(0), &model, planes);
    }
}

fn a_film_and_its_caption_look_the_same_on_every_kind_of_card(guest: &Guest) {
    let scaling = || Limits::new().overlay_scaling(50..=400);
    let auto = Display::builder;
    let to = Rect::new(40, 20, 320, 160);
    let text = Picture::rgb(Size::new(200, 24), Format::Argb8888, 5);
    for (overlays, limits, builder, format, planes) in [
        (2, scaling(), auto(), Nv12, 3),
        (2, scaling(), auto(), Yuv420, 3),
        (2, Limits::new(), auto(), Nv12, 2),
        (0, scaling(), auto(), Nv12, 1),
        (2, scaling(), auto().planes(Planes::Off), Yuv420, 1),
        (2, scaling(), auto().kms(Kms::Legacy), Nv12, 1),
    ] {
        println!("{overlays} overlays, {limits:?}, {format}");
        let card = with_overlays(guest, overlays, limits);
        let kiosk = Kiosk::start_with(builder);
        let film = Picture::yuv(FILM, format, VIDEO, 2);
        let _film = presenting(&kiosk, &exported(&card, &film), to);
        let _text = presenting(&kiosk, &text.in_memory(), Rect::new(20, 170, 200, 24));
        let model = text.at(&film.over(&kiosk.model, FILM.rect(), to, 1.0), 20, 170);
        expect(&card.screen(0), &model, planes);

        // Check both screenshots: the one that `scanout screenshot` reads from the card, and the
        // window's own.
        let theirs = scanout::raw::screenshot(&card.path(), None).unwrap();
        for image in [theirs, kiosk.window.screenshot().unwrap()] {
            assert!(distance(&Model::of_image(&image), &model) <= SCALED);
        }
    }
}

fn layers_turn_with_the_window(guest: &Guest) {
    let hardware = || Hardware::new([small_monitor()]).overlays(1);
    let tile = Picture::rgb(Size::new(64, 32), Format::Argb8888, 3);
    for (hardware, planes) in [(hardware().rotation(), 2), (hardware(), 1)] {
        let card = only_card(guest, hardware.without_console());
        for rotation in &ROTATIONS[1..] {
            println!("{rotation:?}");
            let kiosk = Kiosk::start_with(Display::builder().rotate(*rotation));
            let _tile = presenting(&kiosk, &exported(&card, &tile), Rect::new(-8, 30, 64, 32));
            let model = tile.at(&kiosk.model, -8, 30).rotated(*rotation);
            expect(&card.screen(0), &model, planes);
        }
    }
}

fn the_primary_plane_scales_a_window_of_a_set_size(guest: &Guest) {
    let half = Size::new(SMALL.width / 2, SMALL.height / 2);
    let frame = Picture::rgb(half, Format::Xrgb8888, 1);
    let model = frame.over(&Model::black(SMALL), half.rect(), SMALL.rect(), 1.0);
    for (percent, source) in [(100..=200, half), (100..=100, SMALL)] {
        let card = with_overlays(guest, 0, Limits::new().primary_scaling(percent));
        let display = Display::builder().size("200x120").open().unwrap();
        let mut window = display.create_window().unwrap();
        window.draw(|it| frame.draw_in(it)).unwrap();
        expect(&card.screen(0), &model, 1);
        let (state, Size { width, height }) =
            (guest.sh("cat /sys/kernel/debug/dri/*/state"), source);
        assert!(
            state.contains(&format!("src-pos={width}.000000x{height}.000000")),
            "{state}"
        );
    }
}

fn a_buffer_is_not_released_while_a_slow_card_still_shows_it(guest: &Guest) {
    let card = with_overlays(guest, 1, Limits::new());
    let (screen, kiosk) = (card.screen(0), Kiosk::start());
    let frames = [1, 2].map(|seed| Picture::rgb(FILM, Format::Xrgb8888, seed));
    let buffers = frames.each_ref().map(|frame| exported(&card, frame));
    let pictures = (frames.each_ref()).map(|frame| picture(&frame.at(&kiosk.model, 0, 0)));
    let mut layer = presenting(&kiosk, &buffers[0], FILM.rect());
    screen.wait_for(&pictures[0]);
    card.set_limits(&Limits::new().update_time(Duration::from_millis(150)));
    for (old, new) in [(0, 1), (1, 0), (0, 1)] {
        layer.present(&buffers[new]).unwrap();
        kiosk.wait_for_event(|event| match event {
            Event::Released { buffer, .. } => {
                assert_eq!(*buffer, buffers[old].id());
                true
            }
            _ => false,
        });
        assert_eq!(screen.capture().difference(&pictures[new], 0), None);
        assert!(buffers[old].is_free() && !buffers[new].is_free());
    }
}

fn a_dma_buf_outlives_the_card_that_it_came_from(guest: &Guest) {
    let card = with_overlays(guest, 1, Limits::new());
    let (kiosk, film) = (Kiosk::start(), Picture::yuv(FILM, Nv12, VIDEO, 4));
    let frames = [(); 2].map(|()| exported(&card, &film));
    let mut layer = presenting(&kiosk, &frames[0], FILM.rect());
    // Play for long enough that the idle window's frame is saved. A playing film must not delay the
    // saving.
    for frame in frames.iter().cycle().take(240) {
        layer.present(frame).unwrap();
    }
    expect(&card.screen(0), &film.at(&kiosk.model, 0, 0), 2);
    card.unbind();
    wait_until("the card to go", || kiosk.display.cards().is_empty());
    card.bind();
    let model = film.at(&kiosk.model, 0, 0);
    card.screen(0).wait_for_close(&picture(&model), SCALED);
}
