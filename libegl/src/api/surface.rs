//! Surfaces: creation, attributes, locks and posting (EGL 1.4 §3.5, §3.6, §3.9).

use std::ffi::CStr;
use std::sync::Arc;

use super::{About, call, on_surface, succeeds};
use crate::config::Config;
use crate::connection::{Connection, Object};
use crate::display::{Display, connection};
use crate::failure::{Result, failure};
use crate::ffi::{AttribList, Out, RectList};
use crate::handle::Handle;
use crate::surface::{Surface, Width, release_orphan};
use crate::tokens::{Boolean, Int};

fn create(
    command: &CStr,
    dpy: Handle,
    config: Handle,
    make: impl FnOnce(&Connection, &Config) -> Result<Surface>,
) -> Handle {
    call(command, About::Display(dpy), || {
        let connection = connection(dpy)?;
        let surface = make(&connection, connection.config(config)?)?;
        connection.insert(Object::Surface(Arc::new(surface)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateWindowSurface(
    dpy: Handle,
    config: Handle,
    window: Handle,
    attributes: AttribList,
) -> Handle {
    create(
        c"eglCreateWindowSurface",
        dpy,
        config,
        |connection, config| Surface::window(connection, config, window, attributes),
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePbufferSurface(
    dpy: Handle,
    config: Handle,
    attributes: AttribList,
) -> Handle {
    create(
        c"eglCreatePbufferSurface",
        dpy,
        config,
        |connection, config| Surface::pbuffer(connection, config, attributes),
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePixmapSurface(
    dpy: Handle,
    config: Handle,
    pixmap: Handle,
    attributes: AttribList,
) -> Handle {
    create(c"eglCreatePixmapSurface", dpy, config, |_, config| {
        Surface::pixmap(config, pixmap, attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePbufferFromClientBuffer(
    dpy: Handle,
    _buffer_type: Int,
    _buffer: Handle,
    config: Handle,
    _attributes: AttribList,
) -> Handle {
    create(c"eglCreatePbufferFromClientBuffer", dpy, config, |_, _| {
        Err(failure!(
            BAD_PARAMETER,
            "only OpenVG has client buffers, and there is no OpenVG"
        ))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroySurface(dpy: Handle, surface: Handle) -> Boolean {
    succeeds(c"eglDestroySurface", About::Object(dpy, surface), || {
        let connection = connection(dpy)?;
        connection.surface(surface)?.destroy()?;
        connection.remove(surface);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSurfaceAttrib(
    dpy: Handle,
    surface: Handle,
    name: Int,
    value: Int,
) -> Boolean {
    on_surface(c"eglSurfaceAttrib", dpy, surface, |surface| {
        surface.set(name, value)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQuerySurface(
    dpy: Handle,
    surface: Handle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    on_surface(c"eglQuerySurface", dpy, surface, |surface| {
        let value = value.required()?;
        if let Some(found) = surface.query(name, Width::Int)? {
            value.set(found as Int);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQuerySurface64KHR(
    dpy: Handle,
    surface: Handle,
    name: Int,
    value: Out<isize>,
) -> Boolean {
    on_surface(c"eglQuerySurface64KHR", dpy, surface, |surface| {
        let value = value.required()?;
        if let Some(found) = surface.query(name, Width::Pointer)? {
            value.set(found);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglLockSurfaceKHR(
    dpy: Handle,
    surface: Handle,
    attributes: AttribList,
) -> Boolean {
    on_surface(c"eglLockSurfaceKHR", dpy, surface, |surface| {
        surface.lock(attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglUnlockSurfaceKHR(dpy: Handle, surface: Handle) -> Boolean {
    succeeds(c"eglUnlockSurfaceKHR", About::Object(dpy, surface), || {
        let unlocked = connection(dpy).and_then(|c| c.surface(surface)?.unlock());
        // If eglTerminate came during the lock, this is how we learn that the drawing has ended.
        unlocked.inspect_err(|_| {
            if let Ok(display) = Display::find(dpy) {
                display.await_termination();
            }
            release_orphan(surface);
        })
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffers(dpy: Handle, surface: Handle) -> Boolean {
    on_surface(c"eglSwapBuffers", dpy, surface, |surface| {
        surface.swap(None)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffersWithDamageKHR(
    dpy: Handle,
    surface: Handle,
    rects: RectList,
    count: Int,
) -> Boolean {
    on_surface(c"eglSwapBuffersWithDamageKHR", dpy, surface, |surface| {
        surface.swap(Some((&rects, count)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffersWithDamageEXT(
    dpy: Handle,
    surface: Handle,
    rects: RectList,
    count: Int,
) -> Boolean {
    on_surface(c"eglSwapBuffersWithDamageEXT", dpy, surface, |surface| {
        surface.swap(Some((&rects, count)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSetDamageRegionKHR(
    dpy: Handle,
    surface: Handle,
    rects: RectList,
    count: Int,
) -> Boolean {
    on_surface(c"eglSetDamageRegionKHR", dpy, surface, |surface| {
        surface.set_damage_region(&rects, count)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCopyBuffers(dpy: Handle, surface: Handle, target: Handle) -> Boolean {
    on_surface(c"eglCopyBuffers", dpy, surface, |surface| {
        surface.copy_to(target)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglBindTexImage(dpy: Handle, surface: Handle, buffer: Int) -> Boolean {
    on_surface(c"eglBindTexImage", dpy, surface, |surface| {
        surface.bind_texture(buffer)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglReleaseTexImage(dpy: Handle, surface: Handle, buffer: Int) -> Boolean {
    on_surface(c"eglReleaseTexImage", dpy, surface, |surface| {
        surface.release_texture(buffer)
    })
}
