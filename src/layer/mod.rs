//! Layers: more pictures over a window.

mod batch;
mod builder;
#[cfg(feature = "gles")]
mod gl;
mod handle;

pub use batch::Batch;
pub use builder::LayerBuilder;
pub use handle::Layer;
