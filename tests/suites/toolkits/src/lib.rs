//! Tests of the Rust examples and manual, the embedded-graphics target, and the back ends in toolkits/.

mod gaps;
mod programs;

pub use gaps::{follows_changes_of_mode, gap_arguments};
pub use programs::{
    Running, lvgl, lvgl_behaviour, lvgl_path, lvgl_with, prepare_python, python, slint,
};

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/rust.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/layers.md")]
struct Layers;
