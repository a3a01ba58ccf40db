//! Looks up the system's EGL and GL functions. A program gets the driver's own GL functions, except
//! that those which take an EGLImage are wrapped.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use super::image_names;
use super::platform::Platform;
use super::system::SystemEgl;
use super::system::egl::DriverHandle;

/// Declares wrappers that translate the program's image handle to the driver's, and then call the
/// driver.
macro_rules! stand_ins {
    ($($symbol:literal ($($extra:ident: $kind:ty),*);)*) => {
        fn stand_in(name: &CStr, address: *const c_void) -> Option<*const c_void> {
            $(if name == $symbol {
                type Function = unsafe extern "C" fn(u32, DriverHandle $(, $kind)*);
                static DRIVERS: OnceLock<Function> = OnceLock::new();
                unsafe extern "C" fn ours(target: u32, image: DriverHandle $(, $extra: $kind)*) {
                    // After a panic, which the panic hook reports, pass a null image. GL refuses
                    // that.
                    let image = std::panic::catch_unwind(|| image_names::resolve(image))
                        .unwrap_or(DriverHandle::NONE);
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

fn gl_is_off() -> bool {
    matches!(crate::settings::TABLE.gl.read(), Ok(crate::Gl::Off))
}

/// The address of an EGL function of the system's library. Null if the library or the function is
/// missing, or GL is off.
pub fn system_function(name: &CStr) -> *const c_void {
    if gl_is_off() {
        return std::ptr::null();
    }
    SystemEgl::get().map_or(std::ptr::null(), |system| system.function(name))
}

/// Whether `display`, a handle of the system's library, is the surfaceless display that we render
/// on.
pub fn is_private_display(display: usize) -> bool {
    Platform::is_surfaceless(DriverHandle(std::ptr::without_provenance_mut(display)))
}

/// The address of a GL function; null for any other name, with no driver, or with GL off.
pub fn proc_address(name: &CStr) -> *const c_void {
    if gl_is_off() {
        return std::ptr::null();
    }
    lookup(name)
}

/// Like [`proc_address`], but ignores `SCANOUT_GL`.
pub(super) fn lookup(name: &CStr) -> *const c_void {
    if !name.to_bytes().starts_with(b"gl") {
        return std::ptr::null();
    }
    match SystemEgl::get().map(|system| system.proc_address(name)) {
        Ok(address) if !address.is_null() => stand_in(name, address).unwrap_or(address),
        _ => std::ptr::null(),
    }
}
