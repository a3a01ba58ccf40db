//! What the benchmarks share: clocks, statistics and tables.

mod samples;
mod table;

use std::time::Duration;

use nix::time::ClockId;

pub use samples::Samples;
pub use table::Table;

/// The CPU time that all threads of this process have used, in the kernel and outside it.
pub fn cpu_time() -> Duration {
    read(ClockId::CLOCK_PROCESS_CPUTIME_ID)
}

/// The time on a clock that all processes share.
pub fn wall_time() -> Duration {
    read(ClockId::CLOCK_MONOTONIC)
}

fn read(clock: ClockId) -> Duration {
    clock.now().expect("Linux has this clock").into()
}

/// A duration as a number of microseconds.
pub fn micros(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}

/// Whether `BENCH_DEPTH=counted` says that this machine's clock counts instructions.
pub fn is_counted() -> bool {
    std::env::var("BENCH_DEPTH").is_ok_and(|value| value == "counted")
}

/// The number of rounds to run: `usual`, a quarter of it under `BENCH_DEPTH=quick`, or one when
/// instructions are counted.
pub fn rounds(usual: usize) -> usize {
    match std::env::var("BENCH_DEPTH").as_deref() {
        Ok("counted") => 1,
        Ok("quick") => usual.div_ceil(4),
        _ => usual,
    }
}

/// The unit of the CPU clock's microseconds. When instructions are counted, the clock advances one
/// nanosecond for each instruction.
pub fn unit() -> &'static str {
    if is_counted() {
        "thousands of instructions"
    } else {
        "µs"
    }
}

/// The order of `count` contenders in a round. The order rotates with each round, so that no
/// contender always runs first.
pub fn turns(count: usize, round: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |turn| (turn + round) % count)
}
