//! The cost of a frame on vkms, in a virtual machine, beside a bare page-flip loop and softbuffer.
//!
//! This one executable has three roles. On the host it boots the machine. In the guest it runs the
//! comparisons, and starts itself again for each trial, because only one process can hold the card.

mod contender;
mod report;
mod scene;
mod trial;

use std::env;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::time::Duration;

use scanout_benches::is_quick;
use vkms_ci::{Gpu, Machine, Suite, tests};

use report::{rectangles, sizes, targets};

fn main() -> ExitCode {
    if let Ok(trial) = env::var(trial::VARIABLE) {
        trial::perform(&trial);
        return ExitCode::SUCCESS;
    }
    let tests = if is_quick() {
        tests![targets]
    } else {
        tests![targets, sizes, rectangles]
    };
    let tests = tests
        .into_iter()
        .map(|test| test.deadline(Duration::from_secs(3600)));
    Suite::new().group("vkms", machine, tests).run()
}

fn machine() -> Machine {
    let library = suite_package::artifact("scanout-egl", "libEGL.so");
    let plain = build_plain_library();
    Machine::new()
        .gpu(Gpu::Vkms)
        // vkms has no mode of this size by itself.
        .kernel_argument("video=Virtual-1:800x480")
        .env(
            contender::LIBRARY,
            library.to_str().expect("the path is text"),
        )
        .env(
            contender::PLAIN_LIBRARY,
            plain.to_str().expect("the path is text"),
        )
        .env("BENCH_DEPTH", if is_quick() { "quick" } else { "full" })
}

/// It has a target folder of its own, where it cannot replace the library that has features.
fn build_plain_library() -> PathBuf {
    let folder = suite_package::artifact_path("plain-egl");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--package", "scanout-egl"]);
    cargo.args(["--no-default-features", "--target-dir"]);
    suite_package::run(cargo.arg(&folder));
    folder.join("release/libEGL.so")
}
