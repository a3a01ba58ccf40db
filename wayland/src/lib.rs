//! A Wayland server for one program, on scanout's public API. It serves `scanout run --wayland` and
//! the tests, and its own API may change in any release.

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
