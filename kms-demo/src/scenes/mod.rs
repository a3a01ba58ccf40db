//! What kms-demo can show.

#[cfg(test)]
mod checks;
pub mod dashboard;
pub mod gles;
pub mod paint;
pub mod pattern;
mod scene;
pub mod slides;
mod theme;

pub use scene::{Moment, Progress, Scene};
