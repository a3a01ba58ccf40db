//! The cost of a frame on vkms, compared with a bare page-flip loop, softbuffer and LVGL's own
//! driver. One virtual machine counts instructions, and another measures time.
//!
//! This one executable has three roles. On the host it boots the machine. In the guest it runs the
//! comparisons, and starts itself again for each trial, because only one process can hold the card.

mod contender;
mod lvgl;
mod report;
mod scene;
mod trial;

use std::env;
use std::process::ExitCode;
use std::time::Duration;

use vkms_ci::{Gpu, Machine, Suite, tests};

use lvgl::lvgl;
use report::{damage, targets};

fn main() -> ExitCode {
    if let Ok(trial) = env::var(trial::VARIABLE) {
        trial::perform(&trial);
        return ExitCode::SUCCESS;
    }
    let tests = || {
        (tests![targets, lvgl, damage].into_iter())
            .map(|test| test.deadline(Duration::from_secs(3600)))
    };
    let counting = || machine().count_instructions().env("BENCH_DEPTH", "counted");
    Suite::new()
        .group("counted", counting, tests())
        .group("timed", machine, tests())
        // The emulator translates a program's code anew whenever that code is at another address.
        .group(
            "fixed_addresses",
            || machine().kernel_argument("norandmaps"),
            tests().take(2),
        )
        .run()
}

fn machine() -> Machine {
    lvgl::build();
    Machine::new()
        .gpu(Gpu::Vkms)
        .env("BENCH_DEPTH", &env::var("BENCH_DEPTH").unwrap_or_default())
}
