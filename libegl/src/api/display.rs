//! Errors, displays and threads (EGL 1.4 §3.1 to §3.3, §3.11).

use std::ffi::c_char;

use super::{About, attempt, call, succeeds};
use crate::display::{Display, connection};
use crate::ffi::Out;
use crate::handle::Handle;
use crate::tokens::{Boolean, EXTENSIONS, Int};
use crate::{strings, thread};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetError() -> Int {
    thread::take_error()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetDisplay(native: Handle) -> Handle {
    call(c"eglGetDisplay", About::Thread, || {
        Ok(Display::for_native(native))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglInitialize(dpy: Handle, major: Out<Int>, minor: Out<Int>) -> Boolean {
    succeeds(c"eglInitialize", About::Display(dpy), || {
        Display::find(dpy)?.initialise()?;
        major.set(1);
        minor.set(4);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglTerminate(dpy: Handle) -> Boolean {
    succeeds(c"eglTerminate", About::Display(dpy), || {
        Display::find(dpy).map(|display| display.terminate())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryString(dpy: Handle, name: Int) -> *const c_char {
    let text = attempt(c"eglQueryString", About::Display(dpy), || {
        match (dpy, name) {
            (Handle::NONE, EXTENSIONS) => Ok(strings::CLIENT_EXTENSIONS),
            _ => strings::query(&*connection(dpy)?, name),
        }
    });
    text.map_or(std::ptr::null(), |text| text.as_ptr())
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglReleaseThread() -> Boolean {
    succeeds(c"eglReleaseThread", About::Thread, || {
        thread::release();
        Ok(())
    })
}
