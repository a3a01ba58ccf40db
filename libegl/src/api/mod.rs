//! The exported functions. Each hands a display of the system's libEGL on to it, or else checks
//! its handles, calls the object and lets `boundary` set the error.
// Exporting a name, and borrowing its prototype for the system's function, is all the unsafe code
// here; `ffi` has the pointers.
#![allow(unsafe_code)]

mod boundary;
mod config;
mod context;
mod debug;
mod display;
mod forward;
mod image;
mod kiosk;
mod layer;
mod native;
mod proc_address;
mod relay;
mod surface;
mod sync;
