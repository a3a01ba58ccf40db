//! Collecting damage rectangles, apart from any drawing.

use std::hint::black_box;

use scanout::raw::Region;
use scanout::{Rect, Size};
use scanout_benches::Table;

use crate::race::race;

const COUNTS: [usize; 4] = [4, 100, 1_000, 10_000];
/// How often a region is filled for one sample, so that even the shortest sample takes longer than
/// reading the clock.
const TIMES: usize = 50;

pub fn report() {
    let mut rng = fastrand::Rng::with_seed(1);
    let rects: Vec<_> = (0..10_000)
        .map(|_| Rect::new(rng.i32(0..1920), rng.i32(0..1080), 4, 4))
        .collect();
    let mut region = Region::new(Size::new(1920, 1080));
    let samples = race(COUNTS.len(), |index| {
        for _ in 0..TIMES {
            region.clear();
            rects[..COUNTS[index]]
                .iter()
                .for_each(|&rect| region.add(rect));
            black_box(&region);
        }
    });
    let mut table = Table::new("Collecting scattered 4x4 rectangles", &["rectangles", "µs"]);
    for (count, samples) in COUNTS.iter().zip(samples) {
        table.row(count, [samples.each_of(TIMES)]);
    }
    println!("{table}");
}
