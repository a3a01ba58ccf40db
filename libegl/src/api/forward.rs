//! Hands a call on to the function of the same name in the system's libEGL.

use std::ffi::{CStr, c_void};
use std::sync::atomic::AtomicPtr;

use super::boundary::{About, call};
use crate::failure::Failure;
use crate::handle::EglHandle;
use crate::system;
use crate::tokens::Int;

/// The system's function `name`, with the type of our own.
///
/// # Safety
/// `_ours` points to our function called `name`, and `found` is the cache for that name alone.
pub(super) unsafe fn twin<F: Copy>(_ours: F, name: &CStr, found: &AtomicPtr<c_void>) -> Option<F> {
    // SAFETY: our function and the system's both have the prototype that Khronos gives `name`.
    unsafe { system::find(name, found) }
}

/// Fails the command if one of the handles is ours, because the system's driver would dereference
/// it. Each handle comes with its error code. Returns `None` if the call may be forwarded.
pub(super) fn refuse_ours<T: Default>(command: &CStr, handles: &[(EglHandle, Int)]) -> Option<T> {
    let &(handle, code) = handles.iter().find(|(handle, _)| handle.is_ours())?;
    Some(call(command, About::Thread, || {
        Err(Failure::misuse(
            code,
            format_args!("{handle} is scanout's, and the display is the system's"),
        ))
    }))
}

/// The name of an entry point as a C string.
macro_rules! c_name {
    ($name:ident) => {
        const {
            match ::std::ffi::CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes())
            {
                Ok(name) => name,
                Err(_) => unreachable!(),
            }
        }
    };
}

/// `system_twin!(eglWaitNative(engine))` gives the system's eglWaitNative, or `None` if the system
/// lacks it.
macro_rules! system_twin {
    (@infer $argument:ident) => { _ };
    ($name:ident($($argument:ident),*)) => {{
        use ::std::sync::atomic::AtomicPtr;
        static FOUND: AtomicPtr<::std::ffi::c_void> = AtomicPtr::new(::std::ptr::null_mut());
        let ours: extern "C" fn($($crate::api::forward::system_twin!(@infer $argument)),*) -> _ = $name;
        // SAFETY: the pointer and the name belong to one function, and `FOUND` caches only that
        // function.
        unsafe { $crate::api::forward::twin(ours, $crate::api::forward::c_name!($name), &FOUND) }
    }};
}

/// Goes first in an entry point whose first argument is a display. If the display is the system's,
/// the entry point returns the result of the system's libEGL. `handle => ERROR` gives the error for
/// passing a handle of ours in that argument.
macro_rules! forward {
    ($name:ident($display:ident $(, $argument:ident)*) $(, $handle:ident => $code:ident)*) => {
        if $crate::system::owns($display) {
            let handles = [$(($handle, $crate::tokens::$code)),*];
            let refused = $crate::api::forward::refuse_ours($crate::api::forward::c_name!($name), &handles);
            if let Some(refused) = refused {
                return refused;
            }
            if let Some(theirs) = $crate::api::forward::system_twin!($name($display $(, $argument)*)) {
                return $crate::system::forward(move || theirs($display $(, $argument)*));
            }
        }
    };
}

pub(super) use {c_name, forward, system_twin};
