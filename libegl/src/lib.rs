//! libEGL.so.1: EGL 1.4 for C programs, on the `scanout` crate.
//!
//! `api` holds the entry points and `ffi` every dereference of a C pointer. The other modules are
//! EGL's objects and rules. Rust programs use `scanout` itself; all that this crate offers them
//! is [`list_configs`].
#![allow(
    non_snake_case,
    reason = "the crate's name becomes the file's, libEGL.so"
)]

mod api;
mod claim;
mod config;
mod connection;
mod context;
mod current;
mod damage;
mod debug;
mod display;
mod event;
mod failure;
mod ffi;
mod gl;
mod handle;
mod image;
mod logging;
mod native;
mod output;
mod strings;
mod surface;
mod thread;
mod tokens;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use config::{ConfigSummary, list_configs};

/// Locks through poison: a panic has failed one call already, and must not fail all later ones.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
