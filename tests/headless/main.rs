//! The Rust API on the simulated card, checked on what its screens show.

mod cursor;
mod errors;
mod events;
mod faults;
mod frames;
mod gaps;
mod layers;
mod margins;
mod outputs;
mod random;
mod resizing;
mod rig;
mod settings;
mod shortage;
mod stacks;
mod threads;
mod unattended;
mod walls;
