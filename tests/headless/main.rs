//! The Rust API on the simulated card, checked on what its screens show.

mod cursor;
mod errors;
mod events;
mod faults;
mod frames;
mod gaps;
mod layers;
mod margins;
#[path = "../model/mod.rs"]
mod model;
mod outputs;
#[path = "../model/layers.rs"]
mod pictures;
mod random;
mod resizing;
mod rig;
mod settings;
mod shortage;
mod stacks;
mod threads;
mod unattended;
