//! Contexts, the wait calls and the swap interval (EGL 1.4 §3.7, §3.8, §3.9.3).

use std::ffi::CStr;
use std::panic::catch_unwind;
use std::sync::Arc;

use super::boundary::{About, attempt, call, succeeds};
use super::forward::{forward, refuse_ours, system_twin};
use crate::connection::{Connection, Object};
use crate::context::{EglContext, bits_of};
use crate::current::{self, Binding};
use crate::display::{EglDisplay, connection};
use crate::failure::{Result, failure, require};
use crate::ffi::{AttribList, Out};
use crate::handle::EglHandle;
use crate::tokens::*;
use crate::{gl, system, thread};

/// Goes first in an entry point that concerns the current context. Unless that context is ours, the
/// entry point returns the result of the system's libEGL.
macro_rules! forward_current {
    ($name:ident($($argument:ident),*)) => {
        if system::in_use()
            && current::binding().is_none()
            && let Some(theirs) = system_twin!($name($($argument),*))
        {
            return system::forward(|| theirs($($argument),*));
        }
    };
}

/// Whether a client API is available. eglBindAPI and eglQueryAPI name no display, so we ask our
/// initialised displays. If there are none, or the program also uses the system's displays, we can
/// only tell whether a driver is installed.
fn is_supported(api: Int) -> bool {
    let (bits, connections) = (bits_of(api), EglDisplay::connections());
    bits != 0
        && match connections.is_empty() || system::in_use() {
            true => !gl::proc_address(c"glGetString").is_null(),
            false => connections
                .iter()
                .any(|c| c.backend.renderable_types() & bits != 0),
        }
}

