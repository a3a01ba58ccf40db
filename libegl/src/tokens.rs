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

/// Prints a token by its name, or in hexadecimal if it has none.
pub(crate) struct Named(pub Int);

impl std::fmt::Display for Named {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Each word of `NAMES` is the last three digits of a token from 0x3000 on, and then its name.
        let digits = format!("{:03X}", self.0 ^ 0x3000);
        let mut words = NAMES.split(' ').filter(|_| digits.len() == 3);
        match words.find_map(|word| word.strip_prefix(&digits)) {
            Some(name) => write!(f, "EGL_{name}"),
            None => write!(f, "{:#x}", self.0),
        }
    }
}
