//! Timing contenders against each other.

use std::time::Duration;

use scanout_benches::{Samples, cpu_time, micros, rounds, turns};

/// Times `run(index)` for each of `contenders`, in turn, over many rounds. Returns each contender's
/// microseconds per call.
///
/// Each timed call follows an untimed call, so that no contender pays for the state in which
/// another left the caches.
pub fn race(contenders: usize, run: impl FnMut(usize)) -> Vec<Samples> {
    race_by(cpu_time, contenders, run)
}

pub fn race_by(
    clock: fn() -> Duration,
    contenders: usize,
    mut run: impl FnMut(usize),
) -> Vec<Samples> {
    let mut samples = vec![Samples::default(); contenders];
    for round in 0..rounds(31) {
        for contender in turns(contenders, round) {
            run(contender);
            let start = clock();
            run(contender);
            samples[contender].push(micros(clock() - start));
        }
    }
    samples
}
