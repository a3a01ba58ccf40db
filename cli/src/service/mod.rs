//! The subcommands that the two systemd units run, and the service's settings files.

mod cec;
mod clock;
pub mod environment;
pub mod files;
mod hidden;
pub mod keep;
mod key_guard;
mod listener;
mod power;
mod relay;
mod rights;
pub mod start;
pub mod system_keys;
mod tvs;
