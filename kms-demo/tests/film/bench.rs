//! Counts the instructions of the release build and of mpv for each frame of a film, and those of a still
//! slide. `make bench-film` runs the comparison.

use std::fs;
use std::time::{Duration, Instant};

use vkms_ci::{Gpu, Guest, Machine, Picture};

use crate::show::{self, Show, make, stock};
use crate::sign::Flips;

const FRAMES: usize = 100;
const JOIN: &str = "echo $$ >/sys/fs/cgroup/bench/cgroup.procs; export SCANOUT_MODE=1280x720";

pub fn machine() -> Machine {
    show::make_faults();
    make(
        "720p.mp4",
        "ffmpeg -v error -f lavfi -i testsrc2=s=1280x720:r=10:d=20 -pix_fmt yuv420p \"$OUT\"",
    );
    Machine::new().gpu(Gpu::Vkms).count_instructions()
}

/// The instructions of all the contender's processes so far, the kernel's included.
fn spent() -> f64 {
    let report = fs::read_to_string("/sys/fs/cgroup/bench/cpu.stat").unwrap();
    report
        .split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<f64>()
        .unwrap()
        * 1000.0
}

pub fn run(guest: &Guest) {
    guest.sh("mkdir /sys/fs/cgroup/bench");
    let ours = format!(
        "{}/../release/kms-demo slides .",
        env!("CARGO_TARGET_TMPDIR")
    );
    let theirs = "mpv --no-config --really-quiet --no-audio --vo=drm --drm-mode=1280x720 film.mp4";
    let [scanout, mpv] = [&ours, theirs].map(|program| {
        let (mut show, flips) = (Show::empty(), Flips::record(guest));
        show.link("film.mp4", stock("720p.mp4"));
        show.run(&format!("{JOIN}; exec {program} </dev/null"));
        let [before, after] =
            [20, 20 + FRAMES].map(|count| (flips.wait_for(count).len(), spent(), Instant::now()));
        let frames = (after.0 - before.0) as f64;
        println!(
            "{program}: {:.1} frames a second",
            frames / (after.2 - before.2).as_secs_f64()
        );
        (after.1 - before.1) / frames
    });
    println!(
        "instructions for a 720p frame: scanout {scanout:.0}, mpv {mpv:.0}, ratio {:.2}",
        scanout / mpv
    );

    let mut show = Show::empty();
    for number in 0..20 {
        Picture::from_fn(16, 9, |_, _| [number; 3])
            .write_png(show.path(&format!("{number}.png")))
            .unwrap();
    }
    show.run(&format!("{JOIN}; exec {ours} --hold 1000"));
    let [before, after] = [10, 30].map(|seconds| {
        std::thread::sleep(Duration::from_secs(seconds));
        spent()
    });
    println!(
        "a still slide, of 20: {:.3}% of a CPU that runs 1,000 million instructions a second",
        (after - before) / 30e9 * 100.0
    );
}
