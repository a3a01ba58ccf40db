//! The Rust API on vkms, virtio-gpu, bochs and cirrus, checked on the pixels that they scan out.

mod choosing;
mod kernel;
mod kiosk;
mod pixels;
mod resizing;
mod rig;

use vkms_ci::{Machine, Suite};

fn main() -> std::process::ExitCode {
    let machine = || {
        rig::GPUS
            .into_iter()
            .fold(Machine::new().virtio_heads(2), Machine::gpu)
    };
    let tests = [
        pixels::all(),
        resizing::all(),
        kiosk::all(),
        choosing::all(),
    ];
    Suite::new()
        .group("four_cards", machine, tests.into_iter().flatten())
        .run()
}
