//! The inner loops.

mod scalar;

pub(super) use scalar::{convert, first_difference, rotate};

/// The kind of memory that is being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Ordinary memory that the CPU will use again.
    Cached,
    /// Memory that a display reads. It may be write-combined, so it is written in order and never
    /// read.
    Scanout,
}

pub(super) fn equal(a: &[u8], b: &[u8]) -> bool {
    a == b
}