fn bound_api() -> Int {
    thread::with(|state| state.api).unwrap_or(OPENGL_ES_API)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglBindAPI(api: Int) -> Boolean {
    succeeds(c"eglBindAPI", About::Thread, || {
        require!(
            is_supported(api),
            BAD_PARAMETER,
            "{} is not a supported client API",
            Named(api)
        );
        thread::with(|state| state.api = Some(api));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryAPI() -> Int {
    let api = attempt(c"eglQueryAPI", About::Thread, || {
        let initial = || is_supported(OPENGL_ES_API).then_some(OPENGL_ES_API);
        Ok(thread::with(|state| state.api).or_else(initial))
    });
    api.ok().flatten().unwrap_or(NONE)
}

fn find_share(connection: &Connection, handle: EglHandle) -> Result<Arc<EglContext>> {
    connection.context(handle).map_err(|failure| {
        let displays = EglDisplay::connections();
        match displays.iter().any(|other| other.context(handle).is_ok()) {
            true => failure!(BAD_MATCH, "context {handle} belongs to another display"),
            false => failure,
        }
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglCreateContext(
    dpy: EglHandle,
    config: EglHandle,
    share: EglHandle,
    attributes: AttribList,
) -> EglHandle {
    if system::owns(dpy) {
        system::bind_api(bound_api());
    }
    forward!(eglCreateContext(dpy, config, share, attributes), config => BAD_CONFIG, share => BAD_CONTEXT);
    call(c"eglCreateContext", About::Display(dpy), || {
        let connection = connection(dpy)?;
        let backend = &connection.backend;
        let config = match config.given() {
            None if backend.driver_with("EGL_KHR_no_config_context").is_some() => None,
            _ => Some(*connection.config(config)?),
        };
        let share = || {
            share
                .given()
                .map(|share| find_share(&connection, share))
                .transpose()
        };
        let context = EglContext::create(backend, bound_api(), config, share, attributes)?;
        connection.insert(Object::Context(Arc::new(context)))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglDestroyContext(dpy: EglHandle, context: EglHandle) -> Boolean {
    forward!(eglDestroyContext(dpy, context), context => BAD_CONTEXT);
    succeeds(c"eglDestroyContext", About::Object(dpy, context), || {
        let connection = connection(dpy)?;
        connection
            .context(context)
            .map(|_| connection.remove(context))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglMakeCurrent(
    dpy: EglHandle,
    draw: EglHandle,
    read: EglHandle,
    context: EglHandle,
) -> Boolean {
    if system::owns(dpy)
        && let Some(theirs) = system_twin!(eglMakeCurrent(dpy, draw, read, context))
    {
        let handles = [
            (context, BAD_CONTEXT),
            (draw, BAD_SURFACE),
            (read, BAD_SURFACE),
        ];
        let switch = || system::forward(|| theirs(dpy, draw, read, context)) != 0;
        let hand_over = || {
            catch_unwind(|| gl::give_way(switch))
                .unwrap_or(false)
                .into()
        };
        return refuse_ours(c"eglMakeCurrent", &handles).unwrap_or_else(hand_over);
    }
    succeeds(c"eglMakeCurrent", About::Object(dpy, context), || {
        // §3.7.3: releasing works on a terminated display too.
        if [draw, read, context] == [EglHandle::NONE; 3] {
            EglDisplay::find(dpy)?;
            current::release();
            system::release_current();
            return Ok(());
        }
        current::make(dpy, &*connection(dpy)?, [draw, read], context)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglQueryContext(
    dpy: EglHandle,
    context: EglHandle,
    name: Int,
    value: Out<Int>,
) -> Boolean {
    forward!(eglQueryContext(dpy, context, name, value), context => BAD_CONTEXT);
    succeeds(c"eglQueryContext", About::Object(dpy, context), || {
        let context = connection(dpy)?.context(context)?;
        value.required()?.set(context.query(name)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentContext() -> EglHandle {
    forward_current!(eglGetCurrentContext());
    call(c"eglGetCurrentContext", About::Thread, || {
        Ok(current::binding().map_or(EglHandle::NONE, |binding| binding.context.handle))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentDisplay() -> EglHandle {
    forward_current!(eglGetCurrentDisplay());
    call(c"eglGetCurrentDisplay", About::Thread, || {
        Ok(current::binding().map_or(EglHandle::NONE, |binding| binding.display))
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglGetCurrentSurface(which: Int) -> EglHandle {
    forward_current!(eglGetCurrentSurface(which));
    call(c"eglGetCurrentSurface", about_context(), || {
        let binding = current::binding();
        let surface = match which {
            DRAW => binding.as_deref().and_then(Binding::draw),
            READ => binding.as_deref().and_then(Binding::read),
            _ => {
                return Err(failure!(
                    BAD_PARAMETER,
                    "{} is neither EGL_DRAW nor EGL_READ",
                    Named(which)
                ));
            }
        };
        Ok(surface.map_or(EglHandle::NONE, |surface| surface.handle))
    })
}

fn about_context() -> About {
    current::binding().map_or(About::Thread, |binding| {
        About::Object(binding.display, binding.context.handle)
    })
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglSwapInterval(dpy: EglHandle, interval: Int) -> Boolean {
    forward!(eglSwapInterval(dpy, interval));
    let draw = current::binding().and_then(|binding| Some(binding.draw()?.handle));
    succeeds(
        c"eglSwapInterval",
        About::Object(dpy, draw.unwrap_or_default()),
        || {
            let binding = current::binding_on(&*connection(dpy)?);
            let binding = binding.ok_or_else(|| {
                failure!(
                    BAD_CONTEXT,
                    "no context of this display is current; for a surface that is locked \
                     and swapped without a context, call scanout_set_swap_interval"
                )
            })?;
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
    forward_current!(eglWaitClient());
    wait_for_gl(c"eglWaitClient")
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitGL() -> Boolean {
    forward_current!(eglWaitGL());
    wait_for_gl(c"eglWaitGL")
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn eglWaitNative(engine: Int) -> Boolean {
    forward_current!(eglWaitNative(engine));
    succeeds(c"eglWaitNative", About::Thread, || {
        require!(
            engine == CORE_NATIVE_ENGINE,
            BAD_PARAMETER,
            "{} is not a marking engine",
            Named(engine)
        );
        // Native drawing is done by the CPU and has finished already. Only images that are copies
        // of pixmaps need updating.
        if let Some(binding) = current::waitable()? {
            binding.refresh_images();
        }
        Ok(())
    })
}
