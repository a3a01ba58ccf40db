//! Everything that the program's threads and the service thread share, behind one lock.
//!
//! The lock is held only for bookkeeping. Slow work takes what it needs out of the state, runs in
//! [`Guard::unlocked`], and puts the result back.

mod alarm;
mod data;
mod fences;
mod frames;
mod input;
mod pointer;
mod power;
mod saving;
mod shared;
mod tasks;

pub(super) use data::State;
pub(super) use shared::{Guard, Shared};
