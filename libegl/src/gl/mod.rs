//! The GL driver, or a stand-in that never opens when the `gles` feature is off.

#[cfg(not(feature = "gles"))]
mod absent;

#[cfg(not(feature = "gles"))]
pub(crate) use absent::*;
#[cfg(feature = "gles")]
pub(crate) use scanout::gles::raw::*;
