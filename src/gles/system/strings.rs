//! The driver's strings.

use std::ffi::{CStr, c_char};

/// Copies a C string of the driver's. Null gives an empty string.
///
/// # Safety
/// `string` is null or a C string.
pub(in crate::gles) unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    // SAFETY: by the caller's promise.
    unsafe { CStr::from_ptr(string) }
        .to_string_lossy()
        .into_owned()
}

/// The names in an extension string. Some are looked up for each frame.
pub(in crate::gles) struct Extensions(std::collections::BTreeSet<String>);

impl Extensions {
    pub fn new(text: &str) -> Self {
        Self(text.split(' ').map(String::from).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}
