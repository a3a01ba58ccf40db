//! EGL_KHR_debug, and the same messages through scanout.h.

use std::ffi::{CStr, c_char};

use super::{About, attempt, succeeds};
use crate::debug::{self, Callback, Label};
use crate::display::{Display, connection};
use crate::failure::{Result, require};
use crate::ffi::{AttribList, Out};
use crate::handle::Handle;
use crate::thread;
use crate::tokens::{Boolean, Int, OBJECT_DISPLAY, OBJECT_THREAD, SUCCESS};

/// For commands that return their error.
fn error_of(command: &CStr, about: About, body: impl FnOnce() -> Result<()>) -> Int {
    attempt(command, about, body).map_or_else(|failure| failure.code, |()| SUCCESS)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDebugMessageControlKHR(
    callback: Option<Callback>,
    attributes: AttribList<isize>,
) -> Int {
    error_of(c"eglDebugMessageControlKHR", About::Thread, || {
        debug::control(callback, attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryDebugKHR(name: Int, value: Out<isize>) -> Boolean {
    succeeds(c"eglQueryDebugKHR", About::Thread, || {
        value.required()?.set(debug::query(name)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglLabelObjectKHR(
    dpy: Handle,
    kind: Int,
    object: Handle,
    label: Label,
) -> Int {
    error_of(c"eglLabelObjectKHR", About::Object(dpy, object), || {
        match kind {
            OBJECT_THREAD => thread::with(|state| state.label = label),
            OBJECT_DISPLAY => {
                let display = Display::find(dpy)?;
                require!(
                    object == dpy,
                    BAD_PARAMETER,
                    "the object is not the display"
                );
                display.set_label(label);
            }
            _ => connection(dpy)?.set_label(kind, object, label)?,
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn scanout_error_message() -> *const c_char {
    thread::message()
}
