//! What the screen should show.

use suite_unattended::{CAPTION, FILM, colour};
use vkms_ci::{Picture, Screen};

pub type Size = (u32, u32);

/// The mode that the tests run in.
pub const SMALL: Size = (640, 480);

/// The puppet's picture `number`, drawn at `drawn` and lying in the middle of a mode of `mode`.
pub fn centred(number: u32, drawn: Size, mode: Size) -> Picture {
    Picture::from_fn(mode.0, mode.1, |x, y| {
        let x = (x + drawn.0 / 2).wrapping_sub(mode.0 / 2);
        let y = (y + drawn.1 / 2).wrapping_sub(mode.1 / 2);
        match x < drawn.0 && y < drawn.1 {
            true => colour(number, x, y),
            false => [0; 3],
        }
    })
}

pub fn picture(number: u32) -> Picture {
    centred(number, SMALL, SMALL)
}

pub fn upside_down(upright: &Picture) -> Picture {
    let (width, height) = (upright.width(), upright.height());
    Picture::from_fn(width, height, |x, y| {
        upright.pixel(width - 1 - x, height - 1 - y)
    })
}

/// The film's grey level, if `seen` shows the picture `below` with the puppet's film and its whole
/// caption over it.
pub fn film_over(below: &Picture, seen: &Picture) -> Option<u8> {
    let [left, top, width, height] = FILM;
    let (across, down) = (left..left + width, top..top + height);
    if (seen.width(), seen.height()) != (below.width(), below.height()) {
        return None;
    }
    let (grey, line) = (seen.pixel(left, top)[0], top + height / 2);
    let start = (across.clone()).find(|&x| seen.pixel(x, line) != [grey; 3])?;
    let tinted = seen.pixel(start, line);
    let is_blended =
        (tinted.iter().zip([0, 128, 0])).all(|(it, own)| it.abs_diff(grey / 2 + own) <= 1);
    let (words, rows) = (start..start + CAPTION[0], line..line + CAPTION[1]);
    let expected = Picture::from_fn(below.width(), below.height(), |x, y| match () {
        () if words.contains(&x) && rows.contains(&y) => tinted,
        () if across.contains(&x) && down.contains(&y) => [grey; 3],
        () => below.pixel(x, y),
    });
    (is_blended && *seen == expected).then_some(grey)
}

/// Waits for kms-demo's dashboard, and then for its ticker to move.
pub fn wait_for_demo(screen: &Screen) {
    let is_dashboard = |it: &Picture| {
        let colours = [0, it.height() / 2, it.height() - 1].map(|y| it.pixel(0, y));
        colours == [[0x12, 0x20, 0x3c], [0x09, 0x11, 0x22], [0xff, 0xc2, 0x33]]
    };
    let first = screen.wait_until("the dashboard", is_dashboard);
    screen.wait_until("the dashboard to move", |it| {
        is_dashboard(it) && *it != first
    });
}
