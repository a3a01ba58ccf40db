//! Everything that the program's threads and the service thread share, behind one lock.
//!
//! The lock covers bookkeeping alone. Slow work borrows what it needs, runs in
//! [`Guard::unlocked`], and hands the result back.

mod data;
mod frames;
mod input;
mod power;
mod shared;
mod tasks;

pub(super) use data::State;
pub(super) use shared::{Guard, Shared};
