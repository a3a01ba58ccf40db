//! The keeper, the subcommands that the systemd units run, and the service's settings files.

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
pub mod runtime;
pub mod screens;
pub mod start;
pub mod system_keys;
mod terminal;
mod tvs;
