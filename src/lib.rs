//! Lock, draw and flip on bare Linux DRM/KMS.

mod error;

pub use error::{Error, Result};
