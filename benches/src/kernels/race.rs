//! Timing contenders against each other.

use scanout_benches::{Samples, cpu_time, is_quick, micros, turns};

/// Times `run` for each of `contenders`, in turn, many times over. Gives microseconds for a call.
///
/// Each timed call follows an untimed one, so that no contender pays for the state in
/// which another left the caches.
pub fn race(contenders: usize, mut run: impl FnMut(usize)) -> Vec<Samples> {
    let mut samples = vec![Samples::default(); contenders];
    for round in 0..if is_quick() { 9 } else { 31 } {
        for contender in turns(contenders, round) {
            run(contender);
            let start = cpu_time();
            run(contender);
            samples[contender].push(micros(cpu_time() - start));
        }
    }
    samples
}
