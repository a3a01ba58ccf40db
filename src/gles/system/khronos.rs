//! EGL's and GL's tokens and prototypes, which build.rs generates from the Khronos registry.
#![allow(dead_code, non_camel_case_types, non_upper_case_globals)]

use std::ffi::{c_char, c_void};

/// A display, config, context, surface, image or fence of the system's driver.
#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::gles) struct DriverHandle(pub *mut c_void);

// SAFETY: EGL's handles are names that any thread may use, and we never dereference them.
unsafe impl Send for DriverHandle {}
// SAFETY: as above.
unsafe impl Sync for DriverHandle {}

impl DriverHandle {
    pub const NONE: Self = Self(std::ptr::null_mut());
}

include!(concat!(env!("OUT_DIR"), "/khronos.rs"));
