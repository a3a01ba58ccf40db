//! Films, which GStreamer decodes in a build with the cargo feature `video`.

#[cfg(not(feature = "video"))]
mod absent;
#[cfg(feature = "video")]
mod buffers;
#[cfg(feature = "video")]
mod caps;
#[cfg(feature = "video")]
mod decoders;
#[cfg(feature = "video")]
mod pipeline;
mod player;
mod viewer;

#[cfg(not(feature = "video"))]
pub use absent::Film;
#[cfg(feature = "video")]
pub use pipeline::Film;
pub use player::Player;
pub use viewer::Viewer;
