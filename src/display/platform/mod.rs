//! Where cards and word of their changes come from. It lives on the service thread.

mod input;
mod interface;
mod machine;
mod simulated;
mod suspend;
mod uevent;

pub(super) use interface::{Notice, Platform};
pub(super) use machine::{Machine, open_error};
pub(super) use simulated::Simulated;
