//! The pixel kernels on this machine, beside the C library, pixman and libyuv.
//!
//! Arguments select the rows whose names contain one of them.

mod blend;
mod compare;
mod damage;
mod libyuv;
mod picture;
mod pixman;
mod race;
mod scale;
mod threads;
mod transform;
mod yuv;

use std::env;

use scanout_benches::is_counted;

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
    if wanted("blend") {
        blend::report();
    }
    if wanted("yuv") {
        yuv::report();
    }
    if wanted("threads") && !is_counted() {
        threads::report();
    }
    if wanted("damage") && !is_counted() {
        damage::report();
    }
}
