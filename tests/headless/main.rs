//! The Rust API on the simulated card, checked on what its screens show.

mod cursor;
mod errors;
mod events;
mod faults;
mod frames;
#[path = "../model/mod.rs"]
mod model;
mod outputs;
mod random;
mod resizing;
mod rig;
mod settings;
mod unattended;
