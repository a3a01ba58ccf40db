//! What kms-demo and its slide show share: the interface of a scene, drawing and text, and the theme.

#[cfg(feature = "checks")]
pub mod checks;
pub mod draw;
mod scene;
mod seconds;
pub mod theme;

pub use scene::{Moment, Progress, Scene};
pub use seconds::parse_seconds;
