//! EGL_KHR_debug: the callback through which our messages reach a program.

use std::ffi::{CStr, c_char};
use std::sync::Mutex;

use crate::failure::{Failure, Result};
use crate::ffi::AttribList;
use crate::mutex::locked;
use crate::tokens::{
    BAD_ALLOC, DEBUG_CALLBACK_KHR, DEBUG_MSG_CRITICAL_KHR, DEBUG_MSG_ERROR_KHR, DEBUG_MSG_INFO_KHR,
    Int,
};

/// `EGLLabelKHR`: the program's own pointer, which we only hand back.
pub(crate) type Label = usize;

/// `EGLDEBUGPROCKHR`: error, command, message type, thread's label, object's label, message.
pub(crate) type Callback = extern "C" fn(Int, *const c_char, Int, Label, Label, *const c_char);

#[derive(Clone, Copy)]
struct Control {
    callback: Option<Callback>,
    /// Which types of message the callback gets: critical, error, warning and information, in that
    /// order.
    enabled: [bool; 4],
}

const INITIAL: Control = Control {
    callback: None,
    enabled: [true, true, false, false],
};

static CONTROL: Mutex<Control> = Mutex::new(INITIAL);

fn index(message_type: Int) -> usize {
    (message_type - DEBUG_MSG_CRITICAL_KHR) as usize
}

fn is_message_type(token: Int) -> bool {
    (DEBUG_MSG_CRITICAL_KHR..=DEBUG_MSG_INFO_KHR).contains(&token)
}

pub(crate) fn control(callback: Option<Callback>, attributes: AttribList<isize>) -> Result<()> {
    let mut control = locked(&CONTROL);
    let mut enabled = control.enabled;
    for pair in attributes.pairs(is_message_type) {
        let (message_type, value) = pair?;
        enabled[index(message_type)] = value != 0;
    }
    *control = match callback {
        Some(_) => Control { callback, enabled },
        None => INITIAL,
    };
    Ok(())
}

pub(crate) fn query(attribute: Int) -> Result<isize> {
    let control = locked(&CONTROL);
    match attribute {
        DEBUG_CALLBACK_KHR => Ok(control.callback.map_or(0, |f| f as usize as isize)),
        _ if is_message_type(attribute) => Ok(control.enabled[index(attribute)].into()),
        _ => Err(Failure::bad_attribute(attribute)),
    }
}

/// The program's callback, if it wants messages of this type.
pub(crate) fn listener(message_type: Int) -> Option<Callback> {
    let Control { callback, enabled } = *locked(&CONTROL);
    callback.filter(|_| is_message_type(message_type) && enabled[index(message_type)])
}

/// Calls the program's callback, if it wants this type of message. The caller must hold no lock,
/// since the callback may call EGL.
pub(crate) fn report(
    code: Int,
    command: &CStr,
    message: &CStr,
    labels: impl FnOnce() -> (Label, Label),
) {
    let message_type = match code {
        BAD_ALLOC => DEBUG_MSG_CRITICAL_KHR,
        _ => DEBUG_MSG_ERROR_KHR,
    };
    if let Some(callback) = listener(message_type) {
        let (thread, object) = labels();
        let (command, message) = (command.as_ptr(), message.as_ptr());
        callback(code, command, message_type, thread, object, message);
    }
}
