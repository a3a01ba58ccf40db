//! `scanout run --fbdev` on kernel drivers, judged by the pixels that are scanned out. `make test-fbdev` runs
//! these tests.

mod cost;
mod others;
mod own;
mod running;
mod unit;

use std::time::Duration;

use vkms_ci::{Suite, Test};

fn main() -> std::process::ExitCode {
    let slow = |tests: Vec<Test>| {
        tests
            .into_iter()
            .map(|it| it.deadline(Duration::from_secs(900)).ignored())
    };
    Suite::new()
        .group("own", own::machine, slow(own::tests()))
        .group("virtio", own::virtio_machine, slow(own::virtio_tests()))
        .group("others", others::machine, slow(others::tests()))
        .group("unit", unit::machine, slow(unit::tests()))
        .group("cost", cost::machine, slow(cost::tests()))
        .run()
}
