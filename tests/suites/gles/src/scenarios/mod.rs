//! Behaviour that must be the same on every device, and on both ways to the screen.

pub mod frames;
pub mod textures;
