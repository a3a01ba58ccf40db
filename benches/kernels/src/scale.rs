//! Scaling, as for a mirrored screen of another size. The filters are alike but not the same.

use scanout::raw::{MemoryKind, Projection};
use scanout::{Format, Rotation, Size};
use scanout_benches::{Table, is_counted, unit};

use crate::libyuv;
use crate::picture::Picture;
use crate::race::race;

pub fn report() {
    let mut table = Table::new(
        &format!("Scaling a frame: {}", unit()),
        &["sizes", "ours", "libyuv", "ours / libyuv"],
    );
    let (small, large) = (Size::new(1280, 720), Size::new(1920, 1080));
    // Use more frames than the cache holds. One frame is enough to count instructions, which do not
    // depend on the cache.
    let count = if is_counted() { 1 } else { 16 };
    for (from, to) in [(small, large), (large, small)] {
        let picture = |size: Size| Picture::noise(size, size.width, Format::Xrgb8888);
        let mut pairs: Vec<_> = (0..count).map(|_| (picture(from), picture(to))).collect();
        let mut turn = 0;
        let projection = Projection::fitted(from, to, Rotation::Upright);
        let samples = race(2, |contender| {
            turn += 1;
            let (src, dst) = &mut pairs[turn % count];
            match contender {
                0 => projection.draw(
                    src.pixels(),
                    &mut dst.pixels_mut(),
                    to.rect(),
                    MemoryKind::Scanout,
                ),
                _ => libyuv::scale(src, dst),
            }
        });
        let (ours, theirs) = (&samples[0], &samples[1]);
        table.row(
            format!("{from} to {to}"),
            [ours, theirs, &ours.over(theirs)],
        );
    }
    println!("{table}");
}
