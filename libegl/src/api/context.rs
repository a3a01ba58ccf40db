//! Contexts, the wait calls and the swap interval (EGL 1.4 §3.7, §3.8, §3.9.3).

use std::ffi::CStr;
use std::sync::Arc;

use super::{About, attempt, call, succeeds};
use crate::connection::Object;
use crate::context::{self, Context};
use crate::current::{self, Binding};
use crate::display::{Display, connection};
use crate::failure::{failure, require};
use crate::ffi::{AttribList, Out};
use crate::gl;
use crate::handle::Handle;
use crate::tokens::{Boolean, CORE_NATIVE_ENGINE, DRAW, Int, NONE, READ};

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglBindAPI(api: Int) -> Boolean {
    succeeds(c"eglBindAPI", About::Thread, || context::bind_api(api))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryAPI() -> Int {
    attempt(c"eglQueryAPI", About::Thread, || Ok(context::bound_api())).unwrap_or(NONE)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateContext(
    dpy: Handle,
    config: Handle,
    share: Handle,
    attributes: AttribList,
) -> Handle {
    call(c"eglCreateContext", About::Display(dpy), || {
        let connection = connection(dpy)?;
        let context = Context::create(&connection, config, share, attributes)?;
        connection.insert(Object::Context(Arc::new(context)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroyContext(dpy: Handle, context: Handle) -> Boolean {
    succeeds(c"eglDestroyContext", About::Object(dpy, context), || {
        let connection = connection(dpy)?;
        connection
            .context(context)
            .map(|_| connection.remove(context))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglMakeCurrent(
    dpy: Handle,
    draw: Handle,
    read: Handle,
    context: Handle,
) -> Boolean {
    succeeds(c"eglMakeCurrent", About::Object(dpy, context), || {
        // §3.7.3: releasing works on a terminated display too.
        if [draw, read, context] == [Handle::NONE; 3] {
            return Display::find(dpy).map(|_| current::release());
        }
        current::make(dpy, &*connection(dpy)?, [draw, read], context)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryContext(
    dpy: Handle,
    context: Handle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    succeeds(c"eglQueryContext", About::Object(dpy, context), || {
        let context = connection(dpy)?.context(context)?;
        value.required()?.set(context.query(name)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentContext() -> Handle {
    call(c"eglGetCurrentContext", About::Thread, || {
        Ok(current::binding().map_or(Handle::NONE, |binding| binding.context.handle))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentDisplay() -> Handle {
    call(c"eglGetCurrentDisplay", About::Thread, || {
        Ok(current::binding().map_or(Handle::NONE, |binding| binding.display))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentSurface(which: Int) -> Handle {
    call(c"eglGetCurrentSurface", about_context(), || {
        let binding = current::binding();
        let surface = match which {
            DRAW => binding.as_ref().and_then(Binding::draw),
            READ => binding.as_ref().and_then(Binding::read),
            _ => {
                return Err(failure!(
                    BAD_PARAMETER,
                    "{which:#x} is neither EGL_DRAW nor EGL_READ"
                ));
            }
        };
        Ok(surface.map_or(Handle::NONE, |surface| surface.handle))
    })
}

fn about_context() -> About {
    current::binding().map_or(About::Thread, |binding| {
        About::Object(binding.display, binding.context.handle)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapInterval(dpy: Handle, interval: Int) -> Boolean {
    let draw = current::binding().and_then(|binding| Some(binding.draw()?.handle));
    succeeds(
        c"eglSwapInterval",
        About::Object(dpy, draw.unwrap_or_default()),
        || {
            let binding = current::binding_on(&*connection(dpy)?);
            let binding = binding
                .ok_or_else(|| failure!(BAD_CONTEXT, "no context of this display is current"))?;
            let draw = binding
                .draw()
                .ok_or_else(|| failure!(BAD_SURFACE, "the current context has no surface"))?;
            draw.object.set_context_interval(interval)
        },
    )
}

fn wait_for_gl(command: &CStr) -> Boolean {
    succeeds(command, about_context(), || {
        if current::waitable()?.is_some() {
            gl::finish();
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitClient() -> Boolean {
    wait_for_gl(c"eglWaitClient")
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitGL() -> Boolean {
    wait_for_gl(c"eglWaitGL")
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitNative(engine: Int) -> Boolean {
    succeeds(c"eglWaitNative", About::Thread, || {
        require!(
            engine == CORE_NATIVE_ENGINE,
            BAD_PARAMETER,
            "{engine:#x} is not a marking engine"
        );
        // Native drawing is the CPU's and is already done, but images may hold copies of it.
        if let Some(binding) = current::waitable()? {
            binding.refresh_images();
        }
        Ok(())
    })
}
