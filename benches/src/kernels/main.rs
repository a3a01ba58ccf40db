//! The pixel kernels on this machine, beside the C library, pixman and libyuv.
//!
//! Arguments select the rows whose names contain one of them.

mod compare;
mod damage;
mod libyuv;
mod picture;
mod pixman;
mod scale;
mod transform;

use std::env;

use scanout_benches::{Samples, cpu_time, is_quick, micros, turns};

fn main() {
    let words: Vec<_> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"))
        .collect();
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    transform::report(&wanted);
    if wanted("compare") {
        compare::report();
    }
    if wanted("scale") {
        scale::report();
    }
    if wanted("damage") {
        damage::report();
    }
}

/// Times `run` for each of `contenders`, in turn, many times over. Gives microseconds for a call.
///
/// Each timed call follows an untimed one, so that no contender pays for the state in
/// which another left the caches.
fn race(contenders: usize, mut run: impl FnMut(usize)) -> Vec<Samples> {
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
