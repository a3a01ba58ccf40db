//! The public GL API. It wraps [`raw`](super::raw), with Rust's types in place of EGL's tokens.

pub(super) mod context;
pub(super) mod driver;
pub(super) mod image;
pub(super) mod surface;
