//! Large jobs on two threads against one thread, in elapsed time.

use std::iter::once;

use scanout::raw::{MemoryKind, Projection, Scratch, Sheet, Workers, compose};
use scanout::{Format, Rotation, Size};
use scanout_benches::{Table, wall_time};

use crate::picture::Picture;
use crate::race::race_by;

pub fn report() {
    let heading = ["job", "one thread", "two", "two / one"];
    let mut table = Table::new("Painting a 4K screen: µs elapsed", &heading);
    let screen = Size::new(3840, 2160);
    let mut dst = Picture::noise(screen, screen.width, Format::Xrgb8888);
    for (name, size, format, rotation) in [
        (
            "turn 90°",
            Size::new(2160, 3840),
            Format::Xrgb8888,
            Rotation::Right,
        ),
        (
            "scale from 1080p",
            Size::new(1920, 1080),
            Format::Xrgb8888,
            Rotation::Upright,
        ),
        (
            "convert from RGB565",
            screen,
            Format::Rgb565,
            Rotation::Upright,
        ),
    ] {
        let src = Picture::noise(size, size.width, format);
        let projection = Projection::fitted(size, screen, rotation);
        let sheet = Sheet::new(src.pixels(), size.rect(), projection, screen.rect());
        let mut workers = [1, 2].map(|threads| Workers::new(Some(threads)));
        let samples = race_by(wall_time, 2, |contender| {
            let (dst, scratch) = (&mut dst.pixels_mut(), &mut Scratch::default());
            compose(
                once(sheet),
                dst,
                screen.rect(),
                MemoryKind::Scanout,
                scratch,
                &mut workers[contender],
            );
        });
        let cells = [&samples[0], &samples[1], &samples[1].over(&samples[0])];
        table.row(name, cells);
    }
    println!("{table}");
}
