//! Tells Qt's eglfs the screen's size, which it reads from the environment after eglInitialize.
//!
//! `scanout run` cannot know the size, since the screen may come hours later. It sets these
//! variables to 0, which Qt takes for unset.
#![allow(unsafe_code)]

use std::env;

use scanout::Size;

/// Qt's own guess, made here to spare its warning.
const DOTS_PER_INCH: f64 = 100.0;

const NAMES: [&str; 4] = [
    "QT_QPA_EGLFS_WIDTH",
    "QT_QPA_EGLFS_HEIGHT",
    "QT_QPA_EGLFS_PHYSICAL_WIDTH",
    "QT_QPA_EGLFS_PHYSICAL_HEIGHT",
];

/// `measure` gives the size in pixels, and in millimetres if that is known.
pub(crate) fn fill_in(measure: impl FnOnce() -> (Size, Option<Size>)) {
    let is_blank = |name| env::var_os(name).is_some_and(|value| value == "0");
    if !NAMES.into_iter().any(is_blank) {
        return;
    }
    let (size, size_mm) = measure();
    let guess = |pixels| ((f64::from(pixels) * 25.4 / DOTS_PER_INCH) as u32).max(1);
    let size_mm = size_mm.unwrap_or(Size::new(guess(size.width), guess(size.height)));
    let values = [size.width, size.height, size_mm.width, size_mm.height];
    for (name, value) in NAMES.into_iter().zip(values) {
        if is_blank(name) {
            // SAFETY: the variable exists, so the C library only replaces one pointer. It neither
            // moves `environ` nor frees the inherited string, which another thread may be reading.
            unsafe { env::set_var(name, value.to_string()) };
        }
    }
}
