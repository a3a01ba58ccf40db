//! Surfaces: creation, attributes, locks and posting (EGL 1.4 §3.5, §3.6, §3.9).

use std::ffi::CStr;
use std::sync::Arc;

use super::boundary::{About, call, on_surface, succeeds};
use super::forward::forward;
use crate::config::Config;
use crate::connection::{Connection, Object};
use crate::current::{self, role_of};
use crate::display::{EglDisplay, connection, find_surface};
use crate::failure::{Result, failure};
use crate::ffi::{Attrib, AttribList, Out, RectList};
use crate::handle::EglHandle;
use crate::surface::{EglSurface, PointerWidth, Role, release_orphan};
use crate::tokens::{Boolean, Int};
use crate::{gl, system};

fn create(
    command: &CStr,
    dpy: EglHandle,
    config: EglHandle,
    make: impl FnOnce(&Connection, &Config) -> Result<EglSurface>,
) -> EglHandle {
    call(command, About::Display(dpy), || {
        let connection = connection(dpy)?;
        let surface = make(&connection, connection.config(config)?)?;
        connection.insert(Object::Surface(Arc::new(surface)))
    })
}

fn create_window(
    command: &CStr,
    dpy: EglHandle,
    config: EglHandle,
    window: EglHandle,
    attributes: AttribList<impl Attrib>,
) -> EglHandle {
    create(command, dpy, config, |connection, config| {
        EglSurface::window(
            &connection.backend,
            config,
            window,
            connection.any_window,
            |window| connection.surface(window),
            attributes,
        )
    })
}

