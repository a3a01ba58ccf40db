//! The source of cards, input and news of their changes: the real machine, or the headless device.
//! Only the service thread uses a platform.

mod input;
mod interface;
mod machine;
mod simulated;
mod surveyed;
mod suspend;

pub(super) use interface::{Notice, Platform};
pub(super) use machine::{Machine, open_error};
pub(super) use simulated::Simulated;
pub(super) use surveyed::Surveyed;
