//! libEGL.so.1: EGL 1.5 for C programs, on the `scanout` crate.
//!
//! `api` holds the entry points, `ffi` every dereference of a C pointer, and `system` the calls
//! into the system's libEGL, which serves other platforms. The other modules are EGL's objects and
//! rules. Rust programs use `scanout` itself; this crate offers them only [`list_configs`].
#![allow(
    non_snake_case,
    reason = "the crate's name becomes the file's, libEGL.so"
)]

mod api;
mod backend;
mod claim;
mod config;
mod connection;
mod context;
mod current;
mod damage;
mod debug;
#[cfg(defers_libraries)]
mod deferred;
mod display;
mod event;
mod failure;
mod ffi;
mod fork;
mod gl;
mod handle;
mod image;
mod logging;
mod mutex;
mod native;
mod output;
mod qt;
mod strings;
mod surface;
mod sync;
mod system;
mod thread;
mod tokens;

pub use config::{ConfigSummary, list_configs};
