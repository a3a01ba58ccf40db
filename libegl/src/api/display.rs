//! Errors, displays and threads (EGL 1.5 §3.1 to §3.3, §3.12).

use std::ffi::{CStr, c_char};

use super::boundary::{About, attempt, call, succeeds};
use super::forward::forward;
use crate::display::{EglDisplay, connection};
use crate::failure::{Failure, Result, failure, require};
use crate::ffi::{Attrib, AttribList, Out};
use crate::handle::EglHandle;
use crate::tokens::{Boolean, DEVICE_EXT, EXTENSIONS, Int, PLATFORM_SCANOUT, SUCCESS, VERSION};
use crate::{current, gl, strings, system, thread};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetError() -> Int {
    thread::take_error()
}

/// Runs a command that may ask the system's libEGL for a display. An error that the system's
/// library leaves becomes the command's error. That library has called the debug callback itself.
fn get_display(command: &CStr, body: impl FnOnce() -> Result<EglHandle>) -> EglHandle {
    let mut theirs = SUCCESS;
    let display = call(command, About::Thread, || {
        thread::succeed();
        body().inspect(|_| theirs = thread::take_error())
    });
    if theirs != SUCCESS {
        thread::set_error(theirs);
    }
    display
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetDisplay(native: EglHandle) -> EglHandle {
    get_display(c"eglGetDisplay", || {
        let theirs = || (!native.is_ours()).then(|| system::display(native))?;
        Ok(EglDisplay::for_native(native)
            .or_else(theirs)
            .unwrap_or_default())
    })
}

fn platform_display(
    platform: Int,
    native: EglHandle,
    attributes: AttribList<impl Attrib>,
) -> Result<EglHandle> {
    if platform == PLATFORM_SCANOUT {
        attributes.among(&[]).next().transpose()?;
        return EglDisplay::for_native(native)
            .ok_or_else(|| failure!(BAD_PARAMETER, "{native} is not a native display"));
    }
    require!(
        !native.is_ours(),
        BAD_PARAMETER,
        "{native} is a native display of EGL_PLATFORM_SCANOUT"
    );
    let pairs = attributes
        .wide_pairs(|name| name > 0)
        .collect::<Result<Vec<_>>>()?;
    system::platform_display(platform, native, &pairs).ok_or_else(|| {
        failure!(
            BAD_PARAMETER,
            "platform {platform:#x} needs the system's libEGL; there is none, or SCANOUT_GL is off"
        )
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetPlatformDisplay(
    platform: Int,
    native: EglHandle,
    attributes: AttribList<isize>,
) -> EglHandle {
    get_display(c"eglGetPlatformDisplay", || {
        platform_display(platform, native, attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetPlatformDisplayEXT(
    platform: Int,
    native: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    get_display(c"eglGetPlatformDisplayEXT", || {
        platform_display(platform, native, attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglInitialize(
    dpy: EglHandle,
    major: Out<Int>,
    minor: Out<Int>,
) -> Boolean {
    forward!(eglInitialize(dpy, major, minor));
    succeeds(c"eglInitialize", About::Display(dpy), || {
        EglDisplay::find(dpy)?.initialise(dpy)?;
        major.set(1);
        minor.set(5);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglTerminate(dpy: EglHandle) -> Boolean {
    // Some drivers have only one surfaceless display, so the program may hold the display that we
    // render on. Terminating it would destroy our contexts.
    if system::owns(dpy) && gl::is_private_display(dpy.0) {
        return succeeds(c"eglTerminate", About::Thread, || Ok(()));
    }
    forward!(eglTerminate(dpy));
    succeeds(c"eglTerminate", About::Display(dpy), || {
        EglDisplay::find(dpy).map(|display| display.terminate())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryString(dpy: EglHandle, name: Int) -> *const c_char {
    forward!(eglQueryString(dpy, name));
    let text = attempt(c"eglQueryString", About::Display(dpy), || {
        match (dpy, name) {
            (EglHandle::NONE, EXTENSIONS) => Ok(strings::client_extensions()),
            (EglHandle::NONE, VERSION) => Ok(strings::version()),
            _ => strings::query(&*connection(dpy)?, name),
        }
    });
    text.map_or(std::ptr::null(), |text| text.as_ptr())
}

/// We pass on the system's client extensions, EGL_EXT_device_query among them, so this call must
/// work on our displays too.
#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryDisplayAttribEXT(
    dpy: EglHandle,
    name: Int,
    value: Out<isize>,
) -> Boolean {
    forward!(eglQueryDisplayAttribEXT(dpy, name, value));
    succeeds(c"eglQueryDisplayAttribEXT", About::Display(dpy), || {
        let (connection, value) = (connection(dpy)?, value.required()?);
        let driver = connection.backend.driver().filter(|_| name == DEVICE_EXT);
        let device = driver.and_then(gl::RawDriver::device);
        value.set(device.ok_or_else(|| Failure::bad_attribute(name))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglReleaseThread() -> Boolean {
    succeeds(c"eglReleaseThread", About::Thread, || {
        current::release();
        system::release_thread();
        thread::reset();
        Ok(())
    })
}
