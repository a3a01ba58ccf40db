//! Drawing a translucent picture over another.

use scanout::raw::blend_over;
use scanout::{Format, Size};
use scanout_benches::{Table, is_counted, unit};

use crate::picture::{Picture, largest_difference};
use crate::race::race;
use crate::{libyuv, pixman};

pub fn report() {
    let heading = [
        "job",
        "ours",
        "pixman",
        "libyuv",
        "ours / pixman",
        "ours / libyuv",
    ];
    let mut table = Table::new(
        &format!("Blending ARGB8888 over XRGB8888: {}", unit()),
        &heading,
    );
    let size = Size::new(1920, if is_counted() { 96 } else { 1080 });
    for opacity in [255, 160] {
        let mut src = Picture::noise(size, size.width, Format::Argb8888);
        for pixel in src.bytes_mut().as_chunks_mut::<4>().0 {
            *pixel = pixel.map(|channel| channel.min(pixel[3]));
        }
        let run = |contender, dst: &mut Picture| match contender {
            0 => blend_over(src.pixels(), &mut dst.pixels_mut(), opacity),
            1 => pixman::blend(&src, dst, opacity),
            _ => libyuv::blend(&src, dst),
        };
        let fresh = || Picture::noise(size, size.width, Format::Xrgb8888);
        let contenders = if opacity == 255 { 3 } else { 2 };
        let mut results = Vec::from_iter((0..contenders).map(|_| fresh()));
        (results.iter_mut().enumerate()).for_each(|(contender, dst)| run(contender, dst));
        assert!(
            results
                .iter()
                .all(|it| largest_difference(it, &results[0]) <= 2)
        );

        let samples = race(contenders, |contender| run(contender, &mut results[0]));
        let time = |index: usize| samples.get(index).map(ToString::to_string);
        let ratio = |index: usize| Some(samples[0].over(samples.get(index)?).to_string());
        let name = format!("{size} at opacity {opacity}");
        let cells = [time(0), time(1), time(2), ratio(1), ratio(2)];
        table.row(name, cells.map(Option::unwrap_or_default));
    }
    println!("{table}");
}
