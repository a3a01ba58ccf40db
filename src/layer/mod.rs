//! Layers: more pictures over a window.

mod batch;
mod builder;
mod handle;

pub use batch::Batch;
pub use builder::LayerBuilder;
pub use handle::Layer;
