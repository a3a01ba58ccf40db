//! The keeper, the subcommands that the two systemd units run, and the service's settings files.

mod cec;
mod clock;
pub mod environment;
pub mod files;
pub mod hidden;
pub mod keep;
pub mod keeper;
mod key_guard;
pub mod listener;
mod power;
pub mod relay;
pub mod rights;
pub mod runtime;
pub mod start;
pub mod system_keys;
mod tvs;
