//! The cost of a frame on vkms, in a virtual machine, beside a bare page-flip loop and softbuffer.
//!
//! This one executable has three roles. On the host it boots the machine. In the guest it runs the
//! comparisons, and starts itself again for each trial, because only one process can hold the card.

mod contender;
mod report;
mod scene;
mod trial;

use std::env;
use std::process::ExitCode;
use std::time::Duration;

use scanout_benches::is_quick;
use vkms_ci::{Gpu, Machine, Suite, tests};

use report::{frame_1080p, other_sizes, rectangles};

fn main() -> ExitCode {
    if let Ok(trial) = env::var(trial::VARIABLE) {
        trial::perform(&trial);
        return ExitCode::SUCCESS;
    }
    let tests = if is_quick() {
        tests![frame_1080p]
    } else {
        tests![frame_1080p, other_sizes, rectangles]
    };
    let tests = tests
        .into_iter()
        .map(|test| test.deadline(Duration::from_secs(3600)));
    Suite::new().group("vkms", machine, tests).run()
}

fn machine() -> Machine {
    let library = suite_package::artifact("scanout-egl", "libEGL.so");
    Machine::new()
        .gpu(Gpu::Vkms)
        // vkms has no mode of this size by itself.
        .kernel_argument("video=Virtual-1:800x480")
        .env(
            contender::LIBRARY,
            library.to_str().expect("the path is text"),
        )
        .env("SCANOUT_BENCH", if is_quick() { "quick" } else { "full" })
}
