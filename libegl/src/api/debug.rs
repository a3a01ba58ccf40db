//! EGL_KHR_debug, and `scanout_error_message`, which gives the same messages.

use std::ffi::{CStr, c_char};

use super::boundary::{About, attempt, succeeds};
use super::forward::forward;
use crate::debug::{self, Callback, Label};
use crate::display::{EglDisplay, connection};
use crate::failure::{Result, failure, require};
use crate::ffi::{AttribList, Out};
use crate::handle::EglHandle;
use crate::tokens::{Boolean, Int, OBJECT_DISPLAY_KHR, OBJECT_THREAD_KHR, SUCCESS};
use crate::{system, thread};

/// Runs a command that returns its EGL error code.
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
    dpy: EglHandle,
    kind: Int,
    object: EglHandle,
    label: Label,
) -> Int {
    if kind != OBJECT_THREAD_KHR && !object.is_ours() {
        forward!(eglLabelObjectKHR(dpy, kind, object, label));
    }
    error_of(c"eglLabelObjectKHR", About::Object(dpy, object), || {
        match kind {
            OBJECT_THREAD_KHR => thread::with(|state| state.label = label),
            _ if system::owns(dpy) => {
                return Err(failure!(
                    BAD_PARAMETER,
                    "{object} is not an object of this display"
                ));
            }
            OBJECT_DISPLAY_KHR => {
                let display = EglDisplay::find(dpy)?;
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
