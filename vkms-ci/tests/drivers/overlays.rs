//! Captures of overlay planes. On vkms the kernel's CRC confirms each capture.

use drm::buffer::DrmFourcc;
use suite_support::{
    atomic::OVERLAY,
    painter::{Painter, gradient},
};
use vkms_ci::{Card, Picture};

/// The background of these tests, with `inside` over a rectangle of it.
pub fn with_rectangle(
    [left, top, width, height]: [i64; 4],
    inside: impl Fn(u32, u32, [u8; 3]) -> [u8; 3],
) -> Picture {
    let background = gradient(640, 480);
    Picture::from_fn(640, 480, |x, y| {
        let (across, down) = (i64::from(x) - left, i64::from(y) - top);
        match (0..width).contains(&across) && (0..height).contains(&down) {
            true => inside(across as u32, down as u32, background.pixel(x, y)),
            false => background.pixel(x, y),
        }
    })
}

pub fn lit(card: &Card) -> Painter {
    let painter = Painter::open(card);
    painter.show(0, &gradient(640, 480));
    painter
}

/// Uses the red and the blue of 75% colour bars, with the YUV values that the standards give.
pub fn yuv_shows_under_a_translucent_plane(card: &Card) {
    let painter = lit(card);
    let overlays = painter.planes(OVERLAY);
    let place = [100, 50, 64, 32];
    let caption = painter.argb((64, 16), |_, _| 0x8000_8000);
    painter
        .place(overlays[1], caption, [100, 66, 64, 16], &[])
        .unwrap();
    let is_red = |x: u32, y: u32| (x / 6 + y / 4).is_multiple_of(2);
    let expected = with_rectangle(place, |x, y, _| match (is_red(x, y), y < 16) {
        (true, true) => [191, 0, 0],
        (false, true) => [0, 0, 191],
        (true, false) => [95, 128, 0],
        (false, false) => [0, 128, 95],
    });
    for (format, encoding, range, red, blue) in [
        (DrmFourcc::Nv12, 0, 0, [65, 100, 212], [35, 212, 114]),
        (DrmFourcc::Yuv420, 1, 0, [51, 109, 212], [28, 212, 120]),
        (DrmFourcc::Nv12, 2, 0, [59, 105, 212], [26, 212, 121]),
        (DrmFourcc::Yuv420, 0, 1, [57, 96, 224], [22, 224, 112]),
    ] {
        println!("{format}, encoding {encoding}, range {range}");
        let film = painter.yuv(
            format,
            (64, 32),
            |x, y| if is_red(x, y) { red } else { blue },
        );
        let colour = [("COLOR_ENCODING", encoding), ("COLOR_RANGE", range)];
        painter.place(overlays[0], film, place, &colour).unwrap();
        card.screen(0).wait_for_close(&expected, 2);
    }
}

/// DRM's rotation is anticlockwise, and applies after the reflection.
pub fn planes_are_turned_and_clipped(card: &Card) {
    let painter = lit(card);
    let overlay = painter.planes(OVERLAY)[0];
    let tile = painter.argb((60, 40), |x, y| 0xff00_0000 | x << 16 | y << 8);
    for (rotation, place) in [
        (1, [-10, -5, 60, 40]),
        (2, [-10, 450, 40, 60]),
        (4, [600, -5, 60, 40]),
        (8, [620, 450, 40, 60]),
        (2 | 16, [30, 30, 40, 60]),
    ] {
        println!("rotation {rotation}");
        painter
            .place(overlay, tile, place, &[("rotation", rotation)])
            .unwrap();
        card.screen(0).wait_for(&with_rectangle(place, |x, y, _| {
            let (x, y) = match rotation {
                1 => (x, y),
                2 => (59 - y, x),
                4 => (59 - x, 39 - y),
                8 => (y, 39 - x),
                _ => (y, x),
            };
            [x as u8, y as u8, 0]
        }));
    }
}
