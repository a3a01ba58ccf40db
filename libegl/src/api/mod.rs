//! The exported functions. A call on a display of the system's libEGL is forwarded to that library.
//! Any other call checks its handles, calls the object, and lets `boundary` set the error.
// The only unsafe code here exports names and calls the system's functions. `ffi` dereferences the
// pointers.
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
