//! Finding the changes between two frames. pixman cannot compare, and the other contenders do not
//! say where the changes are.

use std::hint::black_box;

use scanout::raw::{Region, find_changes};
use scanout::{Format, Rect, Size};
use scanout_benches::{Table, unit};

use crate::libyuv;
use crate::picture::Picture;
use crate::race::race;

pub fn report() {
    let size = Size::new(1920, 1080);
    let heading = ["changed", "ours", "libyuv", "memcmp", "ours / libyuv"];
    let mut table = Table::new(&format!("Comparing two 1080p frames: {}", unit()), &heading);
    let cases = [
        ("nothing", Rect::default()),
        ("64x64", Rect::new(901, 501, 64, 64)),
        ("everything", size.rect()),
    ];
    for (name, changed) in cases {
        let [old, mut new] = [(); 2].map(|()| Picture::noise(size, size.width, Format::Xrgb8888));
        for y in changed.y..changed.y + changed.height {
            let mut pixels = new.pixels_mut();
            let row = &mut pixels.row_mut(y as u32)[changed.x as usize * 4..];
            row[..changed.width as usize * 4]
                .iter_mut()
                .for_each(|byte| *byte = !*byte);
        }
        let mut found = Region::new(size);
        let samples = race(3, |contender| match contender {
            0 => {
                found.clear();
                find_changes(old.pixels(), new.pixels(), size.rect(), &mut found);
            }
            1 => assert_eq!(
                libyuv::differ(old.bytes(), new.bytes()),
                !changed.is_empty()
            ),
            _ => assert_eq!(black_box(old.bytes()) == new.bytes(), changed.is_empty()),
        });
        assert_eq!(found.rects().first().copied().unwrap_or_default(), changed);
        let ratio = samples[0].over(&samples[1]);
        table.row(name, samples.iter().chain([&ratio]));
    }
    println!("{table}");
}
