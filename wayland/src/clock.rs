//! The clock of the timestamps in scanout's events, and so in the events that clients get.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

pub(crate) const CLOCK: ClockId = ClockId::CLOCK_MONOTONIC;

pub(crate) fn now() -> Duration {
    clock_gettime(CLOCK).map_or(Duration::ZERO, Duration::from)
}

/// A time as the core protocol has it: milliseconds that wrap around.
pub(crate) fn milliseconds(time: Duration) -> u32 {
    (time.as_secs() as u32)
        .wrapping_mul(1000)
        .wrapping_add(time.subsec_millis())
}
