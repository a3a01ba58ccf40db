//! The scenes that kms-demo has besides the slide show.

pub mod dashboard;
pub mod gles;
pub mod paint;
pub mod pattern;
