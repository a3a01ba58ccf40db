//! The GL driver, or a stand-in that never opens when the `gles` feature is off.

#[cfg(not(feature = "gles"))]
mod absent;

#[cfg(not(feature = "gles"))]
pub(crate) use absent::*;
#[cfg(feature = "gles")]
pub(crate) use scanout::gles::raw::*;

use crate::tokens::{BAD_ALLOC, CONTEXT_LOST};

impl From<Failure> for crate::failure::Failure {
    fn from(failure: Failure) -> Self {
        Self {
            for_operator: matches!(failure.code, BAD_ALLOC | CONTEXT_LOST),
            code: failure.code,
            message: failure.message,
        }
    }
}
