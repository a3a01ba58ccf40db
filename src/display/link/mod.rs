//! The program's hold on its windows and layers: each call takes the lock, waits if it must, and
//! keeps frames moving.

mod back;
mod changes;
#[cfg(feature = "gles")]
mod gl;
mod present;
mod source;
mod swap;
mod window;

pub(crate) use back::BackBuffer;
#[cfg(feature = "gles")]
pub(crate) use present::ScanoutTarget;
pub(crate) use source::SourceLink;
pub(crate) use window::{MAX_LAYERS, WindowLink};
