//! Decides which screens show which window in which mode, and makes the outputs for that.

mod apply;
pub(super) mod modes;
mod targets;
mod trial;
pub(super) mod wall;

pub(super) use apply::{lay_out, remove_output, share_planes};
pub(super) use targets::{size_without_screen, view, view_without_screen};
