//! Copying, converting and rotating.

use std::hint::black_box;

use scanout::Format::*;
use scanout::Rotation::*;
use scanout::raw::{MemoryKind, Projection, blit};
use scanout::{Format, Rotation, Size};
use scanout_benches::{Table, is_counted, unit};

use crate::picture::{Picture, turned};
use crate::race::race;
use crate::{libyuv, pixman};

const JOBS: [(Format, Format, Rotation); 15] = [
    (Xrgb8888, Xrgb8888, Upright),
    (Xrgb8888, Rgb565, Upright),
    (Rgb565, Xrgb8888, Upright),
    (Xrgb8888, Argb8888, Upright),
    (Xrgb8888, Xbgr8888, Upright),
    (Xrgb8888, Bgrx8888, Upright),
    (Xrgb8888, Rgb888, Upright),
    (Xrgb8888, Bgr888, Upright),
    (Rgb888, Xrgb8888, Upright),
    (Xrgb8888, Xrgb8888, Right),
    (Xrgb8888, Xrgb8888, UpsideDown),
    (Xrgb8888, Xrgb8888, Left),
    (Rgb565, Rgb565, Right),
    (Rgb565, Rgb565, UpsideDown),
    (Xrgb8888, Rgb565, Right),
];

/// The size of the pictures for one table, and whether they are in the cache when a job starts.
struct Setting {
    title: &'static str,
    size: Size,
    /// How many pairs of pictures are used in turn. Many pairs do not fit the cache.
    pairs: usize,
    /// How often a job is repeated on one pair.
    times: usize,
}

const FRAME: Size = Size::new(1920, 1080);

const SETTINGS: [Setting; 3] = [
    Setting {
        title: "A 1080p frame from main memory",
        size: FRAME,
        pairs: 16,
        times: 1,
    },
    Setting {
        title: "The same 1080p frame again and again",
        size: FRAME,
        pairs: 1,
        times: 2,
    },
    Setting {
        title: "A 64x64 part of a frame, in the cache",
        size: Size::new(64, 64),
        pairs: 1,
        times: 300,
    },
];

/// The setting for counting instructions. One small picture is enough, because a count does not
/// depend on the cache and the emulator is slow.
const COUNTED: [Setting; 1] = [Setting {
    title: "A 1920x96 band",
    size: Size::new(1920, 96),
    pairs: 1,
    times: 1,
}];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Contender {
    Ours(MemoryKind),
    Pixman,
    Libyuv,
    Memcpy,
}

const CONTENDERS: [Contender; 5] = [
    Contender::Ours(MemoryKind::Scanout),
    Contender::Ours(MemoryKind::Cached),
    Contender::Pixman,
    Contender::Libyuv,
    Contender::Memcpy,
];

impl Contender {
    /// Does the job `times` times. Returns false if the contender has no function for the job.
    fn run(self, src: &Picture, dst: &mut Picture, rotation: Rotation, times: usize) -> bool {
        let (area, projection) = (
            dst.size.rect(),
            Projection::centred(src.size, dst.size, rotation),
        );
        match self {
            Contender::Ours(target) => {
                let (src, mut dst) = (src.pixels(), dst.pixels_mut());
                for _ in 0..times {
                    match rotation {
                        Upright => blit(src, black_box(&mut dst), area, target),
                        _ => projection.draw(src, black_box(&mut dst), area, target),
                    }
                }
            }
            Contender::Pixman => pixman::transform(src, dst, rotation, times),
            Contender::Libyuv => return (0..times).all(|_| libyuv::transform(src, dst, rotation)),
            Contender::Memcpy if src.format != dst.format || rotation != Upright => return false,
            Contender::Memcpy => (0..times).for_each(|_| memcpy(src, black_box(dst))),
        }
        true
    }
}

fn memcpy(src: &Picture, dst: &mut Picture) {
    if src.size == FRAME {
        return dst.bytes_mut().copy_from_slice(src.bytes());
    }
    let (src, mut dst) = (src.pixels(), dst.pixels_mut());
    (0..src.size().height).for_each(|y| dst.row_mut(y).copy_from_slice(src.row(y)));
}

pub fn report(wanted: &dyn Fn(&str) -> bool) {
    for setting in if is_counted() {
        &COUNTED[..]
    } else {
        &SETTINGS
    } {
        let heading = [
            "job",
            "ours, to scanout",
            "ours, cached",
            "pixman",
            "libyuv",
            "memcpy",
            "to scanout / best peer",
        ];
        let mut table = Table::new(&format!("{}: {}", setting.title, unit()), &heading);
        let mut jobs = JOBS
            .into_iter()
            .filter(|&job| wanted(&name(job)))
            .peekable();
        if jobs.peek().is_some() {
            jobs.for_each(|job| table.row(name(job), measure(setting, job)));
            println!("{table}");
        }
    }
}

fn name((from, to, rotation): (Format, Format, Rotation)) -> String {
    match (from == to, rotation.degrees()) {
        (true, 0) => format!("copy {from}"),
        (false, 0) => format!("{from} to {to}"),
        (true, degrees) => format!("turn {from} {degrees}°"),
        (false, degrees) => format!("turn {from} {degrees}° to {to}"),
    }
}

fn measure(setting: &Setting, job: (Format, Format, Rotation)) -> Vec<String> {
    let (from, to, rotation) = job;
    let pair = |_| {
        let dst = Picture::noise(
            turned(setting.size, rotation),
            turned(FRAME, rotation).width,
            to,
        );
        (Picture::noise(setting.size, FRAME.width, from), dst)
    };
    let mut pairs: Vec<_> = (0..setting.pairs).map(pair).collect();
    let entered = able_contenders(&mut pairs[0], rotation);

    let mut next = 0;
    let samples = race(entered.len(), |index| {
        next = (next + 1) % setting.pairs;
        let (src, dst) = &mut pairs[next];
        entered[index].run(src, dst, rotation, setting.times);
    });

    let of = |contender| {
        entered
            .iter()
            .position(|&c| c == contender)
            .map(|index| &samples[index])
    };
    let peers = [Contender::Pixman, Contender::Libyuv]
        .into_iter()
        .filter_map(of);
    let best = peers
        .min_by(|a, b| a.median().total_cmp(&b.median()))
        .unwrap();
    let cells = CONTENDERS.map(|contender| {
        of(contender).map_or("-".into(), |all| all.each_of(setting.times).to_string())
    });
    [&cells[..], &[samples[0].over(best).to_string()]].concat()
}

/// The contenders that can do the job. Panics unless they all give the same picture.
fn able_contenders((src, dst): &mut (Picture, Picture), rotation: Rotation) -> Vec<Contender> {
    let mut expected = None;
    let mut is_able = |contender: &Contender| {
        dst.bytes_mut().fill(0);
        let able = contender.run(src, dst, rotation, 1);
        if able {
            let colours = dst.colours();
            assert!(
                *expected.get_or_insert_with(|| colours.clone()) == colours,
                "{contender:?} disagrees"
            );
        }
        able
    };
    CONTENDERS.into_iter().filter(&mut is_able).collect()
}
