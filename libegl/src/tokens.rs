//! EGL's scalar types, and its tokens without `EGL_`. build.rs generates the tokens from the Khronos
//! registry.
#![allow(dead_code, non_upper_case_globals)]

/// `EGLint`. It also stands for `EGLenum`, which is passed the same way and whose values all fit.
pub(crate) type Int = i32;
/// `EGLBoolean`.
pub(crate) type Boolean = u32;

/// Defined by scanout.h, and not registered with Khronos.
pub(crate) const PLATFORM_SCANOUT: Int = 0x5343_414E;

include!(concat!(env!("OUT_DIR"), "/tokens.rs"));
