//! Gives unmodified programs a `/dev/fb0` that is really a scanout window.
//!
//! A seccomp filter hands us the program's calls that name a file, and its framebuffer and console ioctls.
//! Opening `/dev/fb0` gives the program a memfd, on which `mmap`, `read` and `write` need no help. The *calls
//! thread* answers the calls that name a file. The caller's thread answers the ioctls, and draws.

mod abi;
mod call;
mod console;
mod device;
mod family;
mod files;
mod filter;
mod geometry;
mod host;
mod picture;
mod request;
mod touch;

pub use host::{Options, run};
