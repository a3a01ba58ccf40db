//! Hands a call on to the function of the same name in the system's libEGL.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use super::boundary::{About, call};
use crate::failure::Failure;
use crate::gl;
use crate::handle::EglHandle;
use crate::tokens::Int;

/// The system's function `name`, with the type of our own.
///
/// # Safety
/// `ours` is a pointer to our function of that name, and `found` serves no other.
pub(super) unsafe fn twin<F: Copy>(_ours: F, name: &CStr, found: &OnceLock<usize>) -> Option<F> {
    let address = *found.get_or_init(|| gl::system_function(name).expose_provenance());
    let address = std::ptr::with_exposed_provenance::<c_void>(address);
    // SAFETY: both have the prototype that Khronos gives the name.
    (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
}

/// Fails the command if one of the handles is ours, which a driver would take for an address.
pub(super) fn refuse_ours<T: Default>(command: &CStr, handles: &[(EglHandle, Int)]) -> Option<T> {
    let &(handle, code) = handles.iter().find(|(handle, _)| handle.is_ours())?;
    Some(call(command, About::Thread, || {
        Err(Failure::misuse(
            code,
            format_args!("{handle} is scanout's, and the display is the system's"),
        ))
    }))
}

/// The name of an entry point, for C.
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

/// `system_twin!(eglWaitNative(engine))` is the system's eglWaitNative, if it has one.
macro_rules! system_twin {
    (@infer $argument:ident) => { _ };
    ($name:ident($($argument:ident),*)) => {{
        static FOUND: ::std::sync::OnceLock<usize> = ::std::sync::OnceLock::new();
        let ours: extern "C" fn($($crate::api::forward::system_twin!(@infer $argument)),*) -> _ = $name;
        // SAFETY: the pointer and the name are of one function, and `FOUND` is its alone.
        unsafe { $crate::api::forward::twin(ours, $crate::api::forward::c_name!($name), &FOUND) }
    }};
}

/// Opens an entry point whose first argument is a display: returns what the system's libEGL does
/// if the display is its own. `handle => ERROR` names what a handle of ours gets there.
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
