//! The Rust API on vkms-ci's test driver, given the limits and faults of real boards.

mod bad_input;
mod cards;
mod command_line;
mod films;
mod hotplug;
mod layers;
mod modes;
mod quirks;
mod rig;
mod screens;
mod takeover;

use vkms_ci::{Gpu, Machine, Suite};

fn main() -> std::process::ExitCode {
    let machine = || {
        Machine::new()
            .spare_gpu(Gpu::TestKms)
            .spare_gpu(Gpu::SecondTestKms)
            .udev()
            .kernel_argument("vt.global_cursor_default=0")
            .kernel_argument(command_line::VIDEO)
    };
    let tests = [
        command_line::all(),
        modes::all(),
        hotplug::all(),
        screens::all(),
        quirks::all(),
        takeover::all(),
        bad_input::all(),
        cards::all(),
        layers::all(),
        films::all(),
    ];
    Suite::new()
        .group("boards", machine, tests.into_iter().flatten())
        .run()
}
