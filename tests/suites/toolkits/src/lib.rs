//! Tests of the Rust examples, the Rust manual's samples and the embedded-graphics target.

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/rust.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/layers.md")]
struct Layers;
