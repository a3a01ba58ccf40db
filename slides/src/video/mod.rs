//! Decodes a film with GStreamer, in a decoder's process.

mod caps;
mod colorimetry;
mod decoders;
mod feed;
mod frames;
mod grade;
mod pipeline;

pub use feed::feed;
