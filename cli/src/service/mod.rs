//! What the two systemd units run, and the service's settings files.

pub mod files;
mod hidden;
pub mod keep;
mod key_guard;
mod listener;
mod relay;
pub mod repair;
mod rights;
pub mod start;
pub mod system_keys;
mod vt;
