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

/// Whether an extension string holds `name`.
pub(in crate::gles) fn lists(extensions: &str, name: &str) -> bool {
    extensions.split(' ').any(|word| word == name)
}
