//! The addresses of GL functions. All are the driver's own, except those that take an image.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use super::image;
use super::system::Library;
use super::system::egl::Handle;

/// Declares stand-ins that refresh a copied image before the driver's function binds it.
macro_rules! stand_ins {
    ($($symbol:literal ($($extra:ident: $kind:ty),*);)*) => {
        fn stand_in(name: &CStr, address: *const c_void) -> Option<*const c_void> {
            $(if name == $symbol {
                type Function = unsafe extern "C" fn(u32, Handle $(, $kind)*);
                static DRIVERS: OnceLock<Function> = OnceLock::new();
                unsafe extern "C" fn ours(target: u32, image: Handle $(, $extra: $kind)*) {
                    // The panic hook has reported it, and the image is only out of date.
                    let _ = std::panic::catch_unwind(|| image::refresh(Some(image)));
                    if let Some(function) = DRIVERS.get() {
                        // SAFETY: the program's own call, passed on as it came.
                        unsafe { function(target, image $(, $extra)*) };
                    }
                }
                // SAFETY: `address` is not null, and is the driver's function of this name.
                DRIVERS.get_or_init(|| unsafe { std::mem::transmute::<*const c_void, Function>(address) });
                return Some(ours as Function as *const c_void);
            })*
            None
        }
    };
}

stand_ins! {
    c"glEGLImageTargetTexture2DOES"();
    c"glEGLImageTargetRenderbufferStorageOES"();
    c"glEGLImageTargetTexStorageEXT"(attributes: *const i32);
    c"glEGLImageTargetTextureStorageEXT"(attributes: *const i32);
}

/// The address of a GL function; null for any other name, with no driver, or with GL off.
pub fn proc_address(name: &CStr) -> *const c_void {
    if crate::raw::setting("SCANOUT_GL").is_some_and(|value| value.eq_ignore_ascii_case("off")) {
        return std::ptr::null();
    }
    lookup(name)
}

/// As [`proc_address`], whatever the environment says.
pub(super) fn lookup(name: &CStr) -> *const c_void {
    if !name.to_bytes().starts_with(b"gl") {
        return std::ptr::null();
    }
    match Library::get().map(|library| library.proc_address(name)) {
        Ok(address) if !address.is_null() => stand_in(name, address).unwrap_or(address),
        _ => std::ptr::null(),
    }
}
