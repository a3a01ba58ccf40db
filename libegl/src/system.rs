//! The system's libEGL, which serves every platform but ours: GBM, Wayland, X11, surfaceless and
//! devices. Programs get that library's own handles for its displays and objects.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{Mutex, Once};

use crate::debug::{self, Callback, Label};
use crate::handle::EglHandle;
use crate::mutex::locked;
use crate::tokens::*;
use crate::{fork, gl, logging, thread};

/// The function `name` of the system's libEGL. `None` if there is no such library or function, or
/// GL is off.
///
/// # Safety
/// `F` is an `extern "C" fn` with the prototype that Khronos gives `name`, and the types of its
/// arguments make calling it safe. `cache` starts as null and is used for this name alone.
pub(crate) unsafe fn find<F: Copy>(name: &CStr, cache: &AtomicPtr<c_void>) -> Option<F> {
    const { assert!(size_of::<F>() == size_of::<*mut c_void>()) };
    let mut address = cache.load(Ordering::Acquire);
    if address.is_null() {
        address = gl::system_function(name).cast_mut();
        cache.store(address, Ordering::Release);
    }
    // SAFETY: by the caller's promise, `F` is the type of the function at this address.
    (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
}

macro_rules! function {
    ($name:literal: fn($($argument:ty),*) -> $result:ty) => {{
        static CACHE: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
        // SAFETY: the prototype is Khronos's, and this file passes only valid pointers.
        unsafe { find::<extern "C" fn($($argument),*) -> $result>($name, &CACHE) }
    }};
}

/// The displays that the system's library has given out. EGL never destroys a display.
static DISPLAYS: Mutex<Vec<EglHandle>> = Mutex::new(Vec::new());
static IN_USE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// True while the system's library runs a forwarded call of the program's, and not a call of
    /// ours.
    static FORWARDING: Cell<bool> = const { Cell::new(false) };
}

/// Whether the program has a display of the system's.
pub(crate) fn in_use() -> bool {
    IN_USE.load(Ordering::Acquire) && !fork::is_child()
}

#[inline]
pub(crate) fn owns(display: EglHandle) -> bool {
    !display.is_ours() && in_use() && locked(&DISPLAYS).contains(&display)
}

/// Records a display that came from the system's library.
pub(crate) fn adopt(display: EglHandle) -> EglHandle {
    if let Some(display) = display.given() {
        let mut displays = locked(&DISPLAYS);
        displays.retain(|&it| it != display);
        displays.push(display);
        IN_USE.store(true, Ordering::Release);
    }
    display
}

/// Runs a call of the program's in the system's library, and copies its error into this thread's
/// state. Our own next use of the driver would overwrite the error there.
pub(crate) fn forward<T>(call: impl FnOnce() -> T) -> T {
    relay_debug_messages();
    let outer = FORWARDING.replace(true);
    let result = call();
    FORWARDING.set(outer);
    match function!(c"eglGetError": fn() -> Int).map_or(SUCCESS, |error| error()) {
        SUCCESS => thread::succeed(),
        code => thread::fail(code, c"the system's libEGL refused the call".into()),
    }
    result
}

/// Installs our own callback in the system's library, which passes on only the messages of
/// forwarded calls. EGL_KHR_debug has one callback a process, and the program must not hear of our
/// own calls.
fn relay_debug_messages() {
    extern "C" fn relay(
        error: Int,
        command: *const c_char,
        message_type: Int,
        _: Label,
        object: Label,
        message: *const c_char,
    ) {
        if FORWARDING.get()
            && let Some(callback) = debug::listener(message_type)
        {
            let thread = thread::with(|state| state.label);
            callback(error, command, message_type, thread, object, message);
        }
    }
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let all = [DEBUG_MSG_WARN_KHR, 1, DEBUG_MSG_INFO_KHR, 1, NONE].map(|word| word as isize);
        if let Some(control) =
            function!(c"eglDebugMessageControlKHR": fn(Callback, *const isize) -> Int)
        {
            control(relay, all.as_ptr());
        }
    });
}

/// Calls the system's eglGetDisplay. `None` if there is no system library.
pub(crate) fn display(native: EglHandle) -> Option<EglHandle> {
    let get = function!(c"eglGetDisplay": fn(EglHandle) -> EglHandle)?;
    Some(adopt(forward(|| get(native))))
}

/// Calls the system's eglGetPlatformDisplay, or else its eglGetPlatformDisplayEXT. `None` if the
/// system has neither.
pub(crate) fn platform_display(
    platform: Int,
    native: EglHandle,
    pairs: &[(Int, isize)],
) -> Option<EglHandle> {
    /// Passes an empty list as null. For an empty list, Mesa would return the display that we
    /// render on.
    fn pass<T>(words: &[T]) -> *const T {
        if words.len() > 1 {
            words.as_ptr()
        } else {
            ptr::null()
        }
    }
    let words = pairs
        .iter()
        .flat_map(|&(name, value)| [name as isize, value]);
    let words: Vec<isize> = words.chain([NONE as isize]).collect();
    let core = function!(c"eglGetPlatformDisplay": fn(Int, EglHandle, *const isize) -> EglHandle);
    Some(adopt(match core {
        Some(get) => forward(|| get(platform, native, pass(&words))),
        None => {
            let get = function!(c"eglGetPlatformDisplayEXT": fn(Int, EglHandle, *const Int) -> EglHandle)?;
            let words: Vec<Int> = words.iter().map(|&word| word as Int).collect();
            forward(|| get(platform, native, pass(&words)))
        }
    }))
}

/// The system's client extensions, which name its platforms.
pub(crate) fn client_extensions() -> &'static str {
    let query = function!(c"eglQueryString": fn(EglHandle, Int) -> *const c_char);
    let text = query.map_or(ptr::null(), |query| query(EglHandle::NONE, EXTENSIONS));
    // SAFETY: EGL's strings are static, and the library is never unloaded.
    let text = (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) });
    text.and_then(|text| text.to_str().ok()).unwrap_or_default()
}

/// Sets this thread's client API in the system's library. Only eglCreateContext depends on it.
pub(crate) fn bind_api(api: Int) {
    function!(c"eglBindAPI": fn(Int) -> Boolean).map(|bind| bind(api));
}

/// Releases a context of the system's, if this thread has one.
pub(crate) fn release_current() {
    if in_use()
        && let Some(current) = function!(c"eglGetCurrentDisplay": fn() -> EglHandle)
        && let Some(display) = current().given()
        && let Some(make_current) =
            function!(c"eglMakeCurrent": fn(EglHandle, EglHandle, EglHandle, EglHandle) -> Boolean)
    {
        make_current(display, EglHandle::NONE, EglHandle::NONE, EglHandle::NONE);
    }
}

pub(crate) fn release_thread() {
    if in_use() {
        function!(c"eglReleaseThread": fn() -> Boolean).map(|release| release());
    }
}

/// Warns, once, if a window is created on a display of the system's, where none of scanout's
/// settings apply.
pub(crate) fn note_window(display: EglHandle) {
    static SAID: Once = Once::new();
    if !owns(display) {
        return;
    }
    SAID.call_once(|| {
        logging::start();
        log::warn!(
            target: logging::TARGET,
            "a window on GBM, Wayland or X11 is left to the system's libEGL, and bypasses scanout"
        );
    });
}
