//! The subcommands that the two systemd units run, and the service's settings files.

pub mod environment;
pub mod files;
mod hidden;
pub mod keep;
mod key_guard;
mod listener;
mod relay;
mod rights;
pub mod start;
pub mod system_keys;
