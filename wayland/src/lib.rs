//! A Wayland server for one program, built on scanout's public API. `scanout run --wayland` and the
//! tests use this crate. Its API may change in any release.

mod buffer;
mod capture;
mod client;
mod clock;
mod commit;
mod connections;
mod damage;
mod fence;
pub mod flood;
mod gpu;
mod input;
mod panels;
mod pool;
mod protocol;
mod redraw;
mod scene;
mod screen;
mod server;
mod socket;
mod state;
mod surface;
mod trust;
mod typing;
mod windows;
mod x11;

pub use server::{Options, Progress, Server};
pub use trust::{Helpers, Role};
pub use wayland_server::Client;
