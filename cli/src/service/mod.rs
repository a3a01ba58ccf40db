//! The two halves of the systemd service, and its settings files.

pub mod files;
pub mod keep;
pub mod start;
mod vt;
