//! SCANOUT_LOG: what the library writes to standard error.

use std::sync::Once;

pub(crate) const TARGET: &str = "scanout::egl";

/// Installs the logger at the first call. A Rust program that has its own logger keeps it.
#[inline]
pub(crate) fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(scanout_logging::start);
}
