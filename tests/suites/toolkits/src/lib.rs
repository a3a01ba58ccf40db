//! Tests of the Rust examples and manual, the embedded-graphics target, and the back ends in toolkits/.

mod programs;

pub use programs::{Running, lvgl, lvgl_path, prepare_python, python, slint};

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/rust.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/layers.md")]
struct Layers;
