//! The control socket, through which commands such as `scanout status`, `tap` and `screenshot` reach
//! a running program.
//!
//! A request is a line of words. The answer is the line `ok` and what was asked for, or `error` and
//! the cause. Only the `scanout` command uses the socket, so the protocol may change in any release.

mod answer;
mod input;
mod label;
mod listener;
pub(super) mod report;
mod status;

pub(super) use listener::Listener;
pub use listener::{CONTROL_PREFIX, HEADLESS_CONTROL_PREFIX};
pub(crate) use status::report;
