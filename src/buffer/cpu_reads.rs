//! Counts how often the CPU has read a picture that a GPU or a decoder made, for `scanout status`.

use std::sync::atomic::{AtomicU64, Ordering};

static READS: AtomicU64 = AtomicU64::new(0);

/// Records that the CPU has read a dma-buf, or read a frame back from GL.
pub(crate) fn note() {
    READS.fetch_add(1, Ordering::Relaxed);
}

/// The reads of this process so far.
pub(crate) fn count() -> u64 {
    READS.load(Ordering::Relaxed)
}
