//! Code that several test suites share.

#[cfg(feature = "guest")]
pub mod atomic;
#[cfg(feature = "guest")]
pub mod devices;
#[cfg(feature = "guest")]
pub mod dma_buf;
#[cfg(feature = "guest")]
pub mod fence;
pub mod model;
#[cfg(feature = "guest")]
pub mod painter;
pub mod pictures;
