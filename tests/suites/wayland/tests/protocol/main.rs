//! The protocol, judged by what the simulated screen shows and which events a client gets.

mod input;
mod pointer;
mod rules;
mod surfaces;
mod timing;
mod trees;
mod windows;

use scanout::Size;
use scanout::headless::Headless;
use suite_wayland::{Client, Rig, Shared, Window, pattern};

const SIZE: (u32, u32) = (320, 200);
const BLACK: u32 = 0;

fn card() -> Headless {
    Headless::new(Size::new(SIZE.0, SIZE.1))
}

/// A client whose window shows pattern 0.
fn showing(rig: &Rig) -> (Client, Window, Shared) {
    let mut client = rig.client();
    let window = client.window(None);
    let buffer = client.draw(&window.surface, client.size(), pattern(0));
    rig.wait_for(client.size(), pattern(0));
    (client, window, buffer)
}

fn plain() -> Rig {
    Rig::new(card(), 0, Default::default())
}

/// A picture that is `above` inside a rectangle, and `below` around the rectangle.
fn over(
    below: impl Fn(u32, u32) -> u32 + Copy,
    [left, top, width, height]: [u32; 4],
    above: impl Fn(u32, u32) -> u32 + Copy,
) -> impl Fn(u32, u32) -> u32 + Copy {
    move |x, y| match (x.wrapping_sub(left), y.wrapping_sub(top)) {
        (x, y) if x < width && y < height => above(x, y),
        _ => below(x, y),
    }
}
