//! Loads libinput, libudev, xkbcommon, libseat and libgbm when they are first called.
//!
//! With their own dependencies these are 25 libraries, and most programs need none of them for the
//! first picture. The crates that bind them declare ordinary C functions. build.rs makes the linker
//! send each call of a function in deferred.symbols to a stub, which asks [`bind::address_of`] where
//! to go. libscanout.a and the Rust programs are linked to the libraries as usual.
#![allow(unsafe_code)]

mod bind;
mod stubs;
