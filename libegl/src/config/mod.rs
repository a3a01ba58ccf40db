//! Configs: those that a display has, and how a program chooses among them.

mod choose;
mod layout;
mod list;
mod summary;

pub(crate) use choose::Request;
pub(crate) use layout::Layout;
pub(crate) use list::{Config, LONGEST_SWAP_INTERVAL};
pub use summary::{ConfigSummary, list_configs};