fn create_pixmap(
    command: &CStr,
    dpy: EglHandle,
    config: EglHandle,
    pixmap: EglHandle,
    attributes: AttribList<impl Attrib>,
) -> EglHandle {
    create(command, dpy, config, |_, config| {
        EglSurface::pixmap(config, pixmap, attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateWindowSurface(
    dpy: EglHandle,
    config: EglHandle,
    window: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    system::note_window(dpy);
    forward!(
        eglCreateWindowSurface(dpy, config, window, attributes),
        config => BAD_CONFIG, window => BAD_NATIVE_WINDOW
    );
    create_window(c"eglCreateWindowSurface", dpy, config, window, attributes)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePlatformWindowSurface(
    dpy: EglHandle,
    config: EglHandle,
    window: EglHandle,
    attributes: AttribList<isize>,
) -> EglHandle {
    system::note_window(dpy);
    forward!(
        eglCreatePlatformWindowSurface(dpy, config, window, attributes),
        config => BAD_CONFIG, window => BAD_NATIVE_WINDOW
    );
    create_window(
        c"eglCreatePlatformWindowSurface",
        dpy,
        config,
        window,
        attributes,
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePlatformWindowSurfaceEXT(
    dpy: EglHandle,
    config: EglHandle,
    window: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    system::note_window(dpy);
    forward!(
        eglCreatePlatformWindowSurfaceEXT(dpy, config, window, attributes),
        config => BAD_CONFIG, window => BAD_NATIVE_WINDOW
    );
    create_window(
        c"eglCreatePlatformWindowSurfaceEXT",
        dpy,
        config,
        window,
        attributes,
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePixmapSurface(
    dpy: EglHandle,
    config: EglHandle,
    pixmap: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    forward!(
        eglCreatePixmapSurface(dpy, config, pixmap, attributes),
        config => BAD_CONFIG, pixmap => BAD_NATIVE_PIXMAP
    );
    create_pixmap(c"eglCreatePixmapSurface", dpy, config, pixmap, attributes)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePlatformPixmapSurface(
    dpy: EglHandle,
    config: EglHandle,
    pixmap: EglHandle,
    attributes: AttribList<isize>,
) -> EglHandle {
    forward!(
        eglCreatePlatformPixmapSurface(dpy, config, pixmap, attributes),
        config => BAD_CONFIG, pixmap => BAD_NATIVE_PIXMAP
    );
    create_pixmap(
        c"eglCreatePlatformPixmapSurface",
        dpy,
        config,
        pixmap,
        attributes,
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePlatformPixmapSurfaceEXT(
    dpy: EglHandle,
    config: EglHandle,
    pixmap: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    forward!(
        eglCreatePlatformPixmapSurfaceEXT(dpy, config, pixmap, attributes),
        config => BAD_CONFIG, pixmap => BAD_NATIVE_PIXMAP
    );
    create_pixmap(
        c"eglCreatePlatformPixmapSurfaceEXT",
        dpy,
        config,
        pixmap,
        attributes,
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePbufferSurface(
    dpy: EglHandle,
    config: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    forward!(eglCreatePbufferSurface(dpy, config, attributes), config => BAD_CONFIG);
    create(
        c"eglCreatePbufferSurface",
        dpy,
        config,
        |connection, config| EglSurface::pbuffer(&connection.backend, config, attributes),
    )
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreatePbufferFromClientBuffer(
    dpy: EglHandle,
    buffer_type: Int,
    buffer: EglHandle,
    config: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    forward!(
        eglCreatePbufferFromClientBuffer(dpy, buffer_type, buffer, config, attributes),
        buffer => BAD_PARAMETER, config => BAD_CONFIG
    );
    create(c"eglCreatePbufferFromClientBuffer", dpy, config, |_, _| {
        Err(failure!(
            BAD_PARAMETER,
            "only OpenVG has client buffers, and there is no OpenVG"
        ))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroySurface(dpy: EglHandle, surface: EglHandle) -> Boolean {
    forward!(eglDestroySurface(dpy, surface), surface => BAD_SURFACE);
    succeeds(c"eglDestroySurface", About::Object(dpy, surface), || {
        let connection = connection(dpy)?;
        connection.surface(surface)?.destroy()?;
        connection.remove(surface);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSurfaceAttrib(
    dpy: EglHandle,
    surface: EglHandle,
    name: Int,
    value: Int,
) -> Boolean {
    forward!(eglSurfaceAttrib(dpy, surface, name, value), surface => BAD_SURFACE);
    on_surface(c"eglSurfaceAttrib", dpy, surface, |surface| {
        surface.set(name, value)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQuerySurface(
    dpy: EglHandle,
    surface: EglHandle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    forward!(eglQuerySurface(dpy, surface, name, value), surface => BAD_SURFACE);
    on_surface(c"eglQuerySurface", dpy, surface, |surface| {
        let value = value.required()?;
        if let Some(found) = surface.query(name, PointerWidth::Int, role_of(&surface))? {
            value.set(found as Int);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQuerySurface64KHR(
    dpy: EglHandle,
    surface: EglHandle,
    name: Int,
    value: Out<isize>,
) -> Boolean {
    forward!(eglQuerySurface64KHR(dpy, surface, name, value), surface => BAD_SURFACE);
    on_surface(c"eglQuerySurface64KHR", dpy, surface, |surface| {
        let value = value.required()?;
        if let Some(found) = surface.query(name, PointerWidth::Pointer, role_of(&surface))? {
            value.set(found);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglLockSurfaceKHR(
    dpy: EglHandle,
    surface: EglHandle,
    attributes: AttribList,
) -> Boolean {
    forward!(eglLockSurfaceKHR(dpy, surface, attributes), surface => BAD_SURFACE);
    on_surface(c"eglLockSurfaceKHR", dpy, surface, |surface| {
        surface.lock(attributes)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglUnlockSurfaceKHR(dpy: EglHandle, surface: EglHandle) -> Boolean {
    forward!(eglUnlockSurfaceKHR(dpy, surface), surface => BAD_SURFACE);
    succeeds(c"eglUnlockSurfaceKHR", About::Object(dpy, surface), || {
        let unlocked = find_surface(dpy, surface).and_then(|surface| surface.unlock());
        // If eglTerminate came during the lock, it left the memory mapped. This failed unlock tells
        // us that the program has stopped drawing there.
        unlocked.inspect_err(|_| {
            if let Ok(display) = EglDisplay::find(dpy) {
                display.await_termination();
            }
            release_orphan(surface);
        })
    })
}

fn swap(surface: &EglSurface, damage: Option<(&RectList, Int)>) -> Result<()> {
    let role = role_of(surface);
    // §3.10.3: a swap with nothing to post still flushes the context.
    if !surface.swap(damage, role)?
        && let Some(binding) = current::binding().filter(|_| role != Role::None)
    {
        gl::flush();
        binding.refresh_images();
    }
    Ok(())
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffers(dpy: EglHandle, surface: EglHandle) -> Boolean {
    forward!(eglSwapBuffers(dpy, surface), surface => BAD_SURFACE);
    on_surface(c"eglSwapBuffers", dpy, surface, |surface| {
        swap(&surface, None)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffersWithDamageKHR(
    dpy: EglHandle,
    surface: EglHandle,
    rects: RectList,
    count: Int,
) -> Boolean {
    forward!(eglSwapBuffersWithDamageKHR(dpy, surface, rects, count), surface => BAD_SURFACE);
    on_surface(c"eglSwapBuffersWithDamageKHR", dpy, surface, |surface| {
        swap(&surface, Some((&rects, count)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapBuffersWithDamageEXT(
    dpy: EglHandle,
    surface: EglHandle,
    rects: RectList,
    count: Int,
) -> Boolean {
    forward!(eglSwapBuffersWithDamageEXT(dpy, surface, rects, count), surface => BAD_SURFACE);
    on_surface(c"eglSwapBuffersWithDamageEXT", dpy, surface, |surface| {
        swap(&surface, Some((&rects, count)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSetDamageRegionKHR(
    dpy: EglHandle,
    surface: EglHandle,
    rects: RectList,
    count: Int,
) -> Boolean {
    forward!(eglSetDamageRegionKHR(dpy, surface, rects, count), surface => BAD_SURFACE);
    on_surface(c"eglSetDamageRegionKHR", dpy, surface, |surface| {
        surface.set_damage_region(&rects, count, role_of(&surface))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCopyBuffers(
    dpy: EglHandle,
    surface: EglHandle,
    target: EglHandle,
) -> Boolean {
    forward!(
        eglCopyBuffers(dpy, surface, target),
        surface => BAD_SURFACE, target => BAD_NATIVE_PIXMAP
    );
    on_surface(c"eglCopyBuffers", dpy, surface, |surface| {
        surface.copy_to(target, role_of(&surface))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglBindTexImage(
    dpy: EglHandle,
    surface: EglHandle,
    buffer: Int,
) -> Boolean {
    forward!(eglBindTexImage(dpy, surface, buffer), surface => BAD_SURFACE);
    on_surface(c"eglBindTexImage", dpy, surface, |surface| {
        surface.bind_texture(buffer, current::binding().is_some())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglReleaseTexImage(
    dpy: EglHandle,
    surface: EglHandle,
    buffer: Int,
) -> Boolean {
    forward!(eglReleaseTexImage(dpy, surface, buffer), surface => BAD_SURFACE);
    on_surface(c"eglReleaseTexImage", dpy, surface, |surface| {
        surface.release_texture(buffer)
    })
}
