//! Converting a frame of a film. pixman reads neither NV12 nor YUV420.

use scanout::raw::{Planar, Workers};
use scanout::{BufferFormat, BufferLayout, ColorEncoding, ColorRange, Format, Size};
use scanout_benches::{Table, is_counted, unit};

use crate::libyuv;
use crate::picture::{Picture, largest_difference};
use crate::race::race;

pub fn report() {
    let heading = ["job", "ours", "libyuv", "ours / libyuv"];
    let mut table = Table::new(&format!("Converting YUV to XRGB8888: {}", unit()), &heading);
    let size = Size::new(1920, if is_counted() { 96 } else { 1080 });
    let luma = (size.width * size.height) as usize;
    let mut random = fastrand::Rng::with_seed(1);
    let bytes = Vec::from_iter((0..luma * 3 / 2).map(|_| random.u8(16..=235)));
    for format in [BufferFormat::Nv12, BufferFormat::Yuv420] {
        let layout =
            BufferLayout::new(size, format).color(ColorEncoding::Bt601, ColorRange::Limited);
        let src = Planar::new(&layout, |_| &bytes);
        let run = |contender, dst: &mut Picture| match contender {
            0 => src.convert(&mut dst.pixels_mut(), size.rect(), &mut Workers::default()),
            _ => libyuv::from_yuv(&bytes, format == BufferFormat::Nv12, dst),
        };
        let [mut ours, mut theirs] =
            [(); 2].map(|()| Picture::noise(size, size.width, Format::Xrgb8888));
        run(0, &mut ours);
        run(1, &mut theirs);
        // libyuv limits the factor for blue to fit its arithmetic, so the results differ slightly.
        assert!(largest_difference(&ours, &theirs) <= 4);

        let samples = race(2, |contender| run(contender, &mut ours));
        let ratio = samples[0].over(&samples[1]);
        table.row(format!("{size} {format}"), samples.iter().chain([&ratio]));
    }
    println!("{table}");
}
