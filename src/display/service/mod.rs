//! The service thread, which keeps the picture up whatever the program is doing.

mod cards;
mod discover;
mod keeping;
mod leases;
mod screens;
mod serve;
mod startup;
mod supervisor;
mod thread;
mod trouble;

pub(super) use discover::same_driver;
pub(super) use startup::{run, survey};
pub(super) use supervisor::report_failure;
