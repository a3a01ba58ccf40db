//! eglGetProcAddress, for core functions too (EGL_KHR_get_all_proc_addresses).

use std::ffi::{CStr, c_void};
use std::ptr;

use super::boundary::{About, attempt};
use super::relay;
use crate::ffi::Text;
use crate::gl;

macro_rules! functions {
    ($($module:ident: $($name:ident)+;)+) => {
        fn egl_function(name: &CStr) -> *const c_void {
            match name.to_str() {
                $($(Ok(stringify!($name)) => super::$module::$name as *const c_void,)+)+
                _ => relay::address(name),
            }
        }
    };
}

functions! {
    config: eglChooseConfig eglGetConfigAttrib eglGetConfigs;
    context: eglBindAPI eglCreateContext eglDestroyContext eglGetCurrentContext
        eglGetCurrentDisplay eglGetCurrentSurface eglMakeCurrent eglQueryAPI eglQueryContext
        eglSwapInterval eglWaitClient eglWaitGL eglWaitNative;
    debug: eglDebugMessageControlKHR eglLabelObjectKHR eglQueryDebugKHR;
    display: eglGetDisplay eglGetError eglGetPlatformDisplay eglGetPlatformDisplayEXT
        eglInitialize eglQueryDisplayAttribEXT eglQueryString eglReleaseThread eglTerminate;
    image: eglCreateImage eglCreateImageKHR eglDestroyImage eglDestroyImageKHR
        eglInvalidateUnsynchronizedImageMESA eglQueryDmaBufFormatsEXT eglQueryDmaBufModifiersEXT;
    surface: eglBindTexImage eglCopyBuffers eglCreatePbufferFromClientBuffer
        eglCreatePbufferSurface eglCreatePixmapSurface eglCreatePlatformPixmapSurface
        eglCreatePlatformPixmapSurfaceEXT eglCreatePlatformWindowSurface
        eglCreatePlatformWindowSurfaceEXT eglCreateWindowSurface eglDestroySurface
        eglLockSurfaceKHR eglQuerySurface eglQuerySurface64KHR eglReleaseTexImage
        eglSetDamageRegionKHR eglSurfaceAttrib eglSwapBuffers eglSwapBuffersWithDamageEXT
        eglSwapBuffersWithDamageKHR eglUnlockSurfaceKHR;
    sync: eglClientWaitSync eglClientWaitSyncKHR eglCreateSync eglCreateSyncKHR eglDestroySync
        eglDestroySyncKHR eglDupNativeFenceFDANDROID eglGetSyncAttrib eglGetSyncAttribKHR
        eglWaitSync eglWaitSyncKHR;
    proc_address: eglGetProcAddress;
}

#[unsafe(no_mangle)]
extern "C" fn eglGetProcAddress(name: Text) -> *const c_void {
    let found = attempt(c"eglGetProcAddress", About::Thread, || {
        Ok(match name.c_str() {
            Some(name) if name.to_bytes().starts_with(b"egl") => egl_function(name),
            Some(name) => gl::proc_address(name),
            None => ptr::null(),
        })
    });
    found.unwrap_or(ptr::null())
}
