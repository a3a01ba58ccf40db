//! The calls that a program makes on its windows and layers. Each takes the display's lock, waits
//! if it must, and meanwhile does whatever output work is due.

mod back;
mod canvas;
mod changes;
mod direct;
#[cfg(feature = "gles")]
mod gl;
mod present;
mod shadow;
mod source_link;
mod swap;
mod window_link;

pub(crate) use back::BackBuffer;
#[cfg(feature = "gles")]
pub(crate) use present::ScanoutTarget;
pub(crate) use source_link::SourceLink;
pub(crate) use window_link::{MAX_LAYERS, WindowLink};
