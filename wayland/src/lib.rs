//! A Wayland server for one program, built on scanout's public API. `scanout run --wayland` and the
//! tests use this crate. Its API may change in any release.

mod buffer;
mod client;
mod cursor;
mod damage;
pub mod guard;
mod input;
mod output;
mod pacer;
mod painter;
mod pool;
mod protocol;
mod redraw;
mod scene;
mod server;
mod socket;
mod state;
mod surface;

pub use server::{Options, Progress, Server};
