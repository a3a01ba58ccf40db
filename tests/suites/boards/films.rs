//! Films and other dma-bufs on the planes of particular boards.

use scanout::BufferFormat::{Nv12, P010};
use scanout::ColorEncoding::{Bt601, Bt709, Bt2020};
use scanout::{Buffer, ColorRange, Display, Format, Rect, Rotation, Size, raw};
use suite_support::{dma_buf::Exporter, pictures::Picture};
use vkms_ci::{Card, FixedMatrix, Guest, Hardware, Limits, Test, Tiling, YuvPlanes, tests};

use crate::layers::{expect, exported, presenting};
use crate::rig::*;

const FILM: Size = Size::new(128, 64);
const Y_TILED: u64 = 1 << 56 | 2;

pub fn all() -> Vec<Test> {
    tests![
        a_sand_frame_with_its_column_height_gets_a_plane,
        a_plane_with_a_fixed_matrix_gets_only_the_films_that_match,
        a_ten_bit_film_gets_a_plane,
        a_film_below_the_primary_plane_shows_through_a_hole,
        a_thin_layer_is_composed_where_its_plane_would_vanish,
        only_a_tiled_buffer_is_turned_by_its_plane,
    ]
}

fn board() -> Hardware {
    Hardware::new([small_monitor()])
        .without_console()
        .overlays(1)
}

fn tiled(card: &Card, picture: &Picture, modifier: u64) -> Buffer {
    let fd = Exporter::open(card.path()).export(&picture.bytes);
    Buffer::from_dma_buf([fd], picture.layout.modifier(modifier)).unwrap()
}

/// The way of the lowest layer, in the words of `scanout status`.
fn way(kiosk: &Kiosk) -> String {
    raw::status(&kiosk.display).unwrap().outputs[0].layers[1]
        .way
        .clone()
}

fn a_sand_frame_with_its_column_height_gets_a_plane(guest: &Guest) {
    let card = only_card(guest, board().tiling(Tiling::Broadcom));
    let (kiosk, film) = (
        Kiosk::start(),
        Picture::yuv(FILM, Nv12, (Bt709, ColorRange::Limited), 1),
    );
    let layer = presenting(
        &kiosk,
        &tiled(&card, &film, 7 << 56 | 96 << 8 | 4),
        FILM.rect(),
    );
    expect(&card.screen(0), &film.at(&kiosk.model, 0, 0), 2);
    assert!(
        layer
            .plane_formats()
            .unwrap()
            .contains(&(Nv12, 7 << 56 | 4))
    );
}

fn a_plane_with_a_fixed_matrix_gets_only_the_films_that_match(guest: &Guest) {
    let rockchip = || board().driver_name("rockchip");
    for (hardware, own) in [
        (rockchip().fixed_matrix(FixedMatrix::Bt709), Bt709),
        (
            rockchip().fixed_matrix(FixedMatrix::Bt601).without_zpos(),
            Bt601,
        ),
    ] {
        let (card, kiosk) = (only_card(guest, hardware), Kiosk::start());
        for encoding in [Bt601, Bt709] {
            println!("{encoding:?} on a plane for {own:?}");
            let film = Picture::yuv(FILM, Nv12, (encoding, ColorRange::Limited), 2);
            let mut layer = presenting(&kiosk, &exported(&card, &film), FILM.rect());
            layer.finish().unwrap();
            expect(
                &card.screen(0),
                &film.at(&kiosk.model, 0, 0),
                1 + u32::from(encoding == own),
            );
        }
    }
}

fn a_ten_bit_film_gets_a_plane(guest: &Guest) {
    let (card, kiosk) = (only_card(guest, board()), Kiosk::start());
    let film = Picture::yuv(FILM, P010, (Bt2020, ColorRange::Limited), 3);
    let _layer = presenting(&kiosk, &exported(&card, &film), FILM.rect());
    expect(&card.screen(0), &film.at(&kiosk.model, 0, 0), 2);
}

fn a_film_below_the_primary_plane_shows_through_a_hole(guest: &Guest) {
    let text = Picture::rgb(Size::new(200, 24), Format::Argb8888, 5);
    for planes in [YuvPlanes::Underlays, YuvPlanes::Primary] {
        println!("{planes:?}");
        let card = only_card(
            guest,
            board()
                .yuv_planes(planes)
                .limits(Limits::new().primary_scaling(50..=400)),
        );
        let (mut kiosk, film) = (
            Kiosk::start(),
            Picture::yuv(FILM, Nv12, (Bt709, ColorRange::Limited), 4),
        );
        let mut layer = presenting(&kiosk, &exported(&card, &film), FILM.rect());
        let _text = presenting(&kiosk, &text.in_memory(), Rect::new(20, 60, 200, 24));
        for (x, y) in [(40, 20), (100, 50)] {
            layer
                .set_destination(Rect {
                    x,
                    y,
                    ..FILM.rect()
                })
                .unwrap();
            kiosk.draw();
            expect(
                &card.screen(0),
                &text.at(&film.at(&kiosk.model, x, y), 20, 60),
                2,
            );
        }
        assert_eq!(way(&kiosk), "scanned out as it is");
        assert_eq!(raw::status(&kiosk.display).unwrap().cpu_reads, 0);
        drop(layer);
        card.screen(0)
            .wait_for_close(&picture(&text.at(&kiosk.model, 20, 60)), 3);
    }
}

fn a_thin_layer_is_composed_where_its_plane_would_vanish(guest: &Guest) {
    let card = only_card(
        guest,
        board()
            .driver_name("rockchip")
            .limits(Limits::new().hiding_planes_under(4)),
    );
    let (kiosk, line) = (
        Kiosk::start(),
        Picture::rgb(Size::new(100, 8), Format::Xrgb8888, 6),
    );
    let mut layer = presenting(&kiosk, &exported(&card, &line), line.size.rect());
    for (y, planes) in [(-4, 2), (-5, 1), (10, 2)] {
        layer.set_destination(Rect::new(30, y, 100, 8)).unwrap();
        expect(&card.screen(0), &line.at(&kiosk.model, 30, y), planes);
    }
}

fn only_a_tiled_buffer_is_turned_by_its_plane(guest: &Guest) {
    let card = only_card(
        guest,
        board()
            .rotation()
            .tiling(Tiling::Intel)
            .limits(Limits::new().turning_only_tiled()),
    );
    let kiosk = Kiosk::start_with(Display::builder().rotate(Rotation::Right));
    for (seed, modifier, planes) in [(1, Y_TILED, 2), (2, 0, 1)] {
        let frame = Picture::rgb(FILM, Format::Xrgb8888, seed);
        let _layer = presenting(&kiosk, &tiled(&card, &frame, modifier), FILM.rect());
        expect(
            &card.screen(0),
            &frame.at(&kiosk.model, 0, 0).rotated(Rotation::Right),
            planes,
        );
    }
}
