//! libEGL adds no allocation, page fault or system call to a frame. The library is linked into the
//! test, so that the meter sees its allocations.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr;

use EGL as _;
use vkms_ci::Guest;

use crate::meter::assert_steady;
use crate::steady::SYSCALLS;

type Handle = *mut c_void;

unsafe extern "C" {
    fn eglGetDisplay(native: usize) -> Handle;
    fn eglInitialize(display: Handle, major: *mut i32, minor: *mut i32) -> u32;
    fn eglChooseConfig(
        display: Handle,
        list: *const i32,
        configs: *mut Handle,
        room: i32,
        count: *mut i32,
    ) -> u32;
    fn eglCreateWindowSurface(
        display: Handle,
        config: Handle,
        window: usize,
        list: *const i32,
    ) -> Handle;
    fn eglLockSurfaceKHR(display: Handle, surface: Handle, list: *const i32) -> u32;
    fn eglQuerySurface64KHR(display: Handle, surface: Handle, name: i32, value: *mut isize) -> u32;
    fn eglUnlockSurfaceKHR(display: Handle, surface: Handle) -> u32;
    fn eglSwapBuffersWithDamageKHR(
        display: Handle,
        surface: Handle,
        rects: *const i32,
        count: i32,
    ) -> u32;
    fn eglTerminate(display: Handle) -> u32;
}

const NONE: i32 = 0x3038;
/// EGL_SURFACE_TYPE: a lockable window. EGL_RENDERABLE_TYPE: none.
const LOCKABLE: [i32; 5] = [0x3033, 0x84, 0x3040, 0, NONE];
/// EGL_MAP_PRESERVE_PIXELS_KHR.
const PRESERVE: [i32; 3] = [0x30c4, 1, NONE];
const BITMAP_POINTER: i32 = 0x30c6;

pub fn small_updates(_: &Guest) {
    let (mut config, mut count) = (ptr::null_mut(), 0);
    // SAFETY: no other thread runs yet to read the environment. The lists are terminated, each
    // output has room for its value, and the first byte of a lock's mapping is ours to write.
    unsafe {
        for (name, value) in [
            ("SCANOUT_DEVICE", "vkms"),
            ("SCANOUT_MODE", "640x480"),
            ("SCANOUT_GL", "off"),
        ] {
            std::env::set_var(name, value);
        }
        let display = eglGetDisplay(0);
        assert_eq!(eglInitialize(display, ptr::null_mut(), ptr::null_mut()), 1);
        assert_eq!(
            eglChooseConfig(display, LOCKABLE.as_ptr(), &mut config, 1, &mut count),
            1
        );
        let surface = eglCreateWindowSurface(display, config, 0, ptr::null());
        assert_steady(SYSCALLS, |number| {
            let mut pixels = 0;
            assert_eq!(eglLockSurfaceKHR(display, surface, PRESERVE.as_ptr()), 1);
            assert_eq!(
                eglQuerySurface64KHR(display, surface, BITMAP_POINTER, &mut pixels),
                1
            );
            *(pixels as *mut u8) = number as u8;
            assert_eq!(eglUnlockSurfaceKHR(display, surface), 1);
            assert_eq!(
                eglSwapBuffersWithDamageKHR(display, surface, [0, 416, 64, 64].as_ptr(), 1),
                1
            );
        });
        assert_eq!(eglTerminate(display), 1);
    }
}
